"""Our own box with a CRC for each part of a file. docs/format.md has its layout.

A part is the base, or all boxes of one type.
"""

import struct
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from ..._kernels import crc32
from ...errors import DecodeError, UnsupportedError
from ...limits import MAX_CHECKSUMS
from ..codestream.sniff import CHECKSUM_BOX
from .boxes import Box, pack_box

Checksums: TypeAlias = Mapping[str, int]  # by the type of the boxes, or `BASE`

BASE = "\0\0\0\0"  # in place of a box's type
_VERSION = 1
_ENTRY = struct.Struct(">4sI")  # type, CRC-32
_BOX = struct.Struct(">HI")  # instance, CRC-32 of the payload


def pack_checksums(checksums: Checksums) -> bytes:
    """The box, as a segment."""
    entries = [_ENTRY.pack(kind.encode("latin-1"), crc) for kind, crc in sorted(checksums.items())]
    return b"".join(pack_box(CHECKSUM_BOX, [sealed(b"".join([bytes([_VERSION]), *entries]))]))


def parse_checksums(payload: bytes) -> dict[str, int]:
    entries = unsealed(payload, "the box with the checksums", _VERSION)[1:]
    if len(entries) % _ENTRY.size or not 0 < len(entries) <= MAX_CHECKSUMS * _ENTRY.size:
        raise DecodeError(f"the box with the checksums has {len(payload)} bytes")
    return {kind.decode("latin-1"): crc for kind, crc in _ENTRY.iter_unpack(entries)}


def checksums_of(payload_crcs: Iterable[tuple[str, int, int]]) -> dict[str, int]:
    """From the type, the instance and the payload's CRC of each box."""
    checksums: dict[str, int] = {}
    for kind, instance, crc in sorted(payload_crcs):
        checksums[kind] = crc32(_BOX.pack(instance, crc), checksums.get(kind, 0))
    return checksums


def checksums_of_boxes(boxes: Iterable[Box]) -> dict[str, int]:
    return checksums_of([(box.type, box.instance, box.crc()) for box in boxes])


def crc_of(chunks: Iterable[bytes]) -> int:
    crc = 0
    for chunk in chunks:
        crc = crc32(chunk, crc)
    return crc


def sealed(data: bytes) -> bytes:
    """With its own CRC at the end."""
    return data + crc32(data).to_bytes(4, "big")


def is_sealed(payload: bytes) -> bool:
    return len(payload) > 4 and sealed(payload[:-4]) == payload


def unsealed(payload: bytes, name: str, version: int) -> bytes:
    """Undo `sealed`, for data that begins with this version. `name` is for messages."""
    if not is_sealed(payload):
        raise DecodeError(f"{name} does not match its CRC")
    data = payload[:-4]
    if data[0] != version:
        raise UnsupportedError(f"{name} has the version {data[0]}")
    return data
