"""Telling JPEG XT from plain JPEG by the headers alone, without NumPy or the kernels."""

import os
from collections.abc import Iterable
from typing import IO

from ...errors import TooLargeError
from .segments import APP11, JPEG_SIGNATURE, SOS, walk

_PNG_SIGNATURE_BYTES = 8
_HDR_TRANSFERS = (b"\x10", b"\x12")
JPEG_EXTENSIONS = (".jpg", ".jpeg", ".jpe", ".jfif")

MERGING_BOXES = {"ftyp", "SPEC", "ASPC", "TONE", "FTON", "CURV", "MTRX", "xSMP"}
# Ours. docs/format.md has their layouts.
INDEX_BOX, POINTER_BOX, OVERVIEW_BOX = "xIDX", "xEND", "xOVR"
HISTORY_BOX, CHECKSUM_BOX = "xHIS", "xSUM"
DATA_BOXES = {"RESI", "ALFA", "ARES", "FINE", "RFIN", "AFIN", "ARRF", OVERVIEW_BOX}
# The checksums are not among these: earlier releases leave them in a JPEG that has no layers left.
XT_BOXES = {*MERGING_BOXES, *DATA_BOXES, "LCHK", INDEX_BOX, POINTER_BOX, HISTORY_BOX, "xCOL"}
BOX_HEADER_SIZE = 16
_FTYP_WITH_PROFILE = BOX_HEADER_SIZE + 12  # bytes, with the brand, the version and one code
LEGACY_HDR_ID = b"HDR_RI"  # which begins the APP11 segments of JPEG-HDR


def has_extension(name: object, extensions: str | tuple[str, ...]) -> bool:
    """Whether `name` is a path that ends so, in either case. A stream's name may be anything."""
    is_path = isinstance(name, str | bytes | os.PathLike)
    return is_path and os.fsdecode(name).lower().endswith(extensions)  # type: ignore[arg-type]


def has_jpeg_name(name: object) -> bool:
    """Whether `name` is a path with one of JPEG's extensions."""
    return has_extension(name, JPEG_EXTENSIONS)


def box_type(payload: bytes) -> str | None:
    """The type of the box that an APP11 segment is a piece of, from the start of its payload."""
    is_piece = payload.startswith(b"JP") and len(payload) >= BOX_HEADER_SIZE
    return payload[12:BOX_HEADER_SIZE].decode("latin-1") if is_piece else None


def is_xt_segment(payload: bytes) -> bool:
    """Whether the payload of an APP11 segment shows that its file is JPEG XT.

    Any box counts, so that a file which has lost its SPEC box is reported as damaged and not taken
    for a plain one. But the reference encoder gives plain JPEGs an ftyp box that names no profile.
    """
    kind = box_type(payload)
    return kind in XT_BOXES and (kind != "ftyp" or len(payload) >= _FTYP_WITH_PROFILE)


def has_xt_segment(applist: Iterable[tuple[str, bytes]]) -> bool:
    """The same for a whole file, given the `applist` of Pillow's JPEG reader."""
    return any(marker == "APP11" and is_xt_segment(payload) for marker, payload in applist)


def has_legacy_segment(applist: Iterable[tuple[str, bytes]]) -> bool:
    return any(marker == "APP11" and data.startswith(LEGACY_HDR_ID) for marker, data in applist)


def may_have_gain_map(applist: Iterable[tuple[str, bytes]]) -> bool:
    """Whether further pictures are listed or a map is announced. Apple's are only listed."""
    return any(
        (marker == "APP2" and data.startswith((b"MPF\0", b"urn:iso:std:iso:ts:21496")))
        or (marker == "APP1" and b"hdr-gain-map" in data)
        for marker, data in applist
    )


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
    def read(start: int, length: int) -> bytes:
        stream.seek(start)
        return stream.read(length)

    is_branded = False
    try:
        for marker, start, end, _ in walk(read, position):
            if marker == SOS:
                return False
            if marker == APP11:
                payload = read(start + 4, max(min(end - start - 4, _FTYP_WITH_PROFILE), 0))
                if is_xt_segment(payload):
                    return True
                is_branded |= payload.startswith(b"ftypjpxt", BOX_HEADER_SIZE - 4)
    except TooLargeError:
        return False
    return is_branded  # cut short before it could show more


def is_hdr_png(stream: IO[bytes]) -> bool:
    """Whether the code points of a PNG file say PQ or HLG. The stream stays where it was."""
    position = stream.tell()
    try:
        stream.seek(_PNG_SIGNATURE_BYTES)
        while len(header := stream.read(8)) == 8 and header[4:] != b"IDAT":
            if header[4:] == b"cICP":
                return stream.read(2)[1:] in _HDR_TRANSFERS
            stream.seek(stream.tell() + int.from_bytes(header[:4], "big") + 4)
        return False
    finally:
        stream.seek(position)
