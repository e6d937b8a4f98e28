"""Encryption by age, through pyrage. Keys and passphrases never appear in a message."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from ..._support.messages import remedy, warn
from ...errors import TooLargeError, WrongKeyError
from ...limits import MAX_SCRYPT_COST

Key: TypeAlias = Any  # text, the path of a file of such text, or one of pyrage's objects
Keys: TypeAlias = Key | Iterable[Key]

_SCRYPT = re.compile(rb"^-> scrypt \S+ (\S+)", re.MULTILINE)
_END_OF_HEADER = b"\n--- "


def _pyrage() -> Any:
    try:
        import pyrage
    except ImportError as error:
        hint = 'pip install "xtcore[encryption]"'
        raise ImportError(f"hiding with a key and revealing need pyrage: {hint}") from error
    return pyrage


class Lock:
    """Its keys are checked at once, before any work is done."""

    def __init__(self, passphrase: str | None, recipients: Keys) -> None:
        self._passphrase = _checked(passphrase)
        self._recipients = _parsed(recipients, "recipients", "Recipient")
        if not (self or recipients is None or recipients == ()):
            warn("recipients is empty, so nothing is kept of the regions")

    def __bool__(self) -> bool:
        return bool(self._passphrase or self._recipients)

    def sealed(self, plaintext: bytes) -> list[bytes]:
        """One ciphertext for the recipients and one for the passphrase, as age cannot mix them."""
        found = [_pyrage().encrypt(plaintext, self._recipients)] if self._recipients else []
        if self._passphrase:
            found.append(_pyrage().passphrase.encrypt(plaintext, self._passphrase))
            _has_passphrase(found[-1])  # age chooses the cost by the machine's speed
        return found


def opened(ciphertexts: Iterable[bytes], passphrase: str | None, identities: Keys) -> bytes:
    passphrase = _checked(passphrase)
    keys = _parsed(identities, "identities", "Identity")
    if not (passphrase or keys):
        raise ValueError("revealing needs a passphrase or an identity")
    pyrage = _pyrage()
    kinds = set()
    for ciphertext in ciphertexts:
        has_passphrase = _has_passphrase(ciphertext)
        kinds.add("a passphrase" if has_passphrase else "an identity")
        with suppress(pyrage.DecryptError, OSError):
            if has_passphrase and passphrase:
                return pyrage.passphrase.decrypt(ciphertext, passphrase)
            if keys and not has_passphrase:
                return pyrage.decrypt(ciphertext, keys)
    raise WrongKeyError(
        "the key is wrong, or the encrypted regions were changed; they are opened by "
        + " or ".join(sorted(kinds))
    )


def takes_passphrase(ciphertexts: Iterable[bytes]) -> bool:
    return any(map(_has_passphrase, ciphertexts))


def _has_passphrase(ciphertext: bytes) -> bool:
    """The file names the memory and the time that trying a passphrase takes."""
    costs = _SCRYPT.findall(ciphertext.partition(_END_OF_HEADER)[0])
    if any(not re.fullmatch(rb"\d\d?", cost) or int(cost) > MAX_SCRYPT_COST for cost in costs):
        raise TooLargeError(f"the passphrase's scrypt cost is above 2 ** {MAX_SCRYPT_COST}")
    return bool(costs)


def _checked(passphrase: str | None) -> str | None:
    if passphrase is not None and not isinstance(passphrase, str):
        raise TypeError(f"passphrase must be a string, not {type(passphrase).__name__}")
    if passphrase == "":
        raise ValueError("the passphrase is empty")
    if passphrase:
        _pyrage()
    return passphrase


def _parsed(keys: Keys, name: str, kind: str) -> list[Any]:
    """`kind` is the name of pyrage's classes for them."""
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
    pyrage = _pyrage()
    with suppress(pyrage.IdentityError, pyrage.RecipientError):
        if kind == "Identity" and "PRIVATE KEY-----" in text:
            return [pyrage.ssh.Identity.from_buffer(text.encode())]
        lines = [line.strip() for line in text.splitlines()]
        return [_in_line(line, kind) for line in lines if line and not line.startswith("#")]
    return []


def _in_line(line: str, kind: str) -> Any:
    is_ssh = line.startswith("ssh-") and kind == "Recipient"
    return getattr(_pyrage().ssh if is_ssh else _pyrage().x25519, kind).from_str(line)
