"""Paint on a photograph that is otherwise unedited. Only the samples of its map under the paint
are turned into gains and back, which spares a large map several passes.
"""

from typing import Any

import numpy as np

from ... import _kernels as kernels
from ..._codec.gainmap.applying import GainImage
from ..._codec.gainmap.parameters import Gains
from ..._image.orientation import Size
from ..._image.tiled import Tiled
from .coarse import NEGLIGIBLE_STOPS, around, opacity_of_cells, sharp_size, touched_cells
from .edits import Edits
from .steps import Pasted

_NO_GAIN = 0.03  # in stops


def is_only_painted(edits: Edits, gains: Gains) -> bool:
    """Also whether the map's own range can state that paint has no gain."""
    later = edits.in_order()[1:]
    is_painted = all(isinstance(each.step, Pasted) and not each.inputs[1] for each in later)
    has_zero = max(gains.lowest) <= _NO_GAIN < min(gains.highest)
    return is_painted and has_zero and gains.weight(None) == 1


def painted_map(image: GainImage, edits: Edits, threads: int | None) -> GainImage:
    image = image.in_iso_form()
    if image.gains.is_per_channel and image.samples.shape[2] == 1:
        image = image._replace(samples=image.samples.repeat(3, axis=2))
    paints = [step for step in edits.steps if isinstance(step, Pasted)]
    if any(_covers_gain(paint, image, edits.size) for paint in paints):
        grid = sharp_size(_size_of(image), edits.size)
        if grid != _size_of(image):
            samples = Tiled.enlarged(image.samples, grid).array(np.uint8, threads)
            image = image._replace(samples=samples)
    for paint in paints:
        _cover(image, paint, edits.size)
    return image


def _size_of(image: GainImage) -> Size:
    return image.samples.shape[1], len(image.samples)


def _covers_gain(paint: Pasted, image: GainImage, size: Size) -> bool:
    near = image.samples[around(touched_cells(paint, size, _size_of(image)))]
    return bool(near.size) and abs(image._replace(samples=near).stops()).max() > NEGLIGIBLE_STOPS


def _cover(image: GainImage, paint: Pasted, size: Size) -> None:
    left, top, right, bottom = cells = touched_cells(paint, size, _size_of(image))
    part = image.samples[top:bottom, left:right]
    if not part.size:
        return
    opacity: Any = opacity_of_cells(paint, size, _size_of(image), cells)
    shares = 1 - np.asarray(opacity, np.float32) / 255
    stops = image._replace(samples=part).stops()
    gains = image.gains
    for c in range(part.shape[2]):
        left_over = Tiled.of(stops[..., c] * shares)
        curve = gains.lowest[c], gains.highest[c], gains.gamma[c]
        part[..., c] = left_over.through(kernels.LevelTiles, *curve).array(np.uint8)[..., 0]
