"""Statistics of an image's light, from one pass over it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import kernels
from .._support.parallel import map_in_threads

_BAND_PIXELS = 2**17


class Statistics(NamedTuple):
    """Samples that are not finite count as 0, and so do negative ones in the luminance."""

    luminances: NDArray[np.float64]  # those above 0 that occur, rising, to within 0.2 %
    counts: NDArray[np.float64]  # of the pixels that have each
    pixels: int
    smallest: float
    largest: float
    nans: int
    infinities: int
    beyond_half: int

    @property
    def black_pixels(self) -> int:
        return self.pixels - int(self.counts.sum())

    def mean(self, values: NDArray[np.float64]) -> float:
        """The mean, over the pixels that are not black, of a value for each luminance."""
        return float((values * self.counts).sum() / self.counts.sum())

    def percentile(self, percent: float) -> float:
        """Of the luminance of the pixels that are not black."""
        running = np.cumsum(self.counts)
        return float(self.luminances[np.searchsorted(running, running[-1] * percent / 100)])


def gather_statistics(image: NDArray[Any], threads: int = 1) -> Statistics:
    height, width, _ = image.shape
    rows, samples = _BAND_PIXELS // width + 1, kernels.Samples(image)
    parts: list[kernels.HistogramBuilder] = []

    def make_worker() -> Callable[[int], None]:
        part = kernels.HistogramBuilder(samples)
        parts.append(part)
        return lambda top: part.add_rows(top, top + rows)

    map_in_threads(make_worker, range(0, height, rows), threads)
    histogram = parts[0].histogram
    for part in parts[1:]:
        histogram += part.histogram
    bins = np.flatnonzero(histogram[1:] > 0).astype(np.uint32) + 1
    centres = ((2 * bins + 1) << (kernels.LUMINANCE_BIN_SHIFT - 1)).view(np.float32)
    return Statistics(
        centres.astype(np.float64),
        histogram[bins].astype(np.float64),
        height * width,
        min(part.smallest for part in parts) + 0.0,  # never -0, whose code is not that of 0
        max(part.largest for part in parts) + 0.0,
        sum(part.nans for part in parts),
        sum(part.infinities for part in parts),
        sum(part.beyond_half for part in parts),
    )
