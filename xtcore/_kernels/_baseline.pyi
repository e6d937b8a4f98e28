# Arguments typed Any are descriptions from the layers above, which the kernels read by attribute.

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, final

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Never, disjoint_base

ZIGZAG: tuple[int, ...]
COARSE_CODES: NDArray[np.int64]
LUMINANCE_BIN_SHIFT: int
SYMBOL_COUNT: int
KNOT_SHIFT: int
KNOTS: int
FIXED_POINT: int
LIFTING: int
BYPASS: int
IDENTITY: int
YCBCR: int
REVERSIBLE: int
MATRIX: int

class ZeroSize(IntEnum):
    FORBIDDEN = ...
    END_OF_BAND_RUN = ...
    MOST_NEGATIVE = ...
    LARGE_VALUE = ...

class Shape(IntEnum):
    LINEAR = ...
    EXPONENTIAL = ...
    LOGARITHM = ...
    POWER = ...

class Rounding(IntEnum):
    ROUND = ...
    DEAD_ZONE = ...
    RUNS = ...
    TRELLIS = ...

@final
class Stream:
    def __new__(cls, data: bytes, spans: Sequence[tuple[int, int]] | None = None) -> Stream: ...
    @property
    def size(self) -> int: ...
    def read(self, position: int, length: int) -> bytes: ...
    def crc(self, start: int, end: int, crc: int = 0) -> int: ...
    def find_intervals(self, position: int) -> Intervals: ...

@final
class Intervals:
    def __init__(self, *args: Never, **kwargs: Never) -> None: ...
    @property
    def count(self) -> int: ...
    @property
    def end(self) -> int: ...
    @property
    def size(self) -> int: ...
    @property
    def out_of_order(self) -> bool: ...
    def start_of(self, number: int) -> int: ...
    def update_checksum(self, checksum: int) -> int: ...

def append_crcs(crc: int, entries: Sequence[tuple[int, int]]) -> int: ...
def avoid_pdep() -> None: ...
def crc32(data: bytes, crc: int = 0) -> int: ...
def join(fragments: list[bytes | memoryview]) -> bytes: ...
def update_checksum(checksum: int, data: bytes) -> int: ...

@final
class HuffmanTable:
    def __new__(cls, definition: bytes, is_dc: bool) -> HuffmanTable: ...

@final
class LayerDecoder:
    def __new__(cls, layer: Any) -> LayerDecoder: ...

@disjoint_base
class Prediction:
    def __init__(
        self,
        base: LayerDecoder,
        colour: int | Sequence[float],
        tables: Sequence[NDArray[Any] | None] | None = None,
        primaries: int | Sequence[float] = 1,
    ) -> None: ...

@final
class IntegerMerger(Prediction):
    def __init__(self, base: LayerDecoder, residual: LayerDecoder, merging: Any) -> None: ...

@disjoint_base
class FloatMerger(Prediction):
    def __init__(self, base: LayerDecoder, residual: LayerDecoder, merging: Any) -> None: ...

@final
class RatioMerger(FloatMerger): ...

@final
class QuotientMerger(FloatMerger): ...

@disjoint_base
class Finisher: ...

@final
class Renderer(Finisher):
    def __new__(
        cls, source: Prediction, output: Any, array: NDArray[Any], top: int, left: int, channel: int
    ) -> Renderer: ...
    @property
    def overflowed(self) -> bool: ...
    def render(self, top: int, bottom: int) -> None: ...

@final
class Samples:
    def __new__(
        cls,
        array: NDArray[Any],
        scale: float = 1,
        low: float = 0,
        high: float = 65504,
        exact: bool = False,
    ) -> Samples: ...
    def codes(self) -> NDArray[np.int32]: ...

@final
class LightSource:
    def __new__(
        cls, samples: Samples, tables: NDArray[np.float32] | None = None, is_limited: bool = False
    ) -> LightSource: ...
    def light(
        self, power: float = 0.0, matrix: Any = None, ceiling: float = 0.0, as_halves: bool = False
    ) -> NDArray[Any]: ...
    def codes(
        self, curves: NDArray[np.float32], scale: float, power: float = 0.0, as_bytes: bool = False
    ) -> NDArray[Any]: ...

@disjoint_base
class Tiles:
    @property
    def width(self) -> int: ...
    @property
    def height(self) -> int: ...
    @property
    def components(self) -> int: ...

@disjoint_base
class FreeTiles(Tiles):
    def fill(self, out: NDArray[Any], top: int) -> None: ...
    def extremes(self) -> tuple[float, float]: ...

@final
class ArrayTiles(FreeTiles):
    def __new__(cls, source: LightSource) -> ArrayTiles: ...

@final
class CurveTiles(FreeTiles):
    def __new__(cls, samples: Samples, tables: NDArray[np.float32]) -> CurveTiles: ...

@final
class ConvertedTiles(FreeTiles):
    def __new__(cls, source: FreeTiles, power: float, matrix: Any) -> ConvertedTiles: ...

@final
class ClippedTiles(FreeTiles):
    def __new__(cls, source: FreeTiles, scale: float, ceiling: float) -> ClippedTiles: ...
    @property
    def largest(self) -> float: ...
    @property
    def nans(self) -> int: ...
    @property
    def negatives(self) -> int: ...
    @property
    def excesses(self) -> int: ...

@final
class EnlargedTiles(FreeTiles):
    def __new__(
        cls, samples: Samples, width: int, height: int, box: Sequence[float]
    ) -> EnlargedTiles: ...

@final
class GainTiles(FreeTiles):
    def __new__(
        cls,
        base: FreeTiles,
        gain_map: FreeTiles,
        base_offsets: Sequence[float],
        alternate_offsets: Sequence[float],
        tables: NDArray[np.float32] | None = None,
        scale: float = 1.0,
    ) -> GainTiles: ...

@final
class LuminanceTiles(FreeTiles):
    def __new__(cls, colour: FreeTiles, weights: Sequence[float]) -> LuminanceTiles: ...

@final
class StopsTiles(FreeTiles):
    def __new__(
        cls,
        light: FreeTiles,
        base: FreeTiles,
        base_offsets: Sequence[float],
        alternate_offsets: Sequence[float],
    ) -> StopsTiles: ...

@final
class LevelTiles(FreeTiles):
    def __new__(
        cls, stops: FreeTiles, lowest: float, highest: float, gamma: float
    ) -> LevelTiles: ...

def compare_light(
    wanted: FreeTiles,
    shown: FreeTiles,
    threshold: float,
    tops: NDArray[np.int32],
) -> NDArray[np.float32]: ...

RESAMPLED_ROWS: int

@final
class Resampler:
    def __new__(cls, source: FreeTiles, coverage: FreeTiles | None = None) -> Resampler: ...
    def resample(
        self,
        tops: NDArray[np.int32],
        down: NDArray[np.float32],
        lefts: NDArray[np.int32],
        across: NDArray[np.float32],
        out: NDArray[np.float32] | None = None,
    ) -> NDArray[np.float32]: ...

@final
class DecodedTiles(Tiles):
    def __new__(
        cls,
        source: Prediction,
        output: Any,
        gives_floats: bool,
        tables: NDArray[np.float32] | None = None,
    ) -> DecodedTiles: ...

@final
class CellSums:
    def __new__(
        cls, colour: Tiles, alpha: Tiles | None, factor: int, opaque: float = 0.0
    ) -> CellSums: ...
    def fill(self, sums: NDArray[np.float32], row: int, column: int) -> None: ...

@final
class HistogramBuilder:
    def __new__(cls, samples: Samples) -> HistogramBuilder: ...
    @property
    def histogram(self) -> NDArray[np.uint32]: ...
    @property
    def smallest(self) -> float: ...
    @property
    def largest(self) -> float: ...
    @property
    def nans(self) -> int: ...
    @property
    def infinities(self) -> int: ...
    @property
    def beyond_half(self) -> int: ...
    @property
    def lattice_origin(self) -> int: ...
    @property
    def lattice_step(self) -> int: ...
    def add_rows(self, top: int, bottom: int) -> None: ...

@disjoint_base
class TileSource:
    def __init__(
        self, samples: Samples, prediction: Prediction | None, weights: NDArray[np.float32] | None
    ) -> None: ...

@final
class BaseSource(TileSource):
    def __init__(
        self,
        samples: Samples,
        tones: NDArray[np.float32],
        weights: NDArray[np.float32] | None,
        rows_per_weight: int = 4,
    ) -> None: ...

@final
class DifferenceSource(TileSource):
    def __init__(
        self,
        samples: Samples,
        prediction: Prediction,
        weights: NDArray[np.float32],
        tolerances: NDArray[np.uint32],
        gain: float,
        reach: int,
    ) -> None: ...

@final
class ExactSource(TileSource):
    def __init__(
        self, samples: Samples, prediction: Prediction, depth: int, luma_factor: int
    ) -> None: ...

@final
class BoundedSource(TileSource):
    def __init__(
        self,
        samples: Samples,
        prediction: Prediction,
        depth: int,
        step: int,
        max_error: int,
        low: int,
        high: int,
    ) -> None: ...

@final
class RatioSource(TileSource):
    def __init__(
        self,
        samples: Samples,
        prediction: Prediction,
        model: Any,
        lowest: float,
        highest: float,
        chroma_range: float,
        chroma_floor: float,
    ) -> None: ...

@final
class QuotientSource(TileSource):
    def __init__(
        self, samples: Samples, prediction: Prediction, model: Any, gain: float, root: float
    ) -> None: ...

@final
class Tokens:
    def count(self) -> NDArray[np.int64]: ...
    def write(self, codes: NDArray[np.uint32]) -> list[bytes]: ...

def make_huffman_table(
    counts: NDArray[np.int64], codes: NDArray[np.uint32]
) -> tuple[bytes, int]: ...

@final
class LayerEncoder:
    def __new__(cls, plan: Any, source: TileSource) -> LayerEncoder: ...
    @property
    def out_of_range(self) -> bool: ...
    def encode_band(self, top: int, bottom: int) -> Tokens: ...
