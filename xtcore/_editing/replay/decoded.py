"""The full image of the file that an edited image came from."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import preview
from ..._codec.container.colour_box import implied_space
from ..._image.alpha import stored_like
from ..._image.signs import as_unsigned
from ..._image.tiled import Tiled
from ..._recoding.source import Source
from ..._support.caching import cached_property
from ...colour.primaries import Primaries
from ...colour.spaces import DEFAULT, SPACES
from .edits import Advanced, Edits
from .planes import Operand, Planes, size_of
from .steps import Resized, Turned

_LIT = 0.05  # of SDR white
_LOW_PERCENTILE = 10
_OVERSAMPLING = 2  # a reduced image has this many times the result's pixels along a side
_SAME_UNITS = 0.25  # in stops
_LARGEST_LIGHT = 1e30


class DecodedOrigin:
    """The full image of a `Source` beside its base, for the time of one save.

    If the edits begin by making the image much smaller, both are decoded at a reduced size.
    """

    def __init__(self, origin: Source, edits: Edits, threads: int | None) -> None:
        self.origin = origin
        self.info = origin.info
        self.kind = origin.info.kind
        self.threads = threads
        self.space = self.kind.space or DEFAULT
        if self.kind.is_plain_numbers:
            self.space = SPACES["linear sRGB"]
        self.bits = self.kind.bits
        self.white = self.kind.white
        self.colours = 3 if self.info.channels > 2 else 1
        self._is_straightened = origin.shows_alpha and self.kind.is_blended
        self._geometry = edits.first_geometry(origin)
        self._shown: dict[int, NDArray[np.uint8]] = {}
        self.reduction = 1
        if self._geometry and not self._is_straightened:
            self.reduction = self._largest_reduction()

    def _largest_reduction(self) -> int:
        (left, top, right, bottom), (width, height) = self._geometry[-1].stored_part()
        most = min((right - left) / width, (bottom - top) / height) / _OVERSAMPLING
        reduction = 2 ** math.floor(math.log2(max(most, 1)))
        return min(reduction, max(self.origin.whole_file.overviews, default=reduction))

    @cached_property
    def samples(self) -> NDArray[Any]:
        decoded = self.origin.whole_file.decode(reduce=self.reduction, threads=self.threads)
        return np.atleast_3d(as_unsigned(decoded, self.bits))

    def placed(self, planes: Planes) -> Planes | Advanced:
        """Planes of the size of `samples`, for `Edits.replay`.

        Reduced ones are resampled only once, since every further time would soften them.
        """
        if self.reduction == 1:
            return planes
        box, size = self._geometry[-1].stored_part()
        cells: Any = tuple(side / self.reduction for side in box)
        planes = Resized(cells).apply(size, [Operand(planes, size_of(planes))])
        for each in self._geometry:
            if isinstance(each.step, Turned):
                planes = each.step.apply(each.size, [Operand(planes, each.size)])
        return Advanced(planes, self._geometry)

    @cached_property
    def _straight_colour(self) -> NDArray[Any]:
        samples = self.samples
        if self._is_straightened:
            colour = preview.unblended(samples, self.info.bits, self.info.matte or 0)
            samples = stored_like(colour, samples, self.white)
        return samples[..., : self.colours]

    def shown(self, reduce: int = 1) -> NDArray[np.uint8]:
        """The colour of the SDR image as it was opened."""
        if reduce not in self._shown:
            file = self.origin.whole_file
            if self._is_straightened:
                pixels = preview.picture(file)
            else:
                pixels = preview.layer_picture(file, "base", reduce=reduce)[0]
            self._shown[reduce] = np.atleast_3d(pixels)[..., : self.colours]
        return self._shown[reduce]

    def light(self, primaries: Primaries, part: Any = np.s_[:, :]) -> Tiled:
        """Of some rows and columns of `samples`, with SDR white at 1."""
        light = Tiled.light_of(self._straight_colour[part], self.bits, self.space, primaries)
        return light.clipped(_LARGEST_LIGHT, 1 / self.sdr_white)

    @cached_property
    def sdr_white(self) -> float:
        """In the units of the full image's light.

        A scene has no SDR white of its own. Its base is brightest, relative to the scene, in the
        mid-tones, so those are taken to have no gain.
        """
        has_own_white = self.space.transfer.peak > 1 if self.bits else self.kind.display_referred
        if has_own_white:
            return 1
        primaries = self.space.primaries
        base_space = implied_space(self.info.icc_profile) or DEFAULT
        light = Tiled.light_of(self._straight_colour, self.bits, self.space, primaries)
        full = light.clipped(_LARGEST_LIGHT).surveyed().mean(axis=2)
        base = Tiled.light_of(self.shown(self.reduction), 8, base_space, primaries)
        shown = base.surveyed().mean(axis=2)
        is_lit = (full > 0) & (shown > min(_LIT, shown.max() / 2))
        if not is_lit.any():
            return 1
        ratio = float(np.percentile(full[is_lit] / shown[is_lit], _LOW_PERCENTILE))
        return 1 if abs(math.log2(ratio)) < _SAME_UNITS else ratio
