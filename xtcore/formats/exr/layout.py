"""The bytes of an OpenEXR header, for what the library reports badly or cannot cope with."""

import numpy as np

from ..._codec.container.exr_attributes import (
    ATTRIBUTE,
    MAX_ATTRIBUTES,
    Attributes,
    join_attributes,
    split_attributes,
)
from ...errors import TooLargeError, TruncatedError

UNDECODABLE = dict.fromkeys(range(0xDC80, 0xDD00), "?")  # what surrogateescape makes of a bad byte
TILED, LONG_NAMES, DEEP, MULTI_PART = 2, 4, 8, 16  # in the second byte of the version field
HEADER_START = 8


# The library's time is quadratic in each of these.
MAX_PARTS = 1024
MAX_CHANNEL_LIST = 2**18  # bytes per part: thousands of channels

_ENDS_EARLY = "the OpenEXR file is cut short: it ends before its last pixels"


def prepared(data: bytes) -> bytes:
    """The file, checked for a cut, with "?" for header text that is not UTF-8.

    The library gives up on a whole file for one such byte, like a Latin-1 copyright sign.
    """
    head = bytearray(data[:8])
    at = 8
    parts = attributes = 0
    tiled_parts = {0} if data[5:6] and data[5] & TILED else set()
    while True:
        if attribute := ATTRIBUTE.match(data, at):
            start = attribute.end()
            at = attribute.end() + int.from_bytes(attribute[3], "little")
            value = _as_utf8(data[start:at]) if attribute[2] == b"string" else data[start:at]
            head += attribute[0] + value
            attributes += 1
            _check_limit(attributes, MAX_ATTRIBUTES, "attributes in a header")
            if attribute[1] == b"type" and value == b"tiledimage":
                tiled_parts.add(parts)
            if attribute[2] == b"chlist":
                _check_limit(len(value), MAX_CHANNEL_LIST, "bytes in a channel list")
        elif data[at : at + 1] == b"\0":  # ends a header; an empty header ends a series of them
            head.append(0)
            at += 1
            parts += 1
            attributes = 0
            _check_limit(parts, MAX_PARTS, "parts")
            if not data[5] & MULTI_PART or data[at : at + 1] == b"\0":
                break
        else:
            raise TruncatedError("the OpenEXR header is cut short or damaged")
    last = _last_chunk(data, at + bool(data[5] & MULTI_PART))
    if not data[5] & DEEP and _chunk_end(data, last, tiled_parts) > len(data):
        raise TruncatedError(_ENDS_EARLY)
    return data if data.startswith(head) else bytes(head) + data[at:]


def attributes_of(data: bytes, part: int) -> Attributes:
    """Of a part of a file that has been `prepared`."""
    attributes, at = split_attributes(data, HEADER_START)
    for _ in range(part):
        attributes, at = split_attributes(data, at + 1)
    return attributes


def with_attributes(data: bytes, more: Attributes) -> bytes:
    """A file of one part, with these in its header. The library's binding lacks some types."""
    own, end = split_attributes(data, HEADER_START)
    header = join_attributes(own | more)
    table = end + 1
    first_chunk = int.from_bytes(data[table : table + 8], "little")
    offsets = np.frombuffer(data[table:first_chunk], "<i8") + (HEADER_START + len(header) - end)
    is_long = any(max(len(name), len(kind)) > 31 for name, (kind, _) in more.items())
    start = data[:5] + bytes((data[5] | LONG_NAMES * is_long,)) + data[6:HEADER_START]
    return b"".join(
        [start, header, b"\0", offsets.astype("<i8").tobytes(), memoryview(data)[first_chunk:]]
    )


def _check_limit(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise TooLargeError(f"the OpenEXR file has more than {limit} {things}")


def _as_utf8(text: bytes) -> bytes:
    return text.decode(errors="surrogateescape").translate(UNDECODABLE).encode()


def _last_chunk(data: bytes, at: int) -> int:
    """The largest of the chunk offsets, whose table ends where the earliest chunk begins."""
    earliest = len(data) + 8
    latest = 0
    while at + 8 <= earliest:
        offset = int.from_bytes(data[at : at + 8], "little")
        if max(offset, at) + 8 > len(data):
            raise TruncatedError(_ENDS_EARLY)
        earliest = min(earliest, offset)
        latest = max(latest, offset)
        at += 8
    return latest


def _chunk_end(data: bytes, at: int, tiled_parts: set[int]) -> int:
    """A chunk has its part's number if there are several, its place, its size and its pixels."""
    if not at:  # a table that was never filled in, which the library can rebuild
        return 0
    part = 0
    if data[5] & MULTI_PART:
        part = int.from_bytes(data[at : at + 4], "little")
        at += 4
    at += 16 if part in tiled_parts else 4
    return at + 4 + int.from_bytes(data[at : at + 4], "little")
