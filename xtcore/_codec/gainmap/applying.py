"""From a base and its gain map to linear light, for a display of any headroom."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _kernels as kernels
from ..._image.orientation import Corners, Size
from ..._image.tiled import Tiled
from ...colour import LARGEST_HALF
from ...errors import DecodeError
from ..container.file import Container
from ..decoder.pipeline import shown_base
from . import apple
from .files import GainMap, check_map
from .parameters import APPLE, ISO, Gains

# An enlarged map has values between its levels. With 64 steps to a level, the nearest step is off
# by 0.03 % in a map of 16 stops.
_LAST_STEP = 64 * 255


class GainImage(NamedTuple):
    """The samples of a map, (H, W) or (H, W, 1 or 3), and what they mean."""

    samples: NDArray[Any]
    gains: Gains
    peak: float = 255
    box: Corners | None = None  # the part that covers the base, if not all of it does

    @classmethod
    def decoded(cls, found: GainMap, max_pixels: int | None, threads: int | None) -> "GainImage":
        check_map(found, max_pixels)
        try:
            samples = shown_base(Container(found.jpeg), threads)
        except DecodeError as error:
            raise type(error)(f"gain map: {str(error).removeprefix('base: ')}") from None
        return cls(samples, found.gains, 255 if samples.itemsize == 1 else 4095)

    @property
    def is_grey(self) -> bool:
        """Whether all channels have the same gain."""
        return np.atleast_3d(self.samples).shape[2] == 1 and not self.gains.is_per_channel

    def under(self, part: Corners, base_size: Size) -> "GainImage":
        """For a part of the base."""
        height, width = self.samples.shape[:2]
        left, right = (x * width / base_size[0] for x in part[::2])
        top, bottom = (y * height / base_size[1] for y in part[1::2])
        return self._replace(box=(left, top, right, bottom))

    def applied_to(self, base: Tiled, headroom: float | None = None) -> Tiled:
        """`base` is light in the primaries in which the map applies, and so is the result."""
        gains = self.gains
        weight = gains.weight(headroom)
        if not weight:  # the offsets do not apply either
            gains = replace(gains, base_offset=(0.0,) * 3, alternate_offset=(0.0,) * 3)
        return base.through(
            kernels.GainTiles,
            Tiled.enlarged(self.samples, base.size, self.box),
            gains.base_offset,
            gains.alternate_offset,
            _factors(self.gains, weight),
            _LAST_STEP / self.peak,
        )

    def stops(self, headroom: float | None = None, threads: int | None = 1) -> NDArray[np.float16]:
        """(H, W, 1 or 3) gains of a map of integers."""
        samples = np.atleast_3d(self.samples)
        if not self.is_grey:
            samples = np.broadcast_to(samples, (*samples.shape[:2], 3))
        shares = np.minimum(np.arange(256**samples.itemsize) / self.peak, 1)
        tables = self.gains.weight(headroom) * _stops(shares, self.gains)
        return Tiled.of(samples, tables.astype(np.float32)).array(np.float16, threads)

    def in_iso_form(self) -> "GainImage":
        """With bytes that cover just the base, and the standard's curve in place of Apple's."""
        samples = np.atleast_3d(self.samples)
        gains = self.gains
        if samples.dtype == np.uint8 and self.peak == 255 and gains.kind != APPLE:
            levels = samples
        elif gains.kind == APPLE and gains.highest[0]:
            shares = np.minimum(np.arange(2**16) / self.peak, 1)
            tables = 255 * _stops(shares, gains)[:1] / gains.highest[0]
            levels = Tiled.of(samples, tables.astype(np.float32)).array(np.uint8)
        else:
            levels = Tiled.of(samples).clipped(255, 255 / self.peak).array(np.uint8)
        if self.box and self.box != (0, 0, levels.shape[1], len(levels)):
            left, top, right, bottom = np.clip(self.box, 0, levels.shape[1::-1] * 2).tolist()
            size = max(round(right - left), 1), max(round(bottom - top), 1)
            levels = Tiled.enlarged(levels, size, (left, top, right, bottom)).array(np.uint8)
        return GainImage(levels, replace(gains, kind=ISO))


def brightened(base: Tiled, stops: NDArray[Any], gains: Gains) -> Tiled:
    """By (H, W, 1 or 3) stops of any resolution. Of the gains, only the offsets count."""
    enlarged = Tiled.enlarged(stops, base.size)
    return base.through(kernels.GainTiles, enlarged, gains.base_offset, gains.alternate_offset)


def light_type(gains: Gains, base_peak: float = 1, headroom: float | None = None) -> Any:
    """Half floats, unless the light could exceed them."""
    most = max(gains.weight(headroom) * stops for stops in (*gains.lowest, *gains.highest))
    brightest = (2 * base_peak + max(map(abs, gains.base_offset))) * 2**most
    return np.float16 if brightest < LARGEST_HALF else np.float32


@lru_cache(maxsize=4)
def _factors(gains: Gains, weight: float) -> NDArray[np.float32]:
    stops = _stops(np.arange(_LAST_STEP + 1) / _LAST_STEP, gains)
    return np.exp2(weight * stops).astype(np.float32)


def _stops(shares: NDArray[np.float64], gains: Gains) -> NDArray[np.float64]:
    """For samples from 0 to 1: a row for all channels, or one for each."""
    if gains.kind == APPLE:
        return np.log2(1 + (2 ** gains.highest[0] - 1) * shares[None] ** apple.POWER)
    channels = range(3 if gains.is_per_channel else 1)
    spans = [gains.highest[c] - gains.lowest[c] for c in channels]
    return np.array([gains.lowest[c] + spans[c] * shares ** (1 / gains.gamma[c]) for c in channels])
