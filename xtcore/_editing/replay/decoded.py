"""The full image of the file that an edited image came from, and its HDR as planes of gains."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import preview
from ..._codec.gainmap.parameters import USUAL_OFFSET
from ..._image.signs import as_unsigned
from ..._support.caching import cached_property
from ...colour.conversion import to_light
from ...colour.primaries import Primaries
from ...colour.spaces import DEFAULT, SPACES
from .edits import Advanced, Edits
from .origin import Origin
from .steps import Operand, Planes, Resized, Turned

_SURVEYED_PIXELS = 2**15
_LIT, _LOW_PERCENTILE = 0.05, 10
_OVERSAMPLING = 2  # a reduced image has this many times the result's pixels along a side
_SAME_UNITS = 0.25  # in stops
_LEAST_LIGHT = 1e-6  # with the offset: a logarithm needs it to be positive


class DecodedOrigin:
    """The full image of an `Origin` beside its base, for the time of one save.

    If the edits begin by making the image much smaller, both are decoded at a reduced size.
    """

    def __init__(self, origin: Origin, history: Edits, threads: int | None) -> None:
        self.origin, self.info, self.threads = origin, origin.info, threads
        self.is_signed = self.info.dtype.kind == "i"
        self.space = SPACES["linear sRGB"] if self.is_signed else self.info.colour_space or DEFAULT
        self.bits = None if self.info.dtype.kind == "f" else self.info.bits
        self.white = 2**self.bits - 1 if self.bits else 1
        self.colours = 3 if self.info.channels > 2 else 1
        self._is_straightened = origin.shows_alpha and self.is_blended
        self._geometry, self._reduction = history.first_geometry(origin), 1
        if self._geometry and not self._is_straightened:
            (left, top, right, bottom), (width, height) = self._geometry[-1].stored_part()
            most = min((right - left) / width, (bottom - top) / height) / _OVERSAMPLING
            self._reduction = 2 ** math.floor(math.log2(max(most, 1)))
            self._reduction = min(self._reduction, max(origin.file.overviews, default=2**16))

    @cached_property
    def samples(self) -> NDArray[Any]:
        decoded = self.origin.file.decode(reduce=self._reduction, threads=self.threads)
        return np.atleast_3d(as_unsigned(decoded, self.bits))

    def placed(self, planes: Planes) -> Planes | Advanced:
        """Planes of the size of `samples`, for `Edits.replay`.

        Reduced ones are resampled only once, since every further time would soften them.
        """
        if self._reduction == 1:
            return planes
        box, size = self._geometry[-1].stored_part()
        cells: Any = tuple(side / self._reduction for side in box)
        planes = Resized(cells).apply(size, [Operand(planes, (planes.shape[2], planes.shape[1]))])
        for each in self._geometry:
            if isinstance(each.step, Turned):
                planes = each.step.apply(each.size, [Operand(planes, each.size)])
        return Advanced(planes, self._geometry)

    @property
    def is_blended(self) -> bool:
        return self.info.alpha in ("premultiplied", "matte")

    @cached_property
    def _shown(self) -> NDArray[Any]:
        """The colour of the SDR image as it was opened."""
        file = self.origin.file
        if self._is_straightened:
            pixels = preview.picture(file)
        else:
            pixels = preview.layer_picture(file, "base", reduce=self._reduction)[0]
        return np.atleast_3d(pixels)[..., : self.colours]

    def _light(self, primaries: Primaries, grid: Any = np.s_[:, :]) -> tuple[Planes, Planes]:
        """Of the full image and of the SDR image, each (H, W, C)."""
        samples = self.samples[grid]
        if self._is_straightened:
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
        step = math.isqrt(math.prod(self.samples.shape[:2]) // _SURVEYED_PIXELS) + 1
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
