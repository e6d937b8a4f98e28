"""The HDR of an edited image, as light or as the gain of each pixel.

Gains cannot be averaged, since a lamp's light would be lost. So an image that is to be smaller
gets its gains from the light of its file, at the size that the result needs. Only then do the
other edits apply, and so what they hide stays hidden.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._codec.gainmap.fitting import Fitting
from ..._codec.gainmap.parameters import Gains
from ..._image.filters import PILLOW_FILTERS, filter_taps
from ..._image.orientation import Corners, Size, turned
from ..._image.tiled import Tiled
from ..._recoding.source import Source
from .edits import Advanced, Edits
from .origins import HdrOrigin
from .planes import DENSE, Density, Planes, size_at
from .steps import Resized

_NO_GAIN = np.zeros((1, 1, 1), np.float32)


class EditedGains:
    """`origins` lacks the files that are SDR. The gains have the offsets of `model`."""

    def __init__(self, edits: Edits, origins: Mapping[Source, HdrOrigin], model: Gains) -> None:
        self.edits = edits
        self._origins = origins
        self._model = model

    def light(self, in_grey: bool = False) -> Tiled | None:
        """If the image has only been shrunk, cropped and turned. Its SDR image does not matter."""
        source = self.edits.main_origin
        geometry = self.edits.first_geometry(source)
        is_only_moved = bool(geometry) and geometry[-1] is self.edits
        # Pillow weights colours by their alpha, and leaves none where that is 0.
        if not is_only_moved or source not in self._origins or source.shows_alpha:
            return None
        box, size = self.edits.stored_part()
        if size == (box[2] - box[0], box[3] - box[1]):
            return None
        orientation = self.edits.reframing().orientation
        return _shrunk_light(self._origins[source], box, size, orientation, in_grey)

    def stops(self, may_be_coarse: bool) -> NDArray[Any]:
        """(H, W, 1 or 3), which cover the image. Those of a map that was coarse stay so."""
        planes = self.edits.replay(partial(self._start, may_be_coarse), are_gains=True)
        return planes.transpose(1, 2, 0)

    def _start(self, may_be_coarse: bool, source: Source, density: Density) -> Planes | Advanced:
        origin = self._origins.get(source)
        if origin is None:
            return _NO_GAIN.copy()
        if density == DENSE:
            return origin.stops().transpose(2, 0, 1)
        geometry = self.edits.first_geometry(source)
        moved = geometry[-1] if geometry else Edits.of(source)
        box = moved.stored_part()[0]
        size = size_at((box[2] - box[0], box[3] - box[1]), density)
        orientation = moved.reframing().orientation
        # Pillow averages codes, and so loses light that the gains have to make up for.
        shown = resized_like_pillow(origin.shown(), box, size, self._filter, origin.threads)
        fitting = Fitting(
            light=_shrunk_light(origin, box, size, orientation, origin.is_grey),
            base=origin.light_of(turned(shown, orientation)),
            primaries=origin.primaries,
            model=self._model,
            threads=origin.threads,
        )
        if origin.is_grey:
            fitting = fitting.in_grey()
        if may_be_coarse:
            stops = fitting.image().stops(threads=origin.threads)
        else:
            stops = fitting.pixel_stops().array(np.float32, origin.threads)
        planes = stops.transpose(2, 0, 1)
        return Advanced(planes, geometry) if geometry else planes

    @property
    def _filter(self) -> int:
        """That of the last resizing, which has the largest share in the result."""
        steps = [step for step in self.edits.steps if isinstance(step, Resized) and step.resamples]
        return steps[-1].filter if steps else Resized.filter


def resized_like_pillow(
    pixels: NDArray[np.uint8], box: Corners, size: Size, filter: int, threads: int | None
) -> NDArray[np.uint8]:
    """The part in `box`, by one of `Image.Resampling`."""
    rows, columns, part = _around(box, (pixels.shape[1], len(pixels)))
    taps = partial(filter_taps, kind=PILLOW_FILTERS[filter])
    return Tiled.of(pixels[rows, columns]).resized(size, part, taps, np.uint8, threads)


def _shrunk_light(
    origin: HdrOrigin, box: Corners, size: Size, orientation: int, in_grey: bool
) -> Tiled:
    info = origin.source.info
    rows, columns, part = _around(box, (info.width, info.height), origin.reduction)
    means = origin.light(rows, columns, in_grey).resized(size, part, threads=origin.threads)
    light = Tiled.of(turned(means, orientation))
    return light.clipped(origin.ceiling) if origin.ceiling else light


def _around(box: Corners, size: Size, reduction: int = 1) -> tuple[slice, slice, Corners]:
    """The rows and columns of the reduced image that the box touches, and the box within them."""
    left, top, right, bottom = (side / reduction for side in box)
    rows = _touched(top, bottom, math.ceil(size[1] / reduction))
    columns = _touched(left, right, math.ceil(size[0] / reduction))
    x, y = columns.start, rows.start
    return rows, columns, (left - x, top - y, right - x, bottom - y)


def _touched(start: float, stop: float, length: int) -> slice:
    first = min(math.floor(start), length - 1)
    return slice(first, min(max(math.ceil(stop), first + 1), length))
