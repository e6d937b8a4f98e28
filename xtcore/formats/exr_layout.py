"""A first pass over an OpenEXR file, for what the library reports badly or cannot cope with."""

import re

from ..errors import TooLargeError, TruncatedError

ATTRIBUTE = re.compile(rb"([^\0]{1,255})\0([^\0]{1,255})\0(.{4})", re.S)
UNDECODABLE = dict.fromkeys(range(0xDC80, 0xDD00), "?")  # what surrogateescape makes of a bad byte
MULTI_PART = 0x10  # in the second byte of the version field

# The library's time is quadratic in each of these.
MAX_PARTS = 1024
MAX_ATTRIBUTES = 2048  # per part
MAX_CHANNEL_LIST = 2**18  # bytes per part: thousands of channels


def prepared(data: bytes) -> bytes:
    """The file, checked for a cut, with "?" for header text that is not UTF-8.

    The library gives up on a whole file for one such byte, like a Latin-1 copyright sign.
    """
    head, at = bytearray(data[:8]), 8
    parts = attributes = 0
    while True:
        if attribute := ATTRIBUTE.match(data, at):
            start, at = attribute.end(), attribute.end() + int.from_bytes(attribute[3], "little")
            value = _as_utf8(data[start:at]) if attribute[2] == b"string" else data[start:at]
            head += attribute[0] + value
            attributes += 1
            _check_limit(attributes, MAX_ATTRIBUTES, "attributes in a header")
            if attribute[2] == b"chlist":
                _check_limit(len(value), MAX_CHANNEL_LIST, "bytes in a channel list")
        elif data[at : at + 1] == b"\0":  # ends a header; an empty header ends a series of them
            head.append(0)
            at, parts, attributes = at + 1, parts + 1, 0
            _check_limit(parts, MAX_PARTS, "parts")
            if not data[5] & MULTI_PART or data[at : at + 1] == b"\0":
                break
        else:
            raise TruncatedError("the OpenEXR header is cut short or damaged")
    _check_offsets(data, at + bool(data[5] & MULTI_PART))
    return data if data.startswith(head) else bytes(head) + data[at:]


def _check_limit(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise TooLargeError(f"the OpenEXR file has more than {limit} {things}")


def _as_utf8(text: bytes) -> bytes:
    return text.decode(errors="surrogateescape").translate(UNDECODABLE).encode()


def _check_offsets(data: bytes, at: int) -> None:
    """The table of chunk offsets ends where the earliest chunk begins."""
    earliest = len(data) + 8
    while at + 8 <= earliest:
        offset = int.from_bytes(data[at : at + 8], "little")
        if max(offset, at) + 8 > len(data):
            raise TruncatedError("the OpenEXR file ends before its last pixels, or is damaged")
        earliest, at = min(earliest, offset), at + 8
