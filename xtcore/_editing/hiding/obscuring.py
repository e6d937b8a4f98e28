"""Boxes, and what takes the place of their pixels."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._image.halves import rounded_like_halves
from ..._image.orientation import stored_box, turned_size
from ..._image.resizing import resize
from ..._support.messages import collected
from ...limits import MAX_PATCHES
from ..patches import Corners

_SURVEYED_PIXELS = 2**14
_CELLS = 6  # along the longer side of a region that is blurred or pixelated
_SURROUNDING = 4  # pixels around a box


class Blocks(NamedTuple):
    """Those of a lossy coding. What one pixel shows has a trace in all others of its block."""

    width: int = 1
    height: int = 1
    margin: int = 0  # that upsampling spreads a block by


def checked_boxes(regions: Any, size: tuple[int, int], orientation: int) -> list[Corners]:
    """In stored pixels, and cut to the image. `regions` count in the image that is turned."""
    try:
        is_one = len(regions) and isinstance(regions[0], Real)
        listed = [tuple(regions)] if is_one else [tuple(box) for box in regions]
    except TypeError:
        raise TypeError("regions must be a list of boxes (left, top, right, bottom)") from None
    if not 0 < len(listed) <= MAX_PATCHES:
        raise ValueError(f"name 1 to {MAX_PATCHES} regions to hide, not {len(listed)}")
    shown = turned_size(size, orientation)
    boxes = []
    for box in listed:
        if len(box) != 4 or not all(isinstance(n, Real) and math.isfinite(n) for n in box):
            raise ValueError(f"a region is (left, top, right, bottom), not {box}")
        left, top, right, bottom = _within(box, shown)
        if not (box[0] < box[2] and box[1] < box[3] and left < right and top < bottom):
            raise ValueError(
                f"the region {box} is empty or outside the {shown[0]} x {shown[1]} image"
            )
        boxes.append(_within(stored_box((left, top, right, bottom), shown, orientation), size))
    return boxes


def widened(boxes: Sequence[Corners], blocks: Blocks, size: tuple[int, int]) -> list[Corners]:
    """To all pixels that a lossy coding has let the boxes touch."""
    sides = np.array([blocks.width, blocks.height, blocks.width, blocks.height])
    margins = blocks.margin * np.array([-1, -1, 1, 1])
    rounded = (np.append(np.floor(box[:2]), np.ceil(box[2:])) for box in np.divide(boxes, sides))
    return [_within(box * sides + margins, size) for box in rounded]


def _within(box: Any, size: tuple[int, int]) -> Corners:
    """Rounded outwards, and cut to the image."""
    width, height = size
    left, right = (min(max(x, 0), width) for x in (math.floor(box[0]), math.ceil(box[2])))
    top, bottom = (min(max(y, 0), height) for y in (math.floor(box[1]), math.ceil(box[3])))
    return left, top, right, bottom


def obscured(
    renditions: Sequence[NDArray[Any]], boxes: Sequence[Corners], fill: str
) -> list[NDArray[Any]]:
    """Copies of an image and of any base, all (H, W, C). Filled alike, they still agree."""
    place = _typical_place(renditions[0], outside(renditions[0], boxes))
    results = [np.array(image, order="C") for image in renditions]
    for image, result in zip(renditions, results, strict=True):
        for left, top, right, bottom in boxes:
            part = np.s_[top:bottom, left:right]
            if fill == "flat":
                result[part] = image[place] if place else _black(image)
            else:
                result[part] = _coarse(image[part], fill == "blur")
    return results


def obscured_map(stops: NDArray[Any], boxes: Sequence[Corners]) -> NDArray[Any]:
    """These boxes reach beyond those of the picture, so each gets the gain of its surroundings."""
    gains = stops.copy()
    is_outside = outside(gains, boxes)
    for left, top, right, bottom in boxes:
        around = np.s_[
            max(top - _SURROUNDING, 0) : bottom + _SURROUNDING,
            max(left - _SURROUNDING, 0) : right + _SURROUNDING,
        ]
        known = gains[around][is_outside[around]]
        gains[top:bottom, left:right] = np.median(known, axis=0) if known.size else 0
    return gains


def outside(image: NDArray[Any], boxes: Sequence[Corners]) -> NDArray[np.bool_]:
    is_outside = np.ones(image.shape[:2], bool)
    for left, top, right, bottom in boxes:
        is_outside[top:bottom, left:right] = False
    return is_outside


def _typical_place(image: NDArray[Any], is_outside: NDArray[np.bool_]) -> tuple[int, int] | None:
    """Of an opaque pixel outside the boxes, whose colour is near the median of all such."""
    step = math.isqrt(is_outside.size // _SURVEYED_PIXELS) + 1
    rows, columns = (step * places for places in np.nonzero(is_outside[::step, ::step]))
    with np.errstate(all="ignore"):
        pixels = image[rows, columns].astype(np.float64)
        is_usable = np.isfinite(pixels).all(axis=1)
        if image.shape[2] % 2 == 0:
            is_usable &= pixels[:, -1] >= pixels[:, -1].max(where=is_usable, initial=-np.inf)
        if not is_usable.any():
            return None
        distances = abs(pixels - np.median(pixels[is_usable], axis=0)).sum(axis=1)
    best = np.where(is_usable, distances, np.inf).argmin()
    return int(rows[best]), int(columns[best])


def _black(image: NDArray[Any]) -> NDArray[Any]:
    """For an image that is hidden whole. Any alpha is 0 too, which is valid at every depth."""
    return np.zeros(image.shape[2], image.dtype)


def _coarse(part: NDArray[Any], is_smooth: bool) -> NDArray[Any]:
    height, width, _ = part.shape
    cell = -(-max(height, width) // _CELLS)
    with collected():  # of samples that are not finite, which are gone either way
        cells = resize(part, (-(-width // cell), -(-height // cell)))
    if is_smooth:
        coarse = resize(cells, (width, height))
    else:
        coarse = cells.repeat(cell, 0).repeat(cell, 1)[:height, :width]
    return rounded_like_halves(coarse) if part.dtype.kind == "f" else coarse
