"""Statistics of an image's light, from one pass over it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _kernels as kernels
from .._support.parallel import map_in_threads
from ..colour.constants import LARGEST_HALF

_BAND_PIXELS, _SAMPLED_PIXELS, _COLOUR_PIXELS = 2**17, 2**16, 2**13


class Lattice(NamedTuple):
    """Every code is `origin` plus a multiple of `step`."""

    step: int = 1
    origin: int = 0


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
    lattice: Lattice = Lattice()
    is_signed: bool = False  # they are those of the unsigned codes
    brightest_channels: NDArray[np.float32] = np.empty(0, np.float32)  # of some pixels

    @property
    def black_pixels(self) -> int:
        return self.pixels - int(self.counts.sum())

    def mean(self, values: NDArray[np.float64]) -> float:
        """The mean, over the pixels that are not black, of a value for each luminance."""
        return float((values * self.counts).sum() / self.counts.sum())

    def below(self, luminance: float) -> "Statistics":
        """The histogram without the pixels from this luminance on."""
        end = np.searchsorted(self.luminances, luminance)
        return self._replace(luminances=self.luminances[:end], counts=self.counts[:end])

    def percentile(self, percent: float) -> float:
        """Of the luminance of the pixels that are not black."""
        running = np.cumsum(self.counts)
        return float(self.luminances[np.searchsorted(running, running[-1] * percent / 100)])


def gather_statistics(image: NDArray[Any], threads: int = 1, is_signed: bool = False) -> Statistics:
    """`is_signed` says that the samples come from `as_unsigned`."""
    height, width, _ = image.shape
    rows, samples = _BAND_PIXELS // width + 1, kernels.Samples(image, low=-LARGEST_HALF, exact=True)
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
    step = math.gcd(*(part.lattice_step for part in parts)) or 1
    found = Statistics(
        centres.astype(np.float64),
        histogram[bins].astype(np.float64),
        height * width,
        min(part.smallest for part in parts) + 0.0,  # never -0, whose code is not that of 0
        max(part.largest for part in parts) + 0.0,
        sum(part.nans for part in parts),
        sum(part.infinities for part in parts),
        sum(part.beyond_half for part in parts),
        Lattice(step, parts[0].lattice_origin % step),
        brightest_channels=_brightest_channels(image),
    )
    return _of_signed(found, image) if is_signed else found


def _brightest_channels(image: NDArray[Any]) -> NDArray[np.float32]:
    """Of evenly spread pixels of a deep RGB image, where they are finite and above 0."""
    if image.shape[2] < 3 or image.itemsize == 1:
        return np.empty(0, np.float32)
    # An odd step does not fall in with the period of a sensor's pattern, or of JPEG's blocks.
    step = math.isqrt(image.shape[0] * image.shape[1] // _COLOUR_PIXELS) + 1 | 1
    with np.errstate(over="ignore"):
        pixels = image[::step, ::step].astype(np.float32)
    values = np.maximum(np.maximum(pixels[..., 0], pixels[..., 1]), pixels[..., 2])
    return values[(values > 0) & (values < np.inf)]


def _of_signed(statistics: Statistics, codes: NDArray[Any]) -> Statistics:
    """Around 32768 the kernel's bins are 128 codes wide, so some pixels are counted exactly.

    The lowest code marks missing data, and is not counted even as black.
    """
    step = math.isqrt(statistics.pixels // _SAMPLED_PIXELS) + 1
    means = codes[::step, ::step].mean(axis=2).round()
    values, counts = np.unique(means[means > 0], return_counts=True)
    shares = counts / max(counts.sum(), 1) * statistics.pixels
    return statistics._replace(luminances=values, counts=shares, is_signed=True)
