"""Photoshop's resources, in APP13 segments. One of them holds the IPTC captions and rights."""

import struct
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ..codestream.segments import APP13, MAX_PAYLOAD, pack_segment

PHOTOSHOP_ID = b"Photoshop 3.0\0"

_RESOURCE_ID = b"8BIM"
_SHORTEST_RESOURCE = 12
_IPTC, _IPTC_DIGEST, _COPYRIGHT, _COPYRIGHT_ADDRESS = 0x0404, 0x0425, 0x040A, 0x040B
_CAPTIONS = (_IPTC, _IPTC_DIGEST, _COPYRIGHT, _COPYRIGHT_ADDRESS)
_PATHS = range(0x07D0, 0x0BB8)
_DATASET = struct.Struct(">3sH")  # a mark, the record and the field; then the length
_KEYWORD = b"\x1c\x02\x19"
_EXTENDED = 0x8000  # in a length: the rest of it counts the bytes of the real length


class _Resource(NamedTuple):
    kind: int
    header: bytes  # all that stands before its length
    content: bytes

    def packed(self) -> bytes:
        length = len(self.content)
        return self.header + length.to_bytes(4, "big") + self.content + bytes(length % 2)


def _parsed(resources: bytes) -> Iterator[_Resource]:
    start = 0
    last_start = len(resources) - _SHORTEST_RESOURCE
    while start <= last_start and resources.startswith(_RESOURCE_ID, start):
        kind = int.from_bytes(resources[start + 4 : start + 6], "big")
        name_bytes = 1 + resources[start + 6]
        length_at = start + 6 + name_bytes + name_bytes % 2
        length = int.from_bytes(resources[length_at : length_at + 4], "big")
        end = length_at + 4 + length
        yield _Resource(kind, resources[start:length_at], resources[length_at + 4 : end])
        start = end + length % 2


def captions(resources: bytes) -> bytes | None:
    """The captions and rights. The other resources belong to the old pixels."""
    return b"".join(each.packed() for each in _parsed(resources) if each.kind in _CAPTIONS) or None


def has_paths(resources: bytes) -> bool:
    return any(each.kind in _PATHS for each in _parsed(resources))


def without_keywords(resources: bytes, keywords: Collection[str]) -> bytes:
    """If any is taken out, the digest goes too. It vouches for the old IPTC data."""
    old = list(_parsed(resources))
    new = [
        each._replace(content=_other_datasets(each.content, keywords))
        if each.kind == _IPTC
        else each
        for each in old
    ]
    if new == old:
        return resources
    return b"".join(each.packed() for each in new if each.kind != _IPTC_DIGEST)


def _other_datasets(datasets: bytes, keywords: Collection[str]) -> bytes:
    kept = []
    start = 0
    while start + _DATASET.size <= len(datasets):
        field, length = _DATASET.unpack_from(datasets, start)
        text_at = start + _DATASET.size
        if length & _EXTENDED:
            length_at, text_at = text_at, text_at + length - _EXTENDED
            length = int.from_bytes(datasets[length_at:text_at], "big")
        end = text_at + length
        text = datasets[text_at:end]
        spellings = text.decode(errors="replace"), text.decode("latin-1")
        if field != _KEYWORD or not any(each in keywords for each in spellings):
            kept.append(datasets[start:end])
        start = end
    return b"".join([*kept, datasets[start:]])


def pack_resources(resources: bytes) -> bytes:
    """As segments."""
    room = MAX_PAYLOAD - len(PHOTOSHOP_ID)
    pieces = (resources[at : at + room] for at in range(0, len(resources), room))
    return b"".join(pack_segment(APP13, PHOTOSHOP_ID + piece) for piece in pieces)
