"""An image as linear light, one band at a time, for whatever treats each pixel on its own."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._support.bands import for_each_band, from_bands
from .._support.caching import cached_property
from ..colour import srgb_decode
from .samples import MAX_LIGHT, Floats, Ldr, colour_channels, largest_code, public_shape

Result = TypeVar("Result")

# The published operators hold absolute constants, which suit images with a median in this range.
_USUAL_MEDIANS = (1e-5, 1e8)
_MEDIAN_SAMPLES = 10_000


class BandedLight:
    """NaN and negative samples are 0, and infinity is the largest finite sample. Integers are
    taken to be sRGB codes.
    """

    def __init__(self, image: ArrayLike, bits: int | None, precision: DTypeLike) -> None:
        self.samples = colour_channels(image, bits=bits)
        self.shape, self._white = self.samples.shape, largest_code(self.samples, bits)
        self._precision = np.promote_types(precision, "u1" if self._white else self.samples.dtype)
        self._table = self.table(lambda light: light)

    def table(self, curve: Callable[[Floats], Floats]) -> Floats | None:
        """The curve's value for the light of each bit pattern. None if there are too many."""
        if self._white:
            return curve(
                srgb_decode(np.arange(self._white + 1) / self._white).astype(self._precision)
            )
        if self.samples.dtype != np.float16:
            return None
        with np.errstate(all="ignore"):
            return curve(self._cleaned(np.arange(2**16, dtype=np.uint16).view(np.float16)))

    def through(self, table: Floats, index: Any) -> Floats:
        part = self.samples[index]
        return table.take(part if self._white else part.view(np.uint16), mode="clip")

    def __getitem__(self, index: Any) -> Floats:
        """A new array."""
        if self._table is None:
            return self._cleaned(self.samples[index])
        return self.through(self._table, index)

    def _cleaned(self, samples: NDArray[Any]) -> Floats:
        # `fmax` would let signalling NaNs through.
        light = np.where(samples > 0, samples, 0).astype(self._precision, copy=False)
        if np.isinf(light.max()):
            light[np.isinf(light)] = self._largest
        return light

    @cached_property
    def _largest(self) -> float:
        def largest_in(rows: slice) -> Any:
            band = self.samples[rows]
            if band.dtype == np.float16:  # whose bits order like it, and are far faster to compare
                bits = band.view(np.uint16)
                return (bits * (bits < 0x7C00)).max().view(np.float16)
            return band.max(where=np.isfinite(band), initial=0)

        return float(max(for_each_band(self.shape, largest_in))) or 1

    def each(self, measure: Callable[[Floats], Result]) -> list[Result]:
        return for_each_band(self.shape, lambda rows: measure(self[rows]))

    def plane(self, make: Callable[[Floats], Floats], dtype: DTypeLike = np.float32) -> Floats:
        """(H, W) values, one for each pixel."""
        return from_bands(self.shape[:2], dtype, lambda rows: make(self[rows]))

    def mean(self, make: Callable[[Floats], Floats]) -> float:
        """Of the values that `make` gives for each pixel."""
        sums = self.each(lambda band: float(make(band).sum(dtype=np.float64)))
        return math.fsum(sums) / (self.shape[0] * self.shape[1])

    def rendered(self, show: Callable[[Floats], Ldr]) -> Ldr:
        shape = public_shape(self.samples).shape
        return from_bands(shape, np.uint8, lambda rows: show(self[rows]))


class WorkingLight(BandedLight):
    """For an operator: float32, at most MAX_LIGHT, and in usual units."""

    def __init__(self, image: ArrayLike, bits: int | None) -> None:
        super().__init__(image, bits, np.float32)
        height, width, _ = self.shape
        places = np.arange(0, height * width, 1 + self.samples.size // _MEDIAN_SAMPLES)
        with np.errstate(invalid="ignore"):
            probe = super().__getitem__(np.divmod(places, width))
        lit = probe[probe > 0]
        median = np.quantile(lit, 0.5, method="lower") if lit.size else 1.0
        self._unit = None if _USUAL_MEDIANS[0] <= median <= _USUAL_MEDIANS[1] else median

    def __getitem__(self, index: Any) -> Floats:
        light = super().__getitem__(index)
        if self._unit:
            with np.errstate(over="ignore"):
                light /= self._unit
        return np.minimum(light, MAX_LIGHT, out=light).astype(np.float32, copy=False)


def working_light(image: ArrayLike, bits: int | None) -> Floats:
    """All of a `WorkingLight`, for the local operators."""
    light = WorkingLight(image, bits)
    return from_bands(light.shape, np.float32, light.__getitem__)


def linear_light(image: ArrayLike, bits: int | None) -> Floats:
    """All of a `BandedLight` in float64, for what looks at neighbouring pixels."""
    with np.errstate(invalid="ignore"):
        return BandedLight(image, bits, np.float64)[:]
