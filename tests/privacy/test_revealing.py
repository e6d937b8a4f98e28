"""The key brings the regions back, and nothing else does."""

import re
import struct
import subprocess
import sys

import libjpeg
import numpy as np
import pyrage
import pytest
from hidden_samples import (
    BOXES,
    IDENTITY,
    PUBLIC,
    SECRET,
    ciphertext,
    inside,
    with_ciphertext,
    with_plaintext,
)
from photographs import PHOTOGRAPHS, stops_between
from synthetic import integers, of_depth, scene

import surgery
import xtcore
from resources import program
from xtcore import DecodeError, TooLargeError, WrongKeyError, XTWarning

HIDDEN = xtcore.hide(scene(), BOXES, recipients=PUBLIC, lossless=True)


def revealed(data):
    return xtcore.reveal(data, identities=SECRET)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("depth", [8, 12, 16, "half"])
def test_a_lossless_original_comes_back_exactly(depth, channels):
    image, options = of_depth(depth, channels=channels)
    for source in image, xtcore.encode(image, lossless=True, **options):
        own = options | {"lossless": True} if source is image else {}
        data = xtcore.hide(source, BOXES, recipients=PUBLIC, **own)
        assert xtcore.open(data).info.has_hidden_regions
        assert np.array_equal(revealed(data), image)
        assert not np.array_equal(xtcore.decode(data), image)


def test_so_do_signed_samples_overlapping_regions_and_a_hidden_sun():
    signed, sunny = integers(15).astype("i2") - 9000, scene().astype("f4")
    sunny[20, 30] = 2**18
    for image in signed, sunny:
        data = xtcore.hide(image, [*BOXES, (10, 10, 40, 30)], recipients=PUBLIC, lossless=True)
        assert np.array_equal(revealed(data), image)


def test_a_bound_on_the_error_holds_in_the_regions():
    data = xtcore.hide(integers(16), BOXES, recipients=PUBLIC, max_error=20)
    assert abs(revealed(data) - integers(16).astype(int)).max() <= 20


@pytest.mark.parametrize("options", [{}, {"profile": "A"}, {"profile": "B"}], ids=str)
def test_lossy_regions_are_about_as_good_as_in_an_ordinary_file(options):
    image, mask = scene(), inside((72, 100))
    ordinary = stops_between(xtcore.decode(xtcore.encode(image, **options)), image)
    ours = stops_between(revealed(xtcore.hide(image, BOXES, recipients=PUBLIC, **options)), image)
    assert ours[mask].mean() < 1.25 * ordinary[mask].mean()


def test_a_photograph_with_only_a_gain_map_gets_its_sdr_picture_back():
    source = PHOTOGRAPHS["android"]
    with pytest.warns(XTWarning) as caught:
        data = xtcore.hide(source, BOXES[:1], recipients=PUBLIC)
    assert any("their gain is gone" in str(each.message) for each in caught)
    assert abs(revealed(data) - np.float32(xtcore.decode(source))).mean() < 2.5


def test_a_passphrase_and_each_recipient_open_the_same_file(tmp_path):
    other = pyrage.x25519.Identity.generate()
    (tmp_path / "key").write_text(f"# created today\n{other}\n")
    keys = {"passphrase": "sésame", "recipients": [PUBLIC, other.to_public()]}
    data = xtcore.hide(scene(), BOXES, lossless=True, **keys)
    for key in (
        {"passphrase": "sésame"},
        {"identities": [IDENTITY]},
        {"identities": tmp_path / "key"},
    ):
        assert np.array_equal(xtcore.reveal(data, **key), scene())
    with pytest.raises(WrongKeyError, match="a passphrase or an identity"):
        xtcore.reveal(data, passphrase="sesame")


def test_keys_of_ssh_serve_too():
    from cryptography.hazmat.primitives import serialization as forms
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

    key = Ed25519PrivateKey.generate()
    public = key.public_key().public_bytes(forms.Encoding.OpenSSH, forms.PublicFormat.OpenSSH)
    private = key.private_bytes(
        forms.Encoding.PEM, forms.PrivateFormat.OpenSSH, forms.NoEncryption()
    )
    data = xtcore.hide(scene(), BOXES, recipients=public + b" a comment", lossless=True)
    assert np.array_equal(xtcore.reveal(data, identities=private), scene())


def test_age_opens_the_ciphertext_and_the_reference_reads_its_patches(tmp_path):
    (tmp_path / "key").write_text(SECRET)
    command = [program("age", "age"), "--decrypt", "--identity", tmp_path / "key"]
    plaintext = subprocess.run(
        command, input=ciphertext(HIDDEN), capture_output=True, check=True
    ).stdout
    assert len(plaintext) % 4096 == 0
    found = list(re.finditer(rb"psrd\x02\0(.{12})jp2c", plaintext, re.DOTALL))
    for match, (left, top, right, bottom) in zip(found, BOXES, strict=True):
        *corner, length = struct.unpack(">III", match[1])
        patch = libjpeg.decode(tmp_path, plaintext[match.end() :][: length - 8])[0]
        assert corner == [left, top]
        assert np.array_equal(patch, scene()[top:bottom, left:right])


def test_exiftool_knows_the_boxes_and_its_edits_keep_them(tmp_path):
    def exiftool(*arguments):
        command = [program("exiftool", "libimage-exiftool-perl"), *arguments, "in.jpg"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout

    (tmp_path / "in.jpg").write_bytes(HIDDEN)
    assert b"xtcore.hidden.1" in exiftool("-a", "-JUMDLabel")
    assert np.array_equal(revealed(exiftool("-Artist=A", "-o", "-")), scene())
    assert b"age-encryption" not in exiftool("-all=", "-o", "-")


def test_edits_that_recode_nothing_keep_the_regions():
    jpeg, extension = xtcore.split(HIDDEN)
    assert b"age-encryption" not in jpeg
    for data in (
        xtcore.join(jpeg, extension),
        xtcore.replace_metadata(HIDDEN, comment="x"),
        xtcore.replace_metadata(HIDDEN, exif=None, xmp=None, comment=None),
        xtcore.add_gain_map(HIDDEN),
    ):
        assert np.array_equal(revealed(data), scene())


def test_a_wrong_key_or_a_changed_ciphertext_is_refused():
    with pytest.raises(WrongKeyError, match="key is wrong"):
        xtcore.reveal(HIDDEN, identities=pyrage.x25519.Identity.generate())
    with pytest.raises(WrongKeyError, match="opened by an identity"):
        xtcore.reveal(HIDDEN, passphrase="x")
    sealed = ciphertext(HIDDEN)
    for place in 5, 40, 150, 700, len(sealed) - 1:
        flipped = sealed[:place] + bytes([sealed[place] ^ 1]) + sealed[place + 1 :]
        for changed in flipped, sealed[:place]:
            with pytest.raises(WrongKeyError, match="were changed"):
                revealed(with_ciphertext(HIDDEN, changed))


def test_regions_are_not_laid_over_another_image():
    other = xtcore.hide(scene(seed=1), BOXES, recipients=PUBLIC, lossless=True)
    with pytest.raises(DecodeError, match="the image was changed"):
        revealed(with_ciphertext(other, ciphertext(HIDDEN)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace(b"psrd\2\0\0\0\0\x15", b"psrd\2\0\0\0\0\x60"), "does not fit"),
        (lambda text: text.replace(b"psrd\2", b"psrd\3"), "replaces no region"),
        (lambda text: text[:100], "hidden data"),
        (lambda text: text + surgery.inner_box("free", b"") * 1030, "more than 1024"),
    ],
)
def test_the_plaintext_is_not_trusted(change, message):
    with pytest.raises(DecodeError, match=message):
        revealed(with_plaintext(HIDDEN, change))


def test_regions_that_would_take_endless_work_are_refused():
    data = xtcore.hide(scene(), [(0, 0, 100, 72)], recipients=PUBLIC)

    def repeated(text):
        return text[:40] + text[40 : 40 + int.from_bytes(text[40:44], "big")] * 1000

    with pytest.raises(TooLargeError, match="patches"):
        xtcore.reveal(with_plaintext(data, repeated), identities=SECRET, max_pixels=10**4)


@pytest.mark.parametrize("cost", [b"21", b"63", b"+30", b"0" * 99])
def test_a_costly_passphrase_is_refused_before_it_is_tried(cost):
    header = b"age-encryption.org/v1\n-> scrypt %s %s\n%s\n--- x\n" % (b"A" * 22, cost, b"A" * 43)
    with pytest.raises(TooLargeError, match="scrypt cost"):
        xtcore.reveal(with_ciphertext(HIDDEN, header), passphrase="x")


def test_there_is_a_limit_to_the_protection_boxes():
    payload = surgery.payload_of(HIDDEN, "jumb", 2)
    more = [
        part for n in range(3, 11) for part in surgery.box_segments("jumb", payload, instance=n)
    ]
    with pytest.raises(TooLargeError, match="more than 8 protection boxes"):
        revealed(surgery.with_segments(HIDDEN, more))


def test_missing_things_are_named():
    with pytest.raises(ValueError, match="no encrypted regions"):
        revealed(xtcore.hide(scene(), BOXES))
    with pytest.raises(DecodeError, match="damaged or missing"):
        revealed(surgery.without(HIDDEN, "jumb", 2))
    with pytest.raises(ValueError, match="needs a passphrase or an identity"):
        xtcore.reveal(HIDDEN)
    with pytest.raises(ValueError, match="passphrase is empty"):
        xtcore.hide(scene(), BOXES, passphrase="")


@pytest.mark.parametrize("keys", [SECRET, "", "age1", [PUBLIC, 7], IDENTITY], ids=range(5))
def test_a_bad_recipient_is_refused_and_not_repeated(keys):
    with pytest.raises(ValueError, match="recipients takes keys like age1") as caught:
        xtcore.hide(scene(), BOXES, recipients=keys)
    assert SECRET not in str(caught.value)


def test_only_keys_need_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyrage", None)
    assert xtcore.decode(xtcore.hide(scene(), BOXES)).shape == xtcore.decode(HIDDEN).shape
    with pytest.raises(ImportError, match=r"xtcore\[encryption\]"):
        xtcore.hide(scene(), BOXES, passphrase="x")
