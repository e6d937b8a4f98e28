"""Telling JPEG XT from plain JPEG by the headers alone, without NumPy or the kernels."""

import os
from collections.abc import Iterable
from typing import IO

from .limits import MAX_SEGMENTS

JPEG_SIGNATURE = b"\xff\xd8\xff"
JPEG_EXTENSIONS = (".jpg", ".jpeg", ".jpe", ".jfif")

# An ftyp box proves nothing: the reference encoder puts one in plain JPEGs too. Layers count, so
# that a file which has lost its SPEC box is reported as damaged and not taken for a plain one.
_TELLTALE_BOXES = (b"SPEC", b"ASPC", b"RESI", b"FINE", b"ALFA")
_BOX_HEADER_SIZE = 16
_APP11, _SOS = 0xEB, 0xDA


def has_extension(name: object, extensions: str | tuple[str, ...]) -> bool:
    """Whether `name` is a path that ends so, in either case. A stream's name may be anything."""
    is_path = isinstance(name, str | bytes | os.PathLike)
    return is_path and os.fsdecode(name).lower().endswith(extensions)  # type: ignore[arg-type]


def has_jpeg_name(name: object) -> bool:
    """Whether `name` is a path with one of JPEG's extensions."""
    return has_extension(name, JPEG_EXTENSIONS)


def is_xt_segment(payload: bytes) -> bool:
    """Whether the payload of an APP11 segment shows that its file is JPEG XT."""
    return payload.startswith(b"JP") and payload[12:_BOX_HEADER_SIZE] in _TELLTALE_BOXES


def has_xt_segment(applist: Iterable[tuple[str, bytes]]) -> bool:
    """The same for a whole file, given the `applist` of Pillow's JPEG reader."""
    return any(marker == "APP11" and is_xt_segment(payload) for marker, payload in applist)


def is_xt(stream: IO[bytes]) -> bool:
    """Whether a JPEG XT file, whole or damaged, starts at the position of a seekable stream.

    Reading stops at the first scan, and the position is restored.
    """
    start = stream.tell()
    try:
        return stream.read(3) == JPEG_SIGNATURE and _has_xt_header(stream, start + 2)
    finally:
        stream.seek(start)


def _has_xt_header(stream: IO[bytes], position: int) -> bool:
    is_branded = False
    for _ in range(MAX_SEGMENTS):
        stream.seek(position)
        head = stream.read(4)
        if len(head) < 4:
            return is_branded  # cut short before it could show more
        if head[0] != 0xFF or head[1] in (0, 0xFF):  # fill bytes, or junk that viewers skip
            position += 1
            continue
        if head[1] == _SOS:
            return False
        size = head[2] << 8 | head[3]
        if head[1] == _APP11 and size >= 2 + _BOX_HEADER_SIZE:
            payload = stream.read(min(size - 2, _BOX_HEADER_SIZE + 4))
            if is_xt_segment(payload):
                return True
            is_branded |= payload.endswith(b"ftypjpxt")
        position += 2 + size
    return False
