"""Turning an image as one of the eight orientations of Exif asks."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Size: TypeAlias = tuple[int, int]  # width and height
Corners: TypeAlias = tuple[float, float, float, float]  # Pillow's box


class _Turn(NamedTuple):
    """Rows and columns are swapped first, and then each is read in the direction of its step."""

    swaps_sides: bool
    row_step: int
    column_step: int


_TURNS = {
    1: _Turn(False, 1, 1),
    2: _Turn(False, 1, -1),
    3: _Turn(False, -1, -1),
    4: _Turn(False, -1, 1),
    5: _Turn(True, 1, 1),
    6: _Turn(True, 1, -1),
    7: _Turn(True, -1, -1),
    8: _Turn(True, -1, 1),
}

# The values of Pillow's `Image.Transpose` that do the same.
TRANSPOSITIONS: dict[int, Any] = {2: 0, 3: 3, 4: 1, 5: 5, 6: 4, 7: 6, 8: 2}


def swaps_sides(orientation: int) -> bool:
    return _TURNS[orientation].swaps_sides


def turned_size(size: Size, orientation: int) -> Size:
    width, height = size
    return (height, width) if swaps_sides(orientation) else size


def turned(array: NDArray[Any], orientation: int) -> NDArray[Any]:
    """The array as viewers show it with this orientation."""
    if array.ndim == 3 and array.flags.c_contiguous and array.size and orientation != 1:
        # NumPy copies whole pixels twice as fast as their samples.
        pixels = array.view(np.dtype((np.void, array.shape[2] * array.itemsize)))[..., 0]
        return turned(pixels, orientation)[..., None].view(array.dtype)
    turn = _TURNS[orientation]
    if turn.swaps_sides:
        array = array.swapaxes(0, 1)
    return np.ascontiguousarray(array[:: turn.row_step, :: turn.column_step])


def turned_point(x: float, y: float, orientation: int) -> tuple[float, float]:
    """Where a point comes to lie. It is given in shares of the width and of the height."""
    turn = _TURNS[orientation]
    if turn.swaps_sides:
        x, y = y, x
    if turn.column_step < 0:
        x = 1 - x
    if turn.row_step < 0:
        y = 1 - y
    return x, y


def combined(first: int, second: int) -> int:
    """The orientation that does what these two do, one after the other."""
    point = 0.125, 0.25  # which each orientation takes to another place
    wanted = turned_point(*turned_point(*point, first), second)
    return next(each for each in _TURNS if turned_point(*point, each) == wanted)


def stored_box(box: Corners, size: Size, orientation: int) -> Corners:
    """Where a box of the turned image, which has this size, lies in the image as it is stored."""
    left, top, right, bottom = box
    turn = _TURNS[orientation]
    if turn.column_step < 0:
        left, right = size[0] - right, size[0] - left
    if turn.row_step < 0:
        top, bottom = size[1] - bottom, size[1] - top
    return (top, left, bottom, right) if turn.swaps_sides else (left, top, right, bottom)
