"""The coarsest map that takes a base to some light, without losing much of that.

The gain of a cell is its mean light over the base's. A mean of gains would not do: viewers enlarge
a map in stops, and a lamp that fills little of its cell has nearly all of the cell's light.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _kernels as kernels
from ..._image.filters import cell_taps, sharpening_taps
from ..._image.orientation import Size
from ..._image.tiled import Tiled
from ..._support.caching import cached_property
from ...colour.primaries import Primaries
from .applying import GainImage
from .parameters import ISO, MOST_STOPS, Gains

_SMALL_PIXELS = 2**16  # for which a map of half the size takes fewer bytes than its metadata
_SHARPENING = 0.12  # which makes up for the blur of averaging and of a viewer's enlarging
_LEAST_RANGE = 1.0  # in stops: a finer map would only code the rounding of its base
_LEAST_OFFSET = 2**-9  # under this much light, a ratio says more of the base's rounding than of HDR
_HIGHLIGHTS = 99  # the percentile of luminance at which they begin
_JUDGED_PIXELS = 2**18
_STRIP_ROWS = 8
_NO_LIGHT = 1e-30


class Errors(NamedTuple):
    """Of a rendering, each as a share of the light that is wanted there."""

    total: float
    highlights: float
    mean: float  # of each pixel's own error

    def are_within(self, limits: "Errors") -> bool:
        return all(abs(error) <= limit for error, limit in zip(self, limits, strict=True))


# By scale, before the map is coded. Halos alone do not justify the bytes of a map of full size.
_ALLOWED = {
    4: Errors(total=0.025, highlights=0.075, mean=0.10),
    2: Errors(total=0.025, highlights=0.075, mean=0.15),
}


@dataclass(frozen=True)
class Fitting:
    """`light` and `base` are linear, of one size, and in these primaries.

    The new map takes its offsets, its gamma and its headroom from `model`, and has no gain under
    that one's lowest.
    """

    light: Tiled
    base: Tiled
    primaries: Primaries
    model: Gains
    threads: int | None = None

    def in_grey(self) -> "Fitting":
        """For a map with one gain for all channels."""
        light = self.light.luminance(self.primaries)
        return replace(self, light=light, base=self.base.luminance(self.primaries))

    def image(self, scale: int | None = None) -> GainImage:
        """The map's sides are `scale` times shorter. By default its error decides."""
        return self.coarse_image(scale) or self.full_image()

    def full_image(self) -> GainImage:
        stops = self.pixel_stops().array(np.float16, self.threads)
        return quantised(stops, self.model, self.threads)

    def coarse_image(self, scale: int | None) -> GainImage | None:
        """None if the map is to have the full size."""
        if scale:
            return self._of_cells(self._cells(scale)) if scale > 1 else None
        is_small = self.light.width * self.light.height <= _SMALL_PIXELS
        for tried in [2] if is_small else [4, 2]:
            cells = self._cells(tried)
            image = self._of_cells(cells)
            if self._errors(image, cells).are_within(_ALLOWED[tried]):
                return image
        return None

    def _cells(self, scale: int) -> NDArray[np.float32]:
        width, height = (math.ceil(side / scale) for side in self.light.size)
        size = proportioned((width, height), self.light.size)
        return self.light.resized(size, taps=cell_taps, threads=self.threads)

    def pixel_stops(self) -> Tiled:
        """The gain of each pixel by itself."""
        return self._stops_between(self.light, self.base)

    def _stops_between(self, light: Tiled, base: Tiled) -> Tiled:
        model = self.model
        lacking = max(_LEAST_OFFSET - min(*model.base_offset, *model.alternate_offset), 0)
        return light.through(
            kernels.StopsTiles,
            base,
            [offset + lacking for offset in model.base_offset],
            [offset + lacking for offset in model.alternate_offset],
        )

    def _of_cells(self, light: NDArray[np.float32]) -> GainImage:
        height, width, _ = light.shape
        base = self.base.resized((width, height), taps=cell_taps, threads=self.threads)
        stops = self._stops_between(Tiled.of(light), Tiled.of(base))
        taps = sharpening_taps(width, _SHARPENING), sharpening_taps(height, _SHARPENING)
        sharpened = stops.filtered(*taps, threads=self.threads)
        return quantised(sharpened, self.model, self.threads, stops)

    def _errors(self, image: GainImage, cells: NDArray[np.float32]) -> Errors:
        """`cells` have the light at the map's size."""
        tops, counts = self._judged_strips(cells)
        goal = self.light.luminance(self.primaries)
        shown = image.applied_to(self.base).luminance(self.primaries)
        sums = kernels.compare_light(goal.make(), shown.make(), self._least_highlight, tops)
        totals = (sums.sum(axis=2, dtype=np.float64) * counts[:, None]).sum(axis=0)
        wanted, given, wanted_highlights, given_highlights, distance = totals.tolist()
        return Errors(
            total=(given - wanted) / max(wanted, _NO_LIGHT),
            highlights=(given_highlights - wanted_highlights) / max(wanted_highlights, _NO_LIGHT),
            mean=distance / max(wanted, _NO_LIGHT),
        )

    @cached_property
    def _least_highlight(self) -> float:
        luminances = self.light.luminance(self.primaries).surveyed()
        return float(np.percentile(luminances, _HIGHLIGHTS))

    def _judged_strips(self, cells: NDArray[Any]) -> tuple[NDArray[np.int32], NDArray[Any]]:
        """The first rows of some strips, and how many strips each stands for.

        Half of a strip's chance comes from its light, so a sun is never passed over.
        """
        width, height = self.light.size
        tops = np.arange(0, height, _STRIP_ROWS, dtype=np.int32)
        count = max(_JUDGED_PIXELS // (_STRIP_ROWS * width), 32)
        if count >= len(tops):
            return tops, np.ones(len(tops))
        row_sums = np.abs(cells.reshape(len(cells), -1).sum(axis=1))
        strips = np.arange(len(cells)) * height // (len(cells) * _STRIP_ROWS)
        light = np.bincount(strips, row_sums, len(tops)) + _NO_LIGHT
        chances = np.minimum(count / 2 * (light / light.sum() + 1 / len(tops)), 1)
        is_chosen = np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0) > 0
        return tops[is_chosen], 1 / chances[is_chosen]


def proportioned(size: Size, base_size: Size) -> Size:
    """The size for a map. three.js refuses a panorama of 2 to 1 unless its map is just that."""
    return (2 * size[1], size[1]) if base_size[0] == 2 * base_size[1] else size


def quantised(
    stops: NDArray[Any], model: Gains, threads: int | None, bounds: Tiled | None = None
) -> GainImage:
    """A map of bytes, whose range is that of `bounds`, or else of the (H, W, 1 or 3) stops.

    The range includes no gain at all. The few lowest gains do not widen it.
    """
    tiled = Tiled.of(stops)
    bounds = bounds or tiled
    least = float(np.percentile(bounds.surveyed(), 0.01))
    lowest = round(min(max(least, min(model.lowest)), 0), 4)
    most = bounds.extremes()[1]
    highest = round(min(max(most, lowest + _LEAST_RANGE), MOST_STOPS), 4)
    gamma = round(sum(model.gamma) / 3, 4)
    gains = replace(
        model, kind=ISO, lowest=(lowest,) * 3, highest=(highest,) * 3, gamma=(gamma,) * 3
    )

    def levels_of(values: Tiled) -> Tiled:
        return values.through(kernels.LevelTiles, lowest, highest, gamma)

    if stops.dtype == np.float16 and gamma != 1:  # a table is faster than so many powers
        halves = np.arange(2**16, dtype=np.uint16).view(np.float16)
        table = levels_of(Tiled.of(halves[None])).array(np.float32)[..., 0]
        levels = Tiled.of(stops.view(np.uint16), table)
    else:
        levels = levels_of(tiled)
    return GainImage(levels.array(np.uint8, threads), gains)
