"""The light that a new map is to lead to: the full image, as far as a display can show it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._image.tiled import Tiled
from ..._support.options import Number, Whole
from ...colour.primaries import Primaries
from ...colour.transfer import PQ
from .applying import GainImage
from .fitting import Fitting
from .parameters import ISO, MOST_STOPS, Gains

# Decodes the map that the base has had so far, if it has had one.
OldMap: TypeAlias = Callable[[], GainImage | None]

HEADROOM = 4.0  # the default
DISPLAY_HEADROOM = math.log2(PQ.peak)  # that for a display-referred image, which no display exceeds
HEADROOMS, SCALES = Number(0.5, 16, "stops"), Whole(1, 16)
_MID_TONES = (0.05, 0.35)  # of the base's luminance: there the two renditions are to be alike
_OTHER_STOPS = 0.2  # by which a quarter of the samples differ, if a map is of another image
_LARGEST_LIGHT = 1e30


class Renditions(NamedTuple):
    """The light of an image, and that of the base which viewers show of it."""

    light: Tiled
    base: Tiled
    primaries: Primaries  # of both
    has_fixed_exposure: bool = False  # if not, the map exposes the image like its base

    def fitting(
        self, headroom: float | None, threads: int | None, old: OldMap | None = None
    ) -> Fitting:
        """For a map of at most this headroom. If there is an old map, that sets the exposure."""
        most = headroom or (DISPLAY_HEADROOM if self.has_fixed_exposure else HEADROOM)
        surveyed = self._surveyed_light()
        exposure = 1.0 if self.has_fixed_exposure else self._exposure(surveyed, old)
        brightest = np.maximum.reduce([surveyed[..., c] for c in range(self.light.channels)])
        peak = exposure * float(np.percentile(brightest, 99.99))
        top = min(math.log2(max(peak, 2**HEADROOMS.low)), most)
        # The survey passes over the few brightest pixels, which a display-referred image keeps.
        ceiling = 2 ** (most if self.has_fixed_exposure else top)
        model = Gains(ISO, (-MOST_STOPS,) * 3, (0,) * 3, round(top, 3))
        light = self.light.clipped(ceiling, exposure)
        return Fitting(light, self.base, self.primaries, model, threads=threads)

    def contradicts(self, old: GainImage) -> bool:
        """Whether a map leads to another image than this one, at any exposure."""
        stops = self._stops_to(old)
        return bool(stops.size and np.percentile(abs(stops - np.median(stops)), 75) > _OTHER_STOPS)

    def _surveyed_light(self) -> NDArray[np.float32]:
        return self.light.clipped(_LARGEST_LIGHT).surveyed()

    def _exposure(self, surveyed: NDArray[np.float32], old: OldMap | None) -> float:
        """The factor that exposes the scene like its base. A photograph keeps its brightness."""
        image = old() if old else None
        if image and (stops := self._stops_to(image)).size:
            return min(float(2 ** np.median(stops)), _LARGEST_LIGHT)
        own = Tiled.of(surveyed).luminance(self.primaries).array(np.float32)
        base = self.base.luminance(self.primaries).surveyed()
        chosen = (own > 0) & (base > _MID_TONES[0]) & (base < _MID_TONES[1])
        if chosen.mean() < 0.01:
            chosen = (own > 0) & (base > 0)
        if not chosen.any():
            return 1
        return min(float(np.median(base[chosen] / own[chosen].astype(float))), _LARGEST_LIGHT)

    def _stops_to(self, old: GainImage) -> NDArray[Any]:
        """From some samples of the image to what viewers make of its base with the old map."""
        seen = old.applied_to(self.base).surveyed()
        light, seen = np.broadcast_arrays(self._surveyed_light(), seen)
        lit = (light > 0) & (seen > _MID_TONES[0])
        return np.log2(seen[lit] / light[lit].astype(float))
