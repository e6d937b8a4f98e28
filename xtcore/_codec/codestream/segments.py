"""Markers, and the walk from one marker segment to the next (T.81 annex B)."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

from ..._support.caching import once_per_job
from ...errors import TooLargeError
from ...limits import MAX_SEGMENTS

if TYPE_CHECKING:  # the plugins walk headers before they need NumPy or the kernels
    from ... import _kernels as kernels

Result = TypeVar("Result")
Read: TypeAlias = Callable[[int, int], bytes]  # so many bytes from a position, or all there are

BASELINE, EXTENDED, PROGRESSIVE = 0xC0, 0xC1, 0xC2
BYPASS_SEQUENTIAL, BYPASS_PROGRESSIVE, LARGE_RANGE = 0xB1, 0xB2, 0xB3
DHT, RST0, SOI, EOI, SOS, DQT, DNL, DRI = 0xC4, 0xD0, 0xD8, 0xD9, 0xDA, 0xDB, 0xDC, 0xDD
APP0, APP1, APP2, APP11, APP13, APP14, APP15 = 0xE0, 0xE1, 0xE2, 0xEB, 0xED, 0xEE, 0xEF
COM = 0xFE

LEGACY_FRAMES = (BASELINE, EXTENDED, PROGRESSIVE)
FRAMES = (*LEGACY_FRAMES, BYPASS_SEQUENTIAL, BYPASS_PROGRESSIVE, LARGE_RANGE)
MAX_PAYLOAD = 65533

JPEG_SIGNATURE = b"\xff\xd8\xff"
END_MARKER = bytes((0xFF, EOI))

# After FF: a stuffed zero, a fill byte, and the restart markers, which belong to a scan's data.
_NO_MARKERS = frozenset((0, 0xFF, *range(RST0, SOI)))
_MARKER = re.compile(b"\xff[^%b]" % bytes(_NO_MARKERS))
_SEARCHED_BYTES = 4096


class Segment(NamedTuple):
    marker: int
    start: int  # of the marker
    end: int  # of the payload
    intervals: kernels.Intervals | None = None  # the entropy-coded data that follows an SOS

    def payload(self, stream: kernels.Stream) -> bytes:
        return stream.read(self.start + 4, self.end - self.start - 4)


def walk(
    read: Read,
    position: int,
    find_intervals: Callable[[int], kernels.Intervals | None] | None = None,
    known: Sequence[Segment] = (),
) -> Iterator[Segment]:
    """The segments from `position` up to and including EOI, however damaged.

    Whatever lies between two is passed over, and the last may end beyond the data. `find_intervals`
    delimits the data of a scan, which is otherwise searched like any other gap. The first
    segments, if they are `known`, are not read again.
    """
    if known:
        yield from known
        position = known[-1].end
    for _ in range(MAX_SEGMENTS - len(known)):
        head = read(position, 4)
        if len(head) < 4 or head[0] != 0xFF or head[1] in _NO_MARKERS:
            if (found := _next_marker(read, position)) is None:
                return
            position, head = found, read(found, 4).ljust(4, b"\xff")
        marker = head[1]
        if marker == EOI:
            yield Segment(EOI, position, position + 2)
            return
        end = position + 2 + (head[2] << 8 | head[3])
        intervals = find_intervals(end) if marker == SOS and find_intervals else None
        yield Segment(marker, position, end, intervals)
        position = intervals.end if intervals else end
    raise TooLargeError(f"more than {MAX_SEGMENTS} marker segments")


def walk_bytes(data: bytes) -> Iterator[Segment]:
    """`walk` over a file in memory; nothing if it is not a JPEG."""
    position = 2 if data.startswith(JPEG_SIGNATURE[:2]) else len(data)  # junk may follow
    return walk(lambda start, length: data[start : start + length], position)


class _Header:
    """The whole segments before the first scan, and what has been found out about them.

    A file shares these with its first picture, and with any edit of it that leaves them alone.
    """

    def __init__(self, data: bytes) -> None:
        self.segments: list[Segment] = []
        self.results: dict[Any, Any] = {}
        self._bytes = memoryview(data)
        self._has_scan = False
        for segment in walk_bytes(data):
            if segment.marker == SOS:
                self._bytes = self._bytes[: segment.start + 2]
                self._has_scan = True
            if segment.marker in (SOS, EOI) or segment.end > len(data):
                break
            self.segments.append(segment)

    def begins(self, data: bytes) -> bool:
        return data.startswith(self._bytes) and (self._has_scan or len(data) == len(self._bytes))


_header = once_per_job(_Header, _Header.begins)


def header_of(data: bytes) -> Sequence[Segment]:
    """The whole segments before the first scan."""
    return _header(data).segments


def from_header(parse: Callable[..., Result], data: bytes, *arguments: Any) -> Result:
    """`parse(data, header_of(data), *arguments)`, once in a job. It reads only these segments."""
    header = _header(data)
    key = parse, arguments
    if key not in header.results:
        header.results[key] = parse(data, header.segments, *arguments)
    return header.results[key]


def _next_marker(read: Read, position: int) -> int | None:
    while len(chunk := read(position, _SEARCHED_BYTES)) > 1:
        if found := _MARKER.search(chunk):
            return position + found.start()
        position += len(chunk) - 1
    return None


def starts_with_marker(data: bytes) -> bool:
    """Restart markers do not count, as they belong to the data of a scan."""
    return bool(_MARKER.match(data))


def pack_segment(marker: int, payload: bytes) -> bytes:
    return bytes((0xFF, marker)) + (len(payload) + 2).to_bytes(2, "big") + payload
