"""What follows the end of a JPEG, and the multi-picture index (MPF, CIPA DC-007) that lists it."""

import re
import struct
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from ..._support.caching import once_per_job
from ...errors import TooLargeError
from ...limits import MAX_PICTURES
from ..codestream import segments
from ..codestream.segments import (
    APP2,
    EOI,
    JPEG_SIGNATURE,
    SOS,
    Segment,
    from_header,
    header_of,
    pack_segment,
)

MPF_ID, ISO_GAIN_MAP_ID = b"MPF\0", b"urn:iso:std:iso:ts:21496:-1\0"
_ENTRIES_TAG, _ENTRY_SIZE, _PRIMARY = 0xB002, 16, 0x030000
_PADDING = re.compile(rb"\0*")
_PICTURE_START = re.compile(rb"\xff\xd8\xff(?:[\xc0-\xff]|\Z)")
_SEARCHES = 32  # for a picture that is not where the index says


class Attachment(NamedTuple):
    """A JPEG, or the bytes between two or after the last: padding, a video, a maker's own data."""

    data: bytes
    is_picture: bool = False
    entry: int | None = None  # its place in the index

    @property
    def is_data(self) -> bool:
        """Whether it is neither a picture nor padding."""
        return not self.is_picture and bool(self.data.strip(b"\0\xff"))


class Index(NamedTuple):
    segment: Segment
    order: str  # of bytes, for `struct`
    table: int  # the position of the entries
    entries: list[tuple[int, int, int]]  # attributes, size, offset

    @property
    def origin(self) -> int:
        """Of the offsets."""
        return self.segment.start + 8

    def moved(self, distance: int) -> "Index":
        marker, start, end, _ = self.segment
        segment = Segment(marker, start + distance, end + distance)
        return self._replace(segment=segment, table=self.table + distance)


def find_segment(data: bytes, marker: int, signature: bytes) -> Segment | None:
    return from_header(_first_segment, data, marker, signature)


def _first_segment(
    data: bytes, header: Sequence[Segment], marker: int, signature: bytes
) -> Segment | None:
    found = (s for s in header if s.marker == marker)
    return next((s for s in found if data.startswith(signature, s.start + 4, s.end)), None)


def read_index(data: bytes) -> Index | None:
    """None if there is none, or none that can be read."""
    if (segment := find_segment(data, APP2, MPF_ID)) is None:
        return None
    tiff = data[segment.start + 8 : segment.end]
    order = "<" if tiff.startswith(b"II") else ">"
    try:
        (start,) = struct.unpack_from(order + "I", tiff, 4)
        (count,) = struct.unpack_from(order + "H", tiff, start)
        tags = struct.iter_unpack(order + "HHII", tiff[start + 2 : start + 2 + 12 * count])
        size, table = {tag: place for tag, _, *place in tags}[_ENTRIES_TAG]
        entries = list(struct.iter_unpack(order + "III4x", tiff[table : table + size]))
    except (struct.error, KeyError):
        return None
    if len(entries) > MAX_PICTURES:
        raise TooLargeError(f"the multi-picture index lists more than {MAX_PICTURES} pictures")
    return Index(segment, order, segment.start + 8 + table, entries) if entries else None


def end_of_picture(data: bytes, start: int = 0) -> int | None:
    """Sizes in the index are often wrong, so the picture is walked. None if it is cut."""
    header = () if start else header_of(data)
    position = header[-1].end if header else start + 2
    found = segments.walk(lambda at, length: data[at : at + length], position)
    return next((segment.end for segment in found if segment.marker == EOI), None)


_end_of_first = once_per_job(end_of_picture)


def take_apart(data: bytes, expects_picture: bool = False) -> tuple[bytes, list[Attachment]]:
    """The first picture, and all that follows it.

    A picture counts if the index has its place, or if it directly follows another. Only one that
    is missing is searched for, since a video or a maker's data may hold JPEGs of their own.
    """
    position = _end_of_first(data) or len(data)
    primary, index = data[:position], read_index(data)
    listed = list(enumerate(index.entries))[1:] if index else []
    places = {index.origin + entry[2]: number for number, entry in listed} if index else {}
    starts = sorted(at for at in places if at >= position and data.startswith(JPEG_SIGNATURE, at))
    lost = sorted({number for number, _ in listed} - {places[at] for at in starts})
    attachments: list[Attachment] = []
    searches = iter(range(_SEARCHES))  # for the whole file, since each may walk all of it
    for _ in range(MAX_PICTURES):
        starts = [at for at in starts if at >= position]
        limit = starts[0] if starts else len(data)
        must_search = bool(lost) or (expects_picture and not (attachments or starts))
        entry, start = (
            None,
            _unlisted_picture(data, position, limit, searches if must_search else ()),
        )
        if start is not None:
            entry = lost.pop(0) if lost else None
        elif starts:
            entry, start = places[limit], limit
        else:
            break
        end = end_of_picture(data, start) or len(data)
        attachments += [Attachment(data[position:start]), Attachment(data[start:end], True, entry)]
        position = end
    attachments.append(Attachment(data[position:]))
    return primary, [attachment for attachment in attachments if attachment.data]


def _unlisted_picture(data: bytes, start: int, limit: int, searches: Iterable[int]) -> int | None:
    padding = _PADDING.match(data, start, limit)
    start = padding.end() if padding else start
    if _PICTURE_START.match(data, start, limit):
        return start
    for _ in searches:
        if (start := data.find(JPEG_SIGNATURE, start + 1, limit)) < 0:
            break
        position = start + 2
        for segment in segments.walk(lambda at, length: data[at : at + length], position):
            if segment.start != position:  # chance bytes
                break
            if segment.marker == SOS:
                return start
            position = segment.end
    return None


def put_together(primary: bytes, attachments: Sequence[Attachment]) -> bytes:
    """The file, with the sizes and offsets of its index made right."""
    return with_index_updated(primary, read_index(primary), attachments)


def with_index_updated(
    primary: bytes, index: Index | None, attachments: Sequence[Attachment]
) -> bytes:
    """`put_together`, given the picture's index."""
    if index is None:
        return b"".join([primary, *(attachment.data for attachment in attachments)])
    header = bytearray(primary[: index.segment.end])
    struct.pack_into(index.order + "I", header, index.table + 4, len(primary))
    starts = accumulate((len(each.data) for each in attachments), initial=len(primary))
    for start, (data, _, entry) in zip(starts, attachments, strict=False):
        if start + len(data) >= 2**32:
            raise ValueError("a file with several pictures cannot exceed 4 GiB")
        if entry is not None and entry < len(index.entries):
            place = index.table + _ENTRY_SIZE * entry + 4
            struct.pack_into(index.order + "II", header, place, len(data), start - index.origin)
    rest = memoryview(primary)[len(header) :]
    return b"".join([header, rest, *(attachment.data for attachment in attachments)])


def new_index(
    old: Index | None, attachments: Sequence[Attachment]
) -> tuple[bytes, list[Attachment]]:
    """The segment that lists these pictures, for `put_together` to fill in; and their places."""
    kinds, numbered = [_PRIMARY], []
    for each in attachments:
        numbered.append(each._replace(entry=len(kinds)) if each.is_picture else each)
        if each.is_picture:
            kind = old.entries[each.entry][0] & 0xFFFFFF if old and each.entry else 0
            kinds.append(0 if kind == _PRIMARY else kind)  # browsers allow only one
    tags = struct.pack(">HHI4s", 0xB000, 7, 4, b"0100") + struct.pack(
        ">HHIIHHII", 0xB001, 4, 1, len(kinds), _ENTRIES_TAG, 7, _ENTRY_SIZE * len(kinds), 50
    )
    entries = b"".join(struct.pack(">I12x", kind) for kind in kinds)
    payload = MPF_ID + b"MM\0*\0\0\0\x08\0\3" + tags + bytes(4) + entries
    return pack_segment(APP2, payload) if len(kinds) > 1 else b"", numbered
