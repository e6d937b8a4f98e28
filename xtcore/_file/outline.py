"""A file without its entropy-coded data, put together from as few reads as possible."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias

from .._codec.codestream.segments import END_MARKER, JPEG_SIGNATURE, header_of
from .._codec.codestream.sniff import DATA_BOXES, INDEX_BOX, OVERVIEW_BOX, POINTER_BOX
from .._codec.container import attachments
from .._codec.container.attachments import Attachment
from .._codec.container.boxes import pack_box, read_boxes
from .._codec.container.file import ALPHA, COLOUR, Container
from .._codec.container.index import FileIndex, merging_crc, parse_index, parse_pointer
from .._codec.container.layout import standard_checksum_box
from .._codec.decoder.pipeline import Job
from .._codec.gainmap import files
from .._codec.gainmap.files import GainMap
from .._support.caching import cached_property
from .._support.files import size_of
from ..errors import DecodeError, TooLargeError
from ..limits import MAX_BOXES, MAX_INDEX_BYTES
from .contents import Contents
from .headers import FoundBox, Headers, ReadAhead, hop, read_headers
from .info import Info
from .intervals import IntervalReader
from .ranges import BoxRanges, Ranges

OutlinedBox: TypeAlias = tuple[str, int, bytes]  # type, instance, and what stands for its payload

_CODESTREAM_BOXES = (COLOUR.boxes[2], ALPHA.boxes[0], ALPHA.boxes[2])


class Outline(Contents):
    """It describes the file. With an index it can decode too, and then reads what it needs."""

    def __init__(self, file: Ranges, headers: Headers, tables: bytes, boxes: Iterable[OutlinedBox]):
        self._file = file
        self._headers = headers
        parts = [headers.metadata, tables]
        parts += (b"".join(pack_box(kind, [payload], number)) for kind, number, payload in boxes)
        super().__init__(Container(b"".join([*parts, END_MARKER]), is_outline=True))

    @cached_property
    def info(self) -> Info:
        return replace(self._described(), gain_map=self._gain_map())

    def _gain_map(self) -> GainMap | None:
        """It is found as in any file, in one whose further pictures are cut to their headers."""
        primary = self.container.data
        start = self._headers.picture_index
        index = attachments.read_index(primary)
        pictures = {}
        if index and start is not None:
            for number, (_, size, offset) in enumerate(index.entries[1:], 1):
                place = start + 8 + offset, size
                pictures[Attachment(self._picture_outline(*place), True, number)] = place
                if size_of([each.data for each in pictures]) > self._file.size:
                    raise DecodeError("the pictures overlap")
        found = files.find(attachments.put_together(primary, [*pictures]))
        if found is None:
            if files.is_announced(primary):
                raise DecodeError("the gain map is not listed")
            return None
        place = next(place for each, place in pictures.items() if each.data == found.jpeg)
        return found.fetched_later(lambda: self._file.read(*place))

    def _picture_outline(self, start: int, size: int) -> bytes:
        file = ReadAhead(self._file)
        if file.read(start, 3) != JPEG_SIGNATURE:
            raise DecodeError("a picture is not where the multi-picture index says")
        headers = read_headers(file, start)
        if self._file.read(start + size - 2, 2) != END_MARKER:
            raise DecodeError("a picture does not end where the multi-picture index says")
        return headers.metadata + headers.tables + END_MARKER


class IndexedOutline(Outline):
    def __init__(self, file: Ranges, headers: Headers, index: FileIndex) -> None:
        self._index = index
        base, *boxes = index.streams
        layers = [
            (kind, number, b"".join([*(scan.headers for scan in scans), END_MARKER]))
            for kind, number, _, scans in boxes
            if kind in DATA_BOXES
        ]
        super().__init__(file, headers, b"".join(scan.headers for scan in base.scans), layers)
        self._intervals = IntervalReader(file, headers.origin, index)

    @property
    def layer_sizes(self) -> dict[str, int]:
        base, *boxes = self._index.streams
        sizes = {"base": sum(scan.size for scan in base.scans)}
        for group in self.groups:
            for kind, name in zip(group.role.boxes, group.role.layers, strict=True):
                if found := [box.placement.size for box in boxes if box.kind == kind]:
                    sizes[name] = sum(found)
        return sizes

    @cached_property
    def overviews(self) -> dict[int, Ranges]:
        """By the factor that each is reduced by."""
        return {
            2**number: BoxRanges(self._file, self._headers.origin, place, scans[0].entries[0][1])
            for kind, number, place, scans in self._index.streams
            if kind == OVERVIEW_BOX and 1 <= number <= 16
        }

    def has_sound_entries(self) -> bool:
        """Whether all coded data, with that of the overviews, matches the CRCs in the index."""
        try:
            self._intervals.read_all()
        except DecodeError:
            return False
        return True

    def with_data(self, jobs: list[Job], top: int, bottom: int) -> list[Job]:
        load = self._intervals.with_data
        return [job._replace(layers=[load(x, top, bottom) for x in job.layers]) for job in jobs]


def read_outline(file: Ranges, beginning: bytes) -> Outline:
    """Raises `DecodeError` if only the whole file can say what it holds."""
    ahead = ReadAhead(file, beginning)
    headers = read_headers(ahead)
    found = header_of(headers.metadata)
    small = {box.type: box for box in read_boxes(headers.metadata, found)}
    # With data boxes in the headers, the file has the older layout, or a tool has moved them.
    data_boxes = headers.data_boxes
    if not data_boxes and INDEX_BOX in small:
        if small[INDEX_BOX].size > MAX_INDEX_BYTES:
            raise TooLargeError(f"the index has more than {MAX_INDEX_BYTES} bytes")
        index = parse_index(small[INDEX_BOX].payload)
        _check_index(file, headers, index, merging_crc(headers.metadata, found))
        return IndexedOutline(file, headers, index)
    if not data_boxes and POINTER_BOX in small:
        data_boxes = _boxes_after_scans(ahead, headers, small[POINTER_BOX].payload)
    outline = Outline(file, headers, headers.tables, _outlined(ahead, data_boxes))
    if not data_boxes and any(group.has_data_boxes for group in outline.groups):
        raise DecodeError("nothing says where the layers are")
    return outline


def _check_index(file: Ranges, headers: Headers, index: FileIndex, crc: int) -> None:
    """An index that a tool has carried into another file fails at least one of these tests."""
    end = b"".join([*standard_checksum_box(index.checksum), END_MARKER])
    has_same_headers = (
        index.merging_crc == crc and index.streams[0].scans[0].headers == headers.tables
    )
    end_at = headers.origin + index.end_marker + len(END_MARKER) - len(end)
    if not has_same_headers or file.read(end_at, len(end)) != end:
        raise DecodeError("the index does not fit the file")


def _boxes_after_scans(file: Ranges, headers: Headers, pointer: bytes) -> list[FoundBox]:
    start, end_marker = (headers.origin + position for position in parse_pointer(pointer))
    found = list(hop(file, start))
    if not found or isinstance(found[-1], FoundBox) or found[-1].end != end_marker:
        raise DecodeError("the pointer does not fit the file")
    return [each for each in found if isinstance(each, FoundBox)]


def _outlined(file: Ranges, boxes: Sequence[FoundBox]) -> list[OutlinedBox]:
    """Of a codestream the tables are read, and of a refinement nothing."""
    if len(boxes) > MAX_BOXES:
        raise TooLargeError(f"the file has more than {MAX_BOXES} boxes")
    outlined = []
    for kind, instance, placement in boxes:
        headers = b""
        if kind in _CODESTREAM_BOXES:
            headers = b"".join(read_headers(BoxRanges(file, 0, placement, None))[:2])
        outlined.append((kind, instance, headers + END_MARKER))
    return outlined
