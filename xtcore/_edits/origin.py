"""The file that an edited image came from, and its HDR as planes of gains."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import preview
from .._image.orientation import exif_tags
from .._support.caching import cached_property
from ..colour.conversion import to_light
from ..colour.primaries import Primaries
from ..colour.spaces import DEFAULT, ColourSpace
from ..container.colour_box import implied_space
from ..container.metadata import metadata_of
from ..gainmap import applying
from ..gainmap.parameters import USUAL_OFFSET
from ..xtfile import XTFile
from .steps import Planes

_SURVEYED_PIXELS = 2**15
_LIT, _LOW_PERCENTILE = 0.05, 10
_SAME_UNITS = 0.25  # in stops
_LEAST_LIGHT = 1e-6  # with the offset: a logarithm needs it to be positive


class Origin:
    """It holds the coded file only. `shows_alpha` is true if the SDR image was opened with it."""

    def __init__(self, file: XTFile, shows_alpha: bool = False) -> None:
        self.file, self.info, self.shows_alpha = file, file.info, shows_alpha

    def __reduce__(self) -> tuple[Any, ...]:
        return Origin, (self.file, self.shows_alpha)

    @property
    def has_layers(self) -> bool:
        """Whether it has a full image that is more than its base."""
        info = self.info
        return info.bits > 8 or info.is_exact or len(self.file.layers) > 1

    @property
    def orientation(self) -> int:
        return exif_tags(self.info).get("Orientation", 1)

    @property
    def base_space(self) -> ColourSpace:
        return implied_space(self.info.icc_profile) or DEFAULT

    @property
    def map_profile(self) -> bytes | None:
        """The ICC profile in whose primaries the map applies, if they are not the base's."""
        found = self.info.gain_map
        is_own = found and found.gains.has_own_primaries
        return metadata_of(found.jpeg).icc_profile if found and is_own else None

    def map_stops(self, density: float) -> Planes:
        found = self.info.gain_map
        assert found is not None
        shape = math.ceil(density * self.info.height), math.ceil(density * self.info.width)
        return applying.stops_of(found, shape)


class DecodedOrigin:
    """The full image of an `Origin` beside its base, for the time of one save."""

    def __init__(self, origin: Origin, threads: int | None) -> None:
        self.origin, self.info, self.threads = origin, origin.info, threads
        self.space = self.info.colour_space or DEFAULT
        self.bits = None if self.info.dtype.kind == "f" else self.info.bits
        self.white = 2**self.bits - 1 if self.bits else 1
        self.colours = 3 if self.info.channels > 2 else 1

    @cached_property
    def samples(self) -> NDArray[Any]:
        return np.atleast_3d(self.origin.file.decode(threads=self.threads))

    @property
    def is_blended(self) -> bool:
        return self.info.alpha in ("premultiplied", "matte")

    @cached_property
    def _shown(self) -> NDArray[Any]:
        """The colour of the SDR image as it was opened."""
        file = self.origin.file
        is_straightened = self.origin.shows_alpha and self.is_blended
        pixels = (
            preview.picture(file) if is_straightened else preview.layer_picture(file, "base")[0]
        )
        return np.atleast_3d(pixels)[..., : self.colours]

    def _light(self, primaries: Primaries, grid: Any = np.s_[:, :]) -> tuple[Planes, Planes]:
        """Of the full image and of the SDR image, each (H, W, C)."""
        samples = self.samples[grid]
        if self.origin.shows_alpha and self.is_blended:
            colour = preview.unblended(samples, self.info.bits, self.info.matte or 0)
            samples = np.rint(colour.clip(0, self.white)).astype("u2") if self.bits else colour
        full = to_light(samples[..., : self.colours], self.bits, self.space, primaries)
        np.nan_to_num(full, copy=False, posinf=full.max(where=np.isfinite(full), initial=0))
        return full, to_light(self._shown[grid], 8, self.origin.base_space, primaries)

    @cached_property
    def sdr_white(self) -> float:
        """In the units of the full image's light.

        A scene has no SDR white of its own. Its base is brightest, relative to the scene, in the
        mid-tones, so those are taken to have no gain.
        """
        if self.space.transfer.peak > 1 if self.bits else self.info.display_referred:
            return 1
        step = math.isqrt(self.info.width * self.info.height // _SURVEYED_PIXELS) + 1
        full, shown = (
            a.mean(axis=2) for a in self._light(self.space.primaries, np.s_[::step, ::step])
        )
        is_lit = (full > 0) & (shown > min(_LIT, shown.max() / 2))
        if not is_lit.any():
            return 1
        ratio = float(np.percentile(full[is_lit] / shown[is_lit], _LOW_PERCENTILE))
        return 1 if abs(math.log2(ratio)) < _SAME_UNITS else ratio

    def stops(self, primaries: Primaries) -> Planes:
        """The gain from the SDR image to the full image, with the usual offsets."""
        full, shown = self._light(primaries)
        with np.errstate(over="ignore"):
            full /= np.float32(self.sdr_white)
        for light in full, shown:
            light += np.float32(USUAL_OFFSET)
            np.log2(light.clip(_LEAST_LIGHT, 1e30, out=light), out=light)
        full -= shown
        return full.transpose(2, 0, 1)
