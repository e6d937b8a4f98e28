"""Keys of age and SSH, in the forms that the age program takes. They never appear in a message."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, TypeAlias

from ..._support.messages import remedy, warn

Key: TypeAlias = Any  # text, the path of a file of such text, or one of pyrage's objects
Keys: TypeAlias = Key | Iterable[Key]

_SSH_KEY = re.compile(r"(?P<type>(?:ssh|ecdsa|sk)-[\w.@-]+)\s+(?P<key>AAAA\S+)")
_SSH_TYPES = ("ssh-ed25519", "ssh-rsa")
_LOCKED_KEYS = ("ENCRYPTED", "age-encryption.org/v1\n")  # in PEM, and in age's own format


def encryption_package(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        hint = 'pip install "xtcore[encryption]"'
        raise ImportError(f"hiding with a key and revealing need {name}: {hint}") from error


def parsed_keys(keys: Keys, name: str, kind: str) -> list[Any]:
    """`name` is that of the argument, and `kind` that of pyrage's classes for them."""
    if keys is None:
        return []
    is_one = isinstance(keys, str | bytes | os.PathLike) or not isinstance(keys, Iterable)
    found: list[Any] = []
    for key in [keys] if is_one else keys:
        if isinstance(key, os.PathLike):
            key = Path(key).read_bytes()
        if isinstance(key, bytes):
            key = key.decode(errors="replace")
        own = _in_text(key, kind) if isinstance(key, str) else [key]
        if not own or any(type(each).__name__ != kind for each in own):
            form = "age1... or ssh-..." if kind == "Recipient" else "AGE-SECRET-KEY-... or of SSH"
            subject = remedy(name, f"--{kind.lower()}")
            hint = remedy("; give a key file as a pathlib.Path", "")
            raise ValueError(f"{subject} takes keys like {form}, and one is none{hint}")
        found += own
    return found


def _in_text(text: str, kind: str) -> list[Any]:
    pyrage = encryption_package("pyrage")
    lines = [line.strip() for line in text.splitlines()]
    lines = [line for line in lines if line and not line.startswith("#")]
    with suppress(pyrage.IdentityError, pyrage.RecipientError):
        if kind == "Recipient":
            return _recipients(lines)
        if "PRIVATE KEY-----" in text or any(mark in text for mark in _LOCKED_KEYS):
            return [_private_ssh_key(text)]
        return [pyrage.x25519.Identity.from_str(line) for line in lines]
    return []


def _recipients(lines: list[str]) -> list[Any]:
    """A list such as a user's keys on GitHub may hold SSH keys of types that age cannot use."""
    pyrage = encryption_package("pyrage")
    found = []
    unusable = set()
    for line in lines:
        ssh = _SSH_KEY.match(line)
        if ssh is None:
            found.append(pyrage.x25519.Recipient.from_str(line))
        elif ssh["type"] not in _SSH_TYPES:
            unusable.add(ssh["type"])
        else:
            try:
                found.append(pyrage.ssh.Recipient.from_str(f"{ssh['type']} {ssh['key']}"))
            except pyrage.RecipientError as error:
                if "RsaModulus" not in str(error):
                    raise
                unusable.add("ssh-rsa with too few or too many bits")
    if unusable:
        types = " and ".join(sorted(unusable))
        if not found:
            raise ValueError(f"age cannot encrypt for an SSH key of the type {types}")
        warn(f"passed over the SSH keys of the type {types}, for which age cannot encrypt")
    return found


def _private_ssh_key(text: str) -> Any:
    pyrage = encryption_package("pyrage")
    start = max(text.find("-----BEGIN"), 0)  # text may stand around a key in PEM
    pem = text[start:].strip().encode() + b"\n"
    if b"BEGIN PRIVATE KEY" in pem:
        pem = _from_pkcs8(pem)
    try:
        return pyrage.ssh.Identity.from_buffer(pem)
    except pyrage.IdentityError as error:
        if "ncrypted" in str(error) or any(mark in text for mark in _LOCKED_KEYS):
            raise ValueError(
                "the key file has a passphrase of its own; give a copy without one, "
                "which ssh-keygen -p or age -d makes"
            ) from None
        raise


def _from_pkcs8(pem: bytes) -> bytes:
    """The same key in the format of OpenSSH, which pyrage reads. Other text stays as it is."""
    encryption_package("cryptography")
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives import serialization

    try:
        key = serialization.load_pem_private_key(pem, password=None)
        return key.private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.OpenSSH,
            serialization.NoEncryption(),
        )
    except (ValueError, UnsupportedAlgorithm):
        return pem
