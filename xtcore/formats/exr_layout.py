"""A first pass over an OpenEXR file, for what the library reports badly or cannot cope with."""

import re

from ..errors import TruncatedError

ATTRIBUTE = re.compile(rb"([^\0]{1,255})\0([^\0]{1,255})\0(.{4})", re.S)
UNDECODABLE = dict.fromkeys(range(0xDC80, 0xDD00), "?")  # what surrogateescape makes of a bad byte
MULTI_PART = 0x10  # in the second byte of the version field


def prepared(data: bytes) -> bytes:
    """The file, checked for a cut, with "?" for header text that is not UTF-8.

    The library gives up on a whole file for one such byte, like a Latin-1 copyright sign.
    """
    head, at = bytearray(data[:8]), 8
    while True:
        if attribute := ATTRIBUTE.match(data, at):
            start, at = attribute.end(), attribute.end() + int.from_bytes(attribute[3], "little")
            value = _as_utf8(data[start:at]) if attribute[2] == b"string" else data[start:at]
            head += attribute[0] + value
        elif data[at : at + 1] == b"\0":  # ends a header; an empty header ends a series of them
            head.append(0)
            at += 1
            if not data[5] & MULTI_PART or data[at : at + 1] == b"\0":
                break
        else:
            raise TruncatedError("the OpenEXR header is cut short or damaged")
    _check_offsets(data, at + bool(data[5] & MULTI_PART))
    return data if data.startswith(head) else bytes(head) + data[at:]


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
