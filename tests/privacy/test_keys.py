"""The keys and the passphrases that the age program takes work here too, on any machine."""

import os
import subprocess
import sys

import numpy as np
import pyrage
import pytest
from cryptography.hazmat.primitives import serialization as forms
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from hidden_samples import BOXES, ciphertext
from synthetic import scene

import xtcore
from fresh_python import run_python
from resources import ROOT, program
from xtcore._editing.hiding import scrypt

KEYS = {
    "ed25519": ed25519.Ed25519PrivateKey.generate(),
    "rsa": rsa.generate_private_key(65537, 2048),
    "short rsa": rsa.generate_private_key(65537, 1024),
    "ecdsa": ec.generate_private_key(ec.SECP256R1()),
}
PLAIN = forms.NoEncryption()


def public(name):
    return KEYS[name].public_key().public_bytes(forms.Encoding.OpenSSH, forms.PublicFormat.OpenSSH)


def private(name, form="OpenSSH", protection=PLAIN):
    return KEYS[name].private_bytes(
        forms.Encoding.PEM, getattr(forms.PrivateFormat, form), protection
    )


def age(*arguments, data):
    command = [program("age", "age"), *arguments]
    return subprocess.run(command, input=data, capture_output=True, check=True).stdout


@pytest.mark.parametrize(
    "layout",
    [bytes, lambda key: key.replace(b"\n", b"\r\n"), lambda key: key.rstrip() + b"\n\n\n"],
    ids=["as written", "from Windows", "blank lines"],
)
@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("ed25519", "OpenSSH"),
        ("ed25519", "PKCS8"),
        ("rsa", "OpenSSH"),
        ("rsa", "PKCS8"),
        ("rsa", "TraditionalOpenSSL"),
    ],
)
def test_a_private_key_in_any_form_that_age_takes(name, form, layout, tmp_path):
    (path := tmp_path / "key").write_bytes(layout(private(name, form)))
    data = xtcore.hide(scene(), BOXES, recipients=public(name), lossless=True)
    assert b"xDIG" in age("--decrypt", "--identity", path, data=ciphertext(data))
    assert np.array_equal(xtcore.reveal(data, identities=path), scene())


@pytest.mark.parametrize("other", ["ecdsa", "short rsa"])
def test_a_list_may_hold_keys_that_age_passes_over(other, tmp_path):
    lines = [b"# mine", public(other) + b" old", b"", public("ed25519") + b" a new one"]
    (path := tmp_path / "keys").write_bytes(b"\n".join(lines))
    assert age("--recipients-file", path, data=b"x")
    with pytest.warns(xtcore.XTWarning, match="passed over the SSH keys"):
        data = xtcore.hide(scene(), BOXES, recipients=path, lossless=True)
    assert np.array_equal(xtcore.reveal(data, identities=private("ed25519")), scene())
    with pytest.raises(ValueError, match="age cannot encrypt for an SSH key of the type"):
        xtcore.hide(scene(), BOXES, recipients=public(other))


def test_a_key_that_cannot_serve_is_named_for_what_it_is():
    data = xtcore.hide(scene(), BOXES, recipients=public("rsa"))
    for form in "PKCS8", "TraditionalOpenSSL":
        locked = private("rsa", form, forms.BestAvailableEncryption(b"secret"))
        with pytest.raises(ValueError, match="has a passphrase of its own"):
            xtcore.reveal(data, identities=locked)
    with pytest.raises(ValueError, match="takes keys like"):
        xtcore.reveal(data, identities=private("ecdsa", "PKCS8"))


@pytest.mark.slow
@pytest.mark.parametrize("size", [0, 2**16, 2**17 + 5])
def test_our_own_decryption_opens_what_pyrage_has_sealed(size):
    plaintext = np.random.default_rng(0).bytes(size)
    sealed = pyrage.passphrase.encrypt(plaintext, "ünïcode")
    assert scrypt.decrypted(sealed, "ünïcode") == plaintext


@pytest.mark.slow
def test_and_refuses_a_wrong_passphrase_and_any_change():
    sealed = pyrage.passphrase.encrypt(bytes(2**16 + 1), "right")
    mac = sealed.index(b"\n--- ") + 5
    other_mac = sealed[:mac] + (b"B" if sealed[mac : mac + 1] == b"A" else b"A") + sealed[mac + 1 :]
    assert scrypt.decrypted(sealed, "wrong") is None
    for changed in other_mac, sealed[:-17], sealed[:mac]:  # the second lacks its last chunk
        assert scrypt.decrypted(changed, "right") is None


# pyrage times scrypt by the wall clock. One that runs fast makes the machine look slow.
FAST_CLOCK = """
#define _GNU_SOURCE
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec *now) {
    static time_t start;
    int status = syscall(SYS_clock_gettime, clock, now);
    if (clock != CLOCK_REALTIME) return status;
    if (!start) start = now->tv_sec;
    double seconds = 1000 * (now->tv_sec - start + now->tv_nsec / 1e9);
    now->tv_sec = start + (time_t)seconds;
    now->tv_nsec = (seconds - (time_t)seconds) * 1e9;
    return status;
}
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs LD_PRELOAD")
def test_the_right_passphrase_works_on_a_slow_machine(tmp_path, monkeypatch):
    library = tmp_path / "clock.so"
    command = [program("gcc", "gcc"), "-shared", "-fPIC", "-xc", "-", "-o", library]
    subprocess.run(command, input=FAST_CLOCK.encode(), check=True)
    monkeypatch.setenv("LD_PRELOAD", os.fspath(library))
    code = f"""if True:
        import sys, xtcore
        path = {os.fspath(ROOT / "tests/data/released/0.3.0/hidden.jxt")!r}
        print(xtcore.reveal(path, passphrase="a test file").shape)
        print("xtcore._editing.hiding.scrypt" in sys.modules)
        try:
            xtcore.reveal(path, passphrase="another")
        except xtcore.WrongKeyError:
            print("wrong")
    """
    assert run_python("-c", code).stdout.splitlines() == ["(40, 56, 3)", "True", "wrong"]
