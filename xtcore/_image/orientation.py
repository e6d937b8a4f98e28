"""Exif tags by name, and the orientation that they ask for."""

from __future__ import annotations

import struct
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from .._file.info import Info

# For each orientation: whether to swap rows and columns, and then the step along each.
_ORIENTATIONS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}

# The values of Pillow's `Image.Transpose` that do the same.
TRANSPOSITIONS: dict[int, Any] = {2: 0, 3: 3, 4: 1, 5: 5, 6: 4, 7: 6, 8: 2}


def swaps_sides(orientation: int) -> bool:
    return orientation in _ORIENTATIONS and _ORIENTATIONS[orientation][0]


def stored_box(
    box: tuple[float, ...], size: tuple[int, int], orientation: int
) -> tuple[float, float, float, float]:
    """Where a box of the turned image, which has this size, lies in the image as it is stored."""
    (left, top, right, bottom), (swaps, row_step, column_step) = box, _ORIENTATIONS[orientation]
    if column_step < 0:
        left, right = size[0] - right, size[0] - left
    if row_step < 0:
        top, bottom = size[1] - bottom, size[1] - top
    return (top, left, bottom, right) if swaps else (left, top, right, bottom)


def exif_tags(info: Info) -> dict[str, Any]:
    """Read by Pillow, which also finds an orientation in XMP. Unreadable Exif has no tags."""
    from PIL import ExifTags, Image

    holder = Image.new("L", (1, 1))
    holder.info.update({name: value for name, value in info.metadata().items() if value})
    try:
        tags = dict(holder.getexif())
    except (SyntaxError, struct.error):
        return {}
    return {ExifTags.TAGS[tag]: value for tag, value in tags.items() if tag in ExifTags.TAGS}


def upright(array: NDArray[Any], info: Info) -> NDArray[Any]:
    """The array turned as `ImageOps.exif_transpose` turns the picture."""
    return turned(array, exif_tags(info).get("Orientation", 1))


def turned(array: NDArray[Any], orientation: int) -> NDArray[Any]:
    """The array as viewers show it with this Exif orientation."""
    swaps, row_step, column_step = _ORIENTATIONS.get(orientation, (False, 1, 1))
    return np.ascontiguousarray(
        (array.swapaxes(0, 1) if swaps else array)[::row_step, ::column_step]
    )
