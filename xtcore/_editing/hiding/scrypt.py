"""Decrypting a file of age that has a passphrase (age-encryption.org/v1), whatever that costs.

pyrage times the machine, and refuses a file that would take it about 16 seconds. It has no setting
for that. Our own limit is `MAX_SCRYPT_COST`, which the caller has checked.
"""

import base64
import hmac
import re

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from cryptography.hazmat.primitives.kdf.scrypt import Scrypt

_HEADER = re.compile(
    rb"(?P<signed>age-encryption\.org/v1\n"
    rb"-> scrypt (?P<salt>[A-Za-z0-9+/]{22}) (?P<cost>[1-9][0-9]?)\n"
    rb"(?P<key>[A-Za-z0-9+/]{43})\n"
    rb"---) (?P<mac>[A-Za-z0-9+/]{43})\n"
)
_SALT_LABEL = b"age-encryption.org/v1/scrypt"
_NONCE_BYTES = 16
_CHUNK_BYTES = 2**16 + 16  # with its tag


def decrypted(ciphertext: bytes, passphrase: str) -> bytes | None:
    """None if the passphrase is wrong, or if the file was changed."""
    header = _HEADER.match(ciphertext)
    if header is None:
        return None
    salt = _SALT_LABEL + _unpadded_base64(header["salt"])
    wrapping_key = Scrypt(salt, 32, n=2 ** int(header["cost"]), r=8, p=1).derive(
        passphrase.encode()
    )
    try:
        key = ChaCha20Poly1305(wrapping_key).decrypt(
            bytes(12), _unpadded_base64(header["key"]), None
        )
        mac = hmac.digest(_derived(key, b"", b"header"), header["signed"], "sha256")
        if not hmac.compare_digest(mac, _unpadded_base64(header["mac"])):
            return None
        return _payload(key, ciphertext[header.end() :])
    except InvalidTag:
        return None


def _payload(key: bytes, data: bytes) -> bytes:
    """Each chunk's nonce has its number, and says whether it is the last."""
    cipher = ChaCha20Poly1305(_derived(key, data[:_NONCE_BYTES], b"payload"))
    starts = range(_NONCE_BYTES, max(len(data), _NONCE_BYTES + 1), _CHUNK_BYTES)
    chunks = []
    for number, start in enumerate(starts):
        nonce = number.to_bytes(11, "big") + bytes([start == starts[-1]])
        chunks.append(cipher.decrypt(nonce, data[start : start + _CHUNK_BYTES], None))
    return b"".join(chunks)


def _derived(key: bytes, salt: bytes, purpose: bytes) -> bytes:
    return HKDF(SHA256(), 32, salt, purpose).derive(key)


def _unpadded_base64(text: bytes) -> bytes:
    return base64.b64decode(text + b"=" * (-len(text) % 4))
