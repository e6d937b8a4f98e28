"""Hopping from one marker segment to the next, without reading the data between them.

It is strict. A file that is at all untidy raises `DecodeError` here, and is then read whole.
"""

from collections.abc import Iterator
from typing import NamedTuple

from .._codec.codestream.segments import APP0, APP2, APP11, END_MARKER, SOS, Segment
from .._codec.codestream.sniff import DATA_BOXES
from .._codec.container.attachments import MPF_ID
from .._codec.container.boxes import Placement, piece_of
from ..errors import DecodeError, TooLargeError
from ..limits import MAX_SEGMENTS
from .ranges import Ranges

_READ_AHEAD = 1024  # which holds the tables of a codestream
_LONGEST_PIECE_HEADER = 28


class ReadAhead(Ranges):
    """For one thread that reads many short ranges, mostly in order."""

    def __init__(self, file: Ranges, beginning: bytes = b"") -> None:
        self._file = file
        self.size = file.size
        self._start = 0
        self._data = beginning

    def _read(self, start: int, length: int) -> bytes:
        end = start + length
        held = self._start + len(self._data)
        if not self._start <= start <= end <= held:
            kept = self._data[start - self._start :] if self._start <= start else b""
            first = start + len(kept)
            fetched = self._file.read(first, min(end + _READ_AHEAD, self.size) - first)
            self._start = start
            self._data = kept + fetched
        return self._data[start - self._start : end - self._start]


class FoundBox(NamedTuple):
    kind: str
    instance: int
    placement: Placement


class Headers(NamedTuple):
    """The part of a JPEG up to the data of its first scan."""

    metadata: bytes  # from SOI up to the first table, without data boxes
    tables: bytes  # from there on
    origin: int  # the position of the first table
    data_boxes: list[FoundBox]
    picture_index: int | None  # the position of the multi-picture segment


def read_headers(file: Ranges, start: int = 0) -> Headers:
    metadata = [file.read(start, 2)]
    tables: list[bytes] = []
    origin = None
    boxes = []
    picture_index = None
    for found in hop(file, start + 2):
        if isinstance(found, FoundBox):
            boxes.append(found)
            continue
        if origin is None and found.marker < APP0:
            origin = found.start
        data = file.read(found.start, found.end - found.start)
        if origin is None:
            metadata.append(data)
        else:
            tables.append(data)
        if picture_index is None and found.marker == APP2 and data.startswith(MPF_ID, 4):
            picture_index = found.start
        if found.marker == SOS:
            assert origin is not None
            return Headers(b"".join(metadata), b"".join(tables), origin, boxes, picture_index)
    raise DecodeError("there is no scan")


def hop(file: Ranges, position: int) -> Iterator[Segment | FoundBox]:
    """The segments up to the end marker. Each data box is passed over in one step."""
    for _ in range(MAX_SEGMENTS):
        if file.read(position, 2) == END_MARKER:
            return
        head = file.read(position, 4)
        length = 2 + int.from_bytes(head[2:], "big")
        if head[0] != 0xFF or head[1] in (0, 0xFF) or length < 4:
            raise DecodeError(f"expected a marker at byte {position}")
        if head[1] == APP11:
            head = file.read(position, min(length, _LONGEST_PIECE_HEADER))
        piece = piece_of(head, Segment(head[1], 0, length))
        if piece is None or piece.kind not in DATA_BOXES:
            yield Segment(head[1], position, position + length)
            position += length
            continue
        if piece.number != 1 or not 0 < length - piece.start <= piece.box_size:
            raise DecodeError(f"the pieces of the {piece.kind} box are not in order")
        placement = Placement(position, piece.box_size, length - piece.start)
        yield FoundBox(piece.kind, piece.instance, placement)
        position = placement.end
    raise TooLargeError(f"more than {MAX_SEGMENTS} marker segments")
