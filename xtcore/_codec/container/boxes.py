"""Boxes, and the APP11 segments that carry them in pieces."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ... import _kernels as kernels
from ...errors import DecodeError, TooLargeError, TruncatedError
from ...limits import MAX_BOX_DEPTH, MAX_BOXES
from ..codestream.segments import APP11, JPEG_SIGNATURE, MAX_PAYLOAD, Segment, walk_bytes
from ..codestream.sniff import XT_BOXES

SUPERBOXES = ("SPEC", "ASPC", "jumb")
_PIECE_HEADER = struct.Struct(">2sHII4s")  # "JP", instance, sequence number, length, type
# The tools of C2PA refuse a file that has a piece with fewer bytes before its first scan.
SHORTEST_PIECE = 12

Span = tuple[int, int]


@dataclass(slots=True)
class Box:
    """A box of the file. `size` is the length of its payload, as its header declares it."""

    type: str
    instance: int  # tells boxes of one type apart; 0 inside a superbox
    size: int
    children: tuple["Box", ...] = ()
    _data: bytes = field(default=b"", repr=False, compare=False)
    _spans: Sequence[Span] = field(default=(), repr=False, compare=False)
    _is_contradictory: bool = field(default=False, repr=False, compare=False)

    @property
    def payload(self) -> bytes:
        if len(self._spans) == 1 and self._spans[0][1] - self._spans[0][0] == self.size:
            return self._data[slice(*self._spans[0])]
        return self.stream().read(0, self.size)

    def stream(self) -> kernels.Stream:
        """The payload without a copy. Raises `DecodeError` if pieces are missing or left over."""
        if self._is_contradictory:
            raise DecodeError(f"the pieces of the {self.type} box contradict each other")
        stream = kernels.Stream(self._data, self._spans)
        if stream.size != self.size:
            kind = TruncatedError if stream.size < self.size else DecodeError
            raise kind(f"the {self.type!a} box has {stream.size} bytes instead of {self.size}")
        return stream

    def crc(self) -> int:
        """The CRC-32 of the payload. Raises as `stream` does."""
        if len(self._spans) == 1:
            return kernels.crc32(self.payload)
        return self.stream().crc(0, self.size)


class Placement(NamedTuple):
    """Where a box lies whose pieces are adjacent and, but for the last, of one size."""

    position: int  # of its first segment
    size: int  # of its payload
    piece_size: int

    @classmethod
    def of_new_box(cls, position: int, size: int) -> "Placement":
        """As `pack_box` cuts it."""
        piece_size = MAX_PAYLOAD + 4 - cls(position, size, 1).overhead
        while size > piece_size and 0 < size % piece_size < SHORTEST_PIECE:
            piece_size -= 1
        return cls(position, size, piece_size)

    @property
    def overhead(self) -> int:
        """The bytes of each segment before its piece."""
        return 4 + _PIECE_HEADER.size + 8 * (self.size + 8 >= 2**32)

    @property
    def end(self) -> int:
        return self.position + self.size + self.overhead * -(-self.size // self.piece_size)

    def in_file(self, offset: int) -> int:
        """The position of a byte of the payload."""
        return self.position + offset + self.overhead * (offset // self.piece_size + 1)


class Piece(NamedTuple):
    """What a segment says about its part of a box."""

    kind: str
    instance: int
    number: int
    box_size: int
    start: int  # of its part of the payload
    end: int


def box_type(data: bytes, segment: Segment) -> str | None:
    """The type of the box that a segment holds a piece of, if it holds one."""
    piece = piece_of(data, segment)
    return piece.kind if piece else None


def piece_of(data: bytes, segment: Segment) -> Piece | None:
    marker, position, end, _ = segment
    start = position + 4 + _PIECE_HEADER.size
    if marker != APP11 or start > end or start > len(data):
        return None
    signature, instance, number, length, kind = _PIECE_HEADER.unpack_from(data, position + 4)
    if signature != b"JP":
        return None
    size = length - 8
    if length == 1 and start + 8 <= end:
        start, size = start + 8, int.from_bytes(data[start : start + 8], "big") - 16
    return Piece(kind.decode("latin-1"), instance, number, size, start, end)


def read_boxes(data: bytes, segments: Iterable[Segment]) -> tuple[Box, ...]:
    """The top-level boxes, in the order in which they begin."""
    return boxes_from(data, [piece for s in segments if (piece := piece_of(data, s))])


def boxes_from(data: bytes, pieces: Iterable[Piece]) -> tuple[Box, ...]:
    """`read_boxes`, for pieces that have been found already."""
    by_box: dict[tuple[str, int], list[Piece]] = {}
    for piece in pieces:
        by_box.setdefault(piece[:2], []).append(piece)
    budget = iter(range(MAX_BOXES))
    return tuple([_add_children(_joined(data, own), 1, budget) for own in by_box.values()])


def _joined(data: bytes, pieces: list[Piece]) -> Box:
    pieces.sort()
    kind, instance, _, size, start, end = pieces[0]
    if len(pieces) == 1:
        return Box(kind, instance, size, (), data, [(start, end)])
    box = Box(kind, instance, size, (), data, [(piece.start, piece.end) for piece in pieces])
    if kind in XT_BOXES:  # only reading the box raises, so that the base can still be had
        has_one_size = all(piece.box_size == size for piece in pieces)
        has_twins = len({piece.number for piece in pieces}) < len(pieces)
        box._is_contradictory = has_twins or not has_one_size
    return box


def boxes_in(segments: bytes) -> tuple[Box, ...]:
    """`read_boxes` for a run of segments that we have packed."""
    data = JPEG_SIGNATURE[:2] + segments
    return read_boxes(data, walk_bytes(data))


def _add_children(box: Box, depth: int, budget: Iterator[int]) -> Box:
    if next(budget, None) is None:
        raise TooLargeError(f"the file has more than {MAX_BOXES} boxes")
    if box.type not in SUPERBOXES or depth == MAX_BOX_DEPTH:
        return box
    try:
        # Only the outermost superbox can be in pieces, and only it is copied.
        whole = box if depth > 1 else Box("", 0, box.size, (), box.payload, [(0, box.size)])
        box.children = tuple(_add_children(b, depth + 1, budget) for b in _split(whole, box.type))
    except DecodeError as error:
        # Another standard's damaged box is no reason to refuse the image.
        if box.type in XT_BOXES or isinstance(error, TooLargeError):
            raise
    return box


def _split(superbox: Box, name: str) -> Iterator[Box]:
    data, (position, end) = superbox._data, superbox._spans[0]
    while position < end:
        start, length = position + 8, int.from_bytes(data[position : position + 4], "big")
        if length == 1:
            start, length = start + 8, int.from_bytes(data[start : start + 8], "big")
        if not start <= position + length <= end:
            raise DecodeError(f"a box inside {name} has the length {length}")
        kind = data[position + 4 : position + 8].decode("latin-1")
        position += length
        yield Box(kind, 0, position - start, (), data, [(start, position)])


def inner_boxes(data: bytes, name: str) -> Iterator[Box]:
    """A run of boxes that are not in pieces. `name` is for messages."""
    return _split(Box("", 0, len(data), (), data, [(0, len(data))]), name)


def pack_inner_box(kind: str, payload: bytes) -> bytes:
    return struct.pack(">I4s", len(payload) + 8, kind.encode()) + payload


def pack_box(kind: str, chunks: Sequence[bytes], instance: int = 1) -> Iterator[bytes | memoryview]:
    """The APP11 segments of a box whose payload is `chunks`, in fragments that copy nothing."""
    left = sum(map(len, chunks))
    length, long_length = left + 8, b""
    if length >= 2**32:
        length, long_length = 1, (left + 16).to_bytes(8, "big")
    number = room = 0
    piece_size = Placement.of_new_box(0, left).piece_size
    for whole_chunk in chunks:
        chunk = memoryview(whole_chunk)
        while chunk:
            if not room:
                number += 1
                header = _PIECE_HEADER.pack(b"JP", instance, number, length, kind.encode())
                header += long_length
                room = min(left, piece_size)
                left -= room
                yield struct.pack(">BBH", 0xFF, APP11, 2 + len(header) + room) + header
            fragment, chunk = chunk[:room], chunk[room:]
            room -= len(fragment)
            yield fragment
