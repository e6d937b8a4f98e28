"""Encryption by age, through pyrage. Keys and passphrases never appear in a message."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from ..._support.messages import warn
from ...errors import TooLargeError, WrongKeyError
from ...limits import MAX_SCRYPT_COST
from .keys import Keys as Keys, encryption_package, parsed_keys

_SCRYPT = re.compile(rb"^-> scrypt \S+ (\S+)", re.MULTILINE)
_END_OF_HEADER = b"\n--- "
_TOO_SLOW = "Excessive work parameter"  # in pyrage's error, if it has not even tried


def _pyrage() -> Any:
    return encryption_package("pyrage")


class Lock:
    """Its keys are checked at once, before any work is done."""

    def __init__(self, passphrase: str | None, recipients: Keys) -> None:
        self._passphrase = _checked(passphrase)
        self._recipients = parsed_keys(recipients, "recipients", "Recipient")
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
    keys = parsed_keys(identities, "identities", "Identity")
    if not (passphrase or keys):
        raise ValueError("revealing needs a passphrase or an identity")
    pyrage = _pyrage()
    kinds = set()
    for ciphertext in ciphertexts:
        has_passphrase = _has_passphrase(ciphertext)
        kinds.add("a passphrase" if has_passphrase else "an identity")
        with suppress(pyrage.DecryptError, OSError):
            if has_passphrase and passphrase:
                return _with_passphrase(ciphertext, passphrase)
            if keys and not has_passphrase:
                return pyrage.decrypt(ciphertext, keys)
    raise WrongKeyError(
        "the key is wrong, or the encrypted regions were changed; they are opened by "
        + " or ".join(sorted(kinds))
    )


def _with_passphrase(ciphertext: bytes, passphrase: str) -> bytes:
    pyrage = _pyrage()
    try:
        return pyrage.passphrase.decrypt(ciphertext, passphrase)
    except pyrage.DecryptError as error:
        if _TOO_SLOW not in str(error):
            raise
        encryption_package("cryptography")
        from . import scrypt

        if (plaintext := scrypt.decrypted(ciphertext, passphrase)) is None:
            raise
        return plaintext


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
