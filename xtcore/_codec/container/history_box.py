"""Our own box for the earlier versions of an image. docs/format.md has its layout."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import DecodeError, TooLargeError, TruncatedError, UnsupportedError
from ...limits import MAX_PATCHES, MAX_VERSIONS
from .boxes import Box

LONGEST_NOTE = 2**16 - 1  # in bytes
_VERSION = 1
_HEADER = struct.Struct(">B32sH")  # version, digest, count
_RECORD = struct.Struct(">BBHHiiH")  # kind, flags, width, height, left, top, bytes of the note
_PART = struct.Struct(">HHQ")  # left, top, length
_WHOLE, _PATCHES, _EXACT = 0, 1, 1


class Patch(NamedTuple):
    """A small JPEG XT file, and the place of its corner."""

    left: int
    top: int
    data: bytes


class StoredVersion(NamedTuple):
    is_whole: bool  # its one patch is the file that it was; otherwise they lie over the next newer
    is_exact: bool
    size: tuple[int, int]
    offset: tuple[int, int]  # where the corner of the next newer version lies in it
    note: str
    patches: Sequence[Patch]


def pack_history(digest: bytes, versions: Sequence[StoredVersion]) -> list[bytes]:
    """The newest comes first."""
    chunks = [_HEADER.pack(_VERSION, digest, len(versions))]
    for is_whole, is_exact, size, offset, note, patches in versions:
        kind, text = _WHOLE if is_whole else _PATCHES, note.encode()
        chunks += _RECORD.pack(kind, _EXACT * is_exact, *size, *offset, len(text)), text
        chunks.append(len(patches).to_bytes(2, "big"))
        for left, top, data in patches:
            chunks += _PART.pack(left, top, len(data)), data
    return chunks


def count_versions(box: Box) -> int:
    """Without reading them. A damaged box counts as one, since it may hold anything."""
    try:
        return max(_HEADER.unpack(box.stream().read(0, _HEADER.size))[2], 1)
    except (DecodeError, struct.error):
        return 1


def parse_history(box: Box) -> tuple[bytes, list[StoredVersion]]:
    """The digest of the file that it was made for, and its versions."""
    stream, position = box.stream(), 0

    def take(size: int) -> bytes:
        nonlocal position
        if (position := position + size) > stream.size:
            raise TruncatedError("the history ends early")
        return stream.read(position - size, size)

    def take_patch() -> Patch:
        left, top, length = _PART.unpack(take(_PART.size))
        return Patch(left, top, take(length))

    version, digest, count = _HEADER.unpack(take(_HEADER.size))
    if version != _VERSION:
        raise UnsupportedError(f"the history's box has the version {version}")
    if count > MAX_VERSIONS:
        raise TooLargeError(f"the history has more than {MAX_VERSIONS} versions")
    versions = []
    for _ in range(count):
        kind, flags, width, height, left, top, length = _RECORD.unpack(take(_RECORD.size))
        note, parts = take(length).decode(errors="replace"), int.from_bytes(take(2), "big")
        if parts > MAX_PATCHES:
            raise TooLargeError(f"a version has more than {MAX_PATCHES} patches")
        if not (width and height) or (kind != _PATCHES and (kind, parts) != (_WHOLE, 1)):
            raise DecodeError(
                f"a version of kind {kind} has {parts} parts and {width} x {height} pixels"
            )
        patches, is_exact = [take_patch() for _ in range(parts)], bool(flags & _EXACT)
        versions.append(
            StoredVersion(kind == _WHOLE, is_exact, (width, height), (left, top), note, patches)
        )
    return digest, versions
