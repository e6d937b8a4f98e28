"""Encoding one layer: bands of rows to tokens, tokens to Huffman tables, and both to bytes."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .... import _kernels as kernels
from ...._kernels import FIXED_POINT, Rounding
from ...._support.parallel import Result, map_in_threads
from ...codestream import segments, syntax
from ...codestream.frames import Frame
from ...codestream.reader import Layer, read_layer
from ...codestream.tables import QuantisationTable, pack_huffman, pack_quantisation
from ..planning import constants as tuned
from ..planning.scans import PlannedScan
from ..planning.sensitivity import EVEN, Sensitivity

SEPARATE = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
_RESTART_MARKERS = [bytes((0xFF, segments.RST0 + number)) for number in range(8)]
_SELECTORS = (0x00, 0x01, 0x10, 0x11)  # of the kernels' four table slots


class OutOfRange(Exception):
    """A layer cannot hold its samples or coefficients; the planner has to try another way."""


class LayerPlan(NamedTuple):
    frame: Frame
    quantisation_tables: Sequence[QuantisationTable]
    scans: Sequence[PlannedScan]
    make_source: Callable[[], kernels.TileSource]
    hidden_bits: int = 0
    transform: int = FIXED_POINT
    quantiser: Rounding = Rounding.ROUND
    to_rgb: Sequence[float] = SEPARATE  # from the planes to what the source's weights apply to
    rates: Sequence[NDArray[np.float32]] = ()
    typical_rates: tuned.TypicalRates = tuned.TypicalRates()
    sensitivity: Sensitivity = EVEN
    is_base: bool = False


class CodedLayer(NamedTuple):
    """Lists of fragments, which are joined only once, into the file."""

    plan: LayerPlan
    codestream: list[bytes]  # from DQT to EOI
    refinements: list[list[bytes]]
    checksum: int = 0  # of the entropy-coded parts of `codestream`, if it is a base
    given: Layer | None = None  # another encoder's layer, which stays in its own file

    @classmethod
    def of_given(cls, layer: Layer, codestream: Sequence[bytes] = ()) -> "CodedLayer":
        no_source: Any = None
        checksum = 0
        for scan in layer.scans:
            checksum = scan.intervals.update_checksum(checksum)
        plan = LayerPlan(layer.frame, layer.quantisation_tables, (), no_source)
        return cls(plan, [*codestream], [], checksum, layer)

    @property
    def size(self) -> int:
        return sum(len(part) for parts in (self.codestream, *self.refinements) for part in parts)

    def reopen(self) -> Layer:
        """The layer as the decoder reads it, which closes the loop by construction."""
        if self.given:
            return self.given
        for parts in self.codestream, *self.refinements:
            parts[:] = [b"".join(parts)]  # in place, so that a large image is not held twice
        stream, plan = kernels.Stream(self.codestream[0]), self.plan
        layer = read_layer(
            "base",
            plan.frame,
            stream,
            syntax.checked_segments(stream, 0, "base"),
            plan.hidden_bits,
            [kernels.Stream(parts[0]) for parts in self.refinements],
        )
        return layer._replace(transform=plan.transform)


def make_frame(
    marker: int, precision: int, shape: tuple[int, ...], luma_sampling: tuple[int, int] = (1, 1)
) -> Frame:
    height, width, components = shape
    sampling = (luma_sampling, (1, 1), (1, 1)) if components == 3 else ((1, 1),)
    numbers = bytes(range(components))
    return Frame(marker, precision, width, height, sampling, b"\1\2\3"[:components], numbers)


def band_rows(frame: Frame) -> int:
    """A multiple of 16, and never more than 65535 blocks."""
    return max(32, -(-tuned.BAND_PIXELS // (16 * max(frame.width, 8))) * 16)


def spread_bands(frame: Frame, rows: int, pixels: int) -> range:
    """The tops of evenly spread bands of `rows` rows that have about `pixels` pixels in all."""
    stride = max(1, round(frame.width * frame.height / pixels))
    stride = min(stride, -(-frame.height // rows))
    return range((stride - 1) // 2 * rows, frame.height, stride * rows)


def count_symbols(plan: LayerPlan, pixels: int, threads: int) -> NDArray[np.int64]:
    """The symbols of each scan in a sample of thin bands, scaled to the whole image."""
    frame, rows = plan.frame, 16
    tops = spread_bands(frame, rows, pixels)
    counts = sum(_map_bands(plan, tops, rows, threads, lambda tokens: tokens.count()))
    covered = sum(min(rows, frame.height - top) for top in tops)
    return np.asarray(counts) * frame.height // covered


def estimate_sizes(counts: NDArray[np.int64]) -> list[float]:
    """The bytes of each scan with these symbols, its header and tables included."""
    sizes = []
    for scan in counts:
        definitions, _, bits = _make_tables(scan)
        sizes.append((bits + int(scan[-1])) / 8 + 14 + sum(map(len, definitions.values())))
    return sizes


def encode_layer(plan: LayerPlan, threads: int) -> CodedLayer:
    frame, rows = plan.frame, band_rows(plan.frame)
    counted_pixels = tuned.COUNTED_PIXELS // (1 if plan.quantiser >= Rounding.RUNS else 2)
    tops, counted = range(0, frame.height, rows), spread_bands(frame, rows, counted_pixels)
    held = _map_bands(plan, counted, rows, threads, lambda tokens: (tokens, tokens.count()))
    counts = np.asarray(sum(band_counts for _, band_counts in held))
    if len(counted) < len(tops):
        for scan, scan_counts in zip(plan.scans, counts, strict=True):
            scan_counts[:] = 4 * scan_counts + _possible_symbols(plan, scan)
    tables = [_make_tables(scan_counts) for scan_counts in counts]
    codes = np.array([scan_codes for _, scan_codes, _ in tables])
    waiting = {top: tokens for top, (tokens, _) in zip(counted, held, strict=True)}
    del held
    bands = _map_bands(plan, tops, rows, threads, lambda tokens: tokens.write(codes), waiting)
    return _lay_out(plan, rows, [definitions for definitions, _, _ in tables], bands)


def _map_bands(
    plan: LayerPlan,
    tops: range,
    rows: int,
    threads: int,
    finish: Callable[[kernels.Tokens], Result],
    waiting: dict[int, kernels.Tokens] | None = None,
) -> list[Result]:
    def make_worker() -> Callable[[int], Result]:
        encoder = kernels.LayerEncoder(plan, plan.make_source())

        def work(top: int) -> Result:
            if waiting and top in waiting:
                return finish(waiting.pop(top))
            tokens = encoder.encode_band(top, top + rows)
            if encoder.out_of_range:
                raise OutOfRange
            return finish(tokens)

        return work

    return map_in_threads(make_worker, tops, threads)


def _make_tables(counts: NDArray[np.int64]) -> tuple[dict[int, bytes], NDArray[np.uint32], int]:
    """A scan's table definitions by selector, its codes, and the bits that those take."""
    definitions, codes, total = {}, np.zeros(kernels.SYMBOL_COUNT, np.uint32), 0
    for slot, selector in enumerate(_SELECTORS):
        symbols = slice(256 * slot, 256 * slot + 256)
        definition, bits = kernels.make_huffman_table(counts[symbols], codes[symbols])
        if definition:
            definitions[selector] = definition
            total += bits
    return definitions, codes, total


def _possible_symbols(plan: LayerPlan, scan: PlannedScan) -> NDArray[np.bool_]:
    """Those that a band outside the sample might need."""
    frame, header = plan.frame, scan.header
    possible = np.zeros(kernels.SYMBOL_COUNT, bool)
    dc, ac = possible[:-1].reshape(2, 2, 16, 16)[:, : min(len(header.components), 2)]
    largest_size = frame.precision + 2 if frame.marker in segments.LEGACY_FRAMES else 15
    if header.has_dc(frame) and not header.high_bit:
        dc[:, 0, : largest_size + 2] = True
    if header.has_ac(frame):
        ac[:, :, 1 : 2 if header.high_bit else largest_size + 1] = True
        ac[:, slice(None) if header.zero_size(frame) else [0, 15], 0] = True
    return possible


def _lay_out(
    plan: LayerPlan, rows: int, tables: list[dict[int, bytes]], bands: list[list[bytes]]
) -> CodedLayer:
    distinct = list(dict.fromkeys(plan.quantisation_tables))
    frame = plan.frame._replace(table_numbers=bytes(map(distinct.index, plan.quantisation_tables)))
    coded = CodedLayer(plan._replace(frame=frame), [pack_quantisation(distinct), frame.pack()], [])
    mcu_rows, interval, checksum = rows // (8 * frame.largest_sampling[1]), 0, 0
    for index, (header, shift) in enumerate(plan.scans):
        parts = [pack_huffman(tables[index])]
        needed = frame.units(header.components)[0] * mcu_rows if len(bands) > 1 else 0
        # Tools that rewrite the base change its interval, so the refinement states its own.
        begins_refinement = shift < plan.hidden_bits and not coded.refinements
        if needed != interval or (needed and begins_refinement):
            interval = needed
            parts.append(segments.pack_segment(segments.DRI, interval.to_bytes(2, "big")))
        selectors = [0x11 if position else 0 for position in range(len(header.components))]
        parts.append(header.pack(frame, selectors))
        for number, band in enumerate(bands):
            parts += (_RESTART_MARKERS[(number - 1) % 8], band[index]) if number else (band[index],)
        if shift < plan.hidden_bits:
            coded.refinements.append(parts)
        else:
            coded.codestream.extend(parts)
            for band in bands if plan.is_base else ():
                checksum = kernels.update_checksum(checksum, band[index])
    coded.codestream.append(segments.END_MARKER)
    return coded._replace(checksum=checksum)
