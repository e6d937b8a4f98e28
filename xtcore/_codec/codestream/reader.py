"""From the segments of a codestream to a validated description that the kernels can trust."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ... import _kernels as kernels
from ..._kernels import FIXED_POINT, ZeroSize
from ...errors import DecodeError, TooLargeError, TruncatedError
from ...limits import MAX_SCANS, MAX_TABLE_BYTES
from . import segments, syntax
from .frames import Frame, ScanHeader, parse_frame, parse_scan_header
from .segments import Segment
from .tables import QuantisationTable, parse_huffman, parse_quantisation

NEVER = 2**16  # more MCU rows than any frame has
_ALL_COEFFICIENTS = 2**64 - 1


class Scan(NamedTuple):
    header: ScanHeader
    shift: int  # the position of its lowest bit in a coefficient that has all its hidden bits
    has_dc: bool
    has_ac: bool
    zero_size: ZeroSize
    tables: list[tuple[kernels.HuffmanTable | None, kernels.HuffmanTable | None]]
    restart_interval: int
    entry_period: int  # a restart interval begins with a row once in this many MCU rows
    intervals: kernels.Intervals


class Layer(NamedTuple):
    name: str
    frame: Frame
    quantisation_tables: tuple[QuantisationTable, ...]
    scans: tuple[Scan, ...]
    hidden_bits: int
    transform: int = FIXED_POINT
    shaping: bool = False
    fraction: int = 4  # fractional bits of the decoded planes

    @property
    def precision(self) -> int:
        return self.frame.precision + self.hidden_bits

    @property
    def entry_period(self) -> int:
        return min(math.lcm(*(scan.entry_period for scan in self.scans)), NEVER)

    def without_refinement(self) -> "Layer":
        """The layer as a decoder sees it that knows nothing of hidden bits."""
        hidden = self.hidden_bits
        visible = [s._replace(shift=s.shift - hidden) for s in self.scans if s.shift >= hidden]
        return self._replace(scans=tuple(visible), hidden_bits=0)


class Output(NamedTuple):
    """How merged values become samples: clip, keep `depth` bits, then look up or convert."""

    depth: int
    low: int = -(2**31)
    high: int = 2**31 - 1
    is_half: bool = False
    is_float: bool = False
    table: NDArray[Any] | None = None


def find_frame(stream: kernels.Stream, found: Sequence[Segment], name: str) -> Frame:
    """The frame header, with the height from the DNL segment if it has none."""
    headers = [segment for segment in found if segment.marker in segments.FRAMES]
    if not headers:
        raise TruncatedError(f"{name}: the data ends before the frame header")
    if len(headers) > 1:
        raise DecodeError(f"{name}: more than one frame header")
    try:
        frame = parse_frame(headers[0].marker, headers[0].payload(stream))
    except DecodeError as error:
        raise type(error)(f"{name}: {error}") from None
    if frame.height == 0:
        lines = next((s.payload(stream) for s in found if s.marker == segments.DNL), b"")
        if len(lines) != 2 or not any(lines):
            raise DecodeError(f"{name}: the frame has a height of 0, and no DNL segment gives one")
        frame = frame._replace(height=int.from_bytes(lines, "big"))
    return frame


def read_layer(
    name: str,
    frame: Frame,
    stream: kernels.Stream,
    found: Iterable[Segment],
    hidden_bits: int = 0,
    refinements: Iterable[kernels.Stream] = (),
    partial: bool = False,
    implied_tables: bytes = b"",
    is_outline: bool = False,
) -> Layer:
    """`partial` admits a progression that leaves out bits, as T.81 does; JPEG XT has no use for
    that, so there it means that something was lost.

    An outline has no entropy-coded data, and may lack all scans but the first.
    """
    reader = _Reader(frame, hidden_bits, is_outline)
    reader.huffman.update(parse_huffman(implied_tables))
    try:
        reader.read(stream, found, hidden=False)
        for scans in refinements:
            reader.read(scans, syntax.checked_segments(scans, 0, "refinement"), hidden=True)
        if is_outline:
            reader.choose_tables(range(len(frame.sampling)))
        else:
            _check_complete(reader.scans, frame, hidden_bits, partial)
    except DecodeError as error:
        raise type(error)(f"{name}: {error}") from None
    tables = tuple(reader.component_tables[c] for c in range(len(frame.sampling)))
    return Layer(name, frame, tables, tuple(reader.scans), hidden_bits)


class _Reader:
    """The tables in force, and how far each coefficient has been coded."""

    def __init__(self, frame: Frame, hidden_bits: int, is_outline: bool) -> None:
        self.frame = frame
        self.is_outline = is_outline
        self.hidden_bits = hidden_bits
        self.quantisation: dict[int, QuantisationTable] = {}
        self.huffman: dict[int, bytes | kernels.HuffmanTable] = {}
        self.table_bytes = 0
        self.restart_interval = 0
        self.component_tables: dict[int, QuantisationTable] = {}
        self.scans: list[Scan] = []
        # For each component, and each bit position, the coefficients coded down to there.
        self.progress = [[0] * 21 for _ in frame.sampling]

    def read(self, stream: kernels.Stream, found: Iterable[Segment], hidden: bool) -> None:
        for segment in found:
            if segment.intervals is not None:
                self.add_scan(segment.payload(stream), segment.intervals, hidden)
            elif segment.marker in (segments.DHT, segments.DQT, segments.DRI):
                self.add_tables(segment.marker, segment.payload(stream))
            elif hidden and segment.marker not in (segments.DNL, segments.EOI):
                raise DecodeError(f"a refinement box holds the marker ff {segment.marker:02x}")

    def add_tables(self, marker: int, payload: bytes) -> None:
        self.table_bytes += len(payload) + 4
        if self.table_bytes > MAX_TABLE_BYTES:
            raise TooLargeError(f"more than {MAX_TABLE_BYTES} bytes of tables")
        if marker == segments.DHT:
            self.huffman.update(parse_huffman(payload))
        elif marker == segments.DQT:
            self.quantisation.update(parse_quantisation(payload))
        elif len(payload) == 2:
            self.restart_interval = int.from_bytes(payload, "big")
        else:
            raise DecodeError(f"the restart interval has {len(payload)} bytes")

    def add_scan(self, payload: bytes, intervals: kernels.Intervals, hidden: bool) -> None:
        if len(self.scans) == MAX_SCANS:
            raise TooLargeError(f"more than {MAX_SCANS} scans")
        frame, restart = self.frame, self.restart_interval
        header, selectors = parse_scan_header(payload, frame, hidden)
        shift = header.low_bit if hidden else header.low_bit + self.hidden_bits
        if hidden and shift >= self.hidden_bits:
            raise DecodeError(f"a refinement scan codes bit {shift} of {self.hidden_bits} hidden")
        self.advance(header, shift)
        has_dc, has_ac = header.has_dc(frame), header.has_ac(frame)
        per_row = frame.units(header.components)[0]
        if not self.is_outline:
            check_length(frame, header, restart, intervals.size, intervals.count)
        if intervals.out_of_order or (intervals.count > 1 and not restart):
            raise DecodeError("a scan's restart markers are out of sequence")
        needs_dc_table = has_dc and not header.high_bit
        tables = [
            (
                self.table(0, selector >> 4) if needs_dc_table else None,
                self.table(1, selector & 15) if has_ac else None,
            )
            for selector in selectors
        ]
        period = restart // math.gcd(restart, per_row) if restart else NEVER
        zero_size = header.zero_size(frame)
        self.scans.append(
            Scan(header, shift, has_dc, has_ac, zero_size, tables, restart, period, intervals)
        )

    def advance(self, header: ScanHeader, shift: int) -> None:
        band = header.band
        for c in header.components:
            progress = self.progress[c]
            if band & ~progress[shift + 1] if header.high_bit else band & sum(progress):
                raise DecodeError(
                    f"the scan of coefficients {header.first} to {header.last} at bit {shift} "
                    "is repeated, or the one before it is missing"
                )
            progress[shift + 1] &= ~band
            progress[shift] |= band
        self.choose_tables(header.components)

    def choose_tables(self, components: Iterable[int]) -> None:
        """A component keeps the quantisation table that is in force at its first scan."""
        for c in components:
            if c not in self.component_tables:
                number = self.frame.table_numbers[c]
                if number not in self.quantisation:
                    raise DecodeError(f"quantisation table {number} is not defined")
                self.component_tables[c] = self.quantisation[number]

    def table(self, is_ac: int, number: int) -> kernels.HuffmanTable:
        table = self.huffman.get(is_ac << 4 | number)
        if table is None:
            raise DecodeError(f"{'AC' if is_ac else 'DC'} Huffman table {number} is not defined")
        if isinstance(table, bytes):
            table = self.huffman[is_ac << 4 | number] = kernels.HuffmanTable(table, not is_ac)
        return table


def check_length(frame: Frame, header: ScanHeader, restart: int, size: int, intervals: int) -> None:
    """Every block costs a DC bit, so a small file cannot make us allocate a large image."""
    if (header.has_dc(frame) and frame.blocks(header.components) > 8 * size) or (
        restart and frame.units(header.components)[1] > restart * intervals
    ):
        raise TruncatedError(f"a scan is too short for {frame.width} x {frame.height} pixels")


def _check_complete(scans: Sequence[Scan], frame: Frame, hidden_bits: int, partial: bool) -> None:
    for c in range(len(frame.sampling)):
        begun = finished = 0
        for scan in scans:
            band = scan.header.band if c in scan.header.components else 0
            begun, finished = begun | band, finished | band * (scan.shift == 0)
        if finished != _ALL_COEFFICIENTS and not (partial and begun & 1):
            refined = hidden_bits and begun == _ALL_COEFFICIENTS
            raise TruncatedError(
                f"{'refinement ' if refined else ''}scans of component {c} are missing"
            )
