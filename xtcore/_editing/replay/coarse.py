"""Edits of gains that have fewer cells than the image has pixels, so that they stay cheap."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..._image.orientation import Size
from ..._image.tiled import Tiled
from .planes import Operand, Planes, size_at, size_of
from .steps import Pasted, Step, Warped

Cells: TypeAlias = tuple[int, int, int, int]

# An edge makes a coarse map finer until it has so many cells. Its cells are then too small to see
# in the whole image, and a caption on a large photograph does not cost a map of full size.
_SHARP_CELLS = 10**6
NEGLIGIBLE_STOPS = 0.1


def edited_gains(step: Step, size: Size, operands: Sequence[Any], needed: Size) -> Planes:
    """`step.apply_to_gains`, for a result that need never be larger than `needed`."""
    if isinstance(step, Pasted):
        return _pasted(step, size, operands[0], operands[1], needed)
    if isinstance(step, Warped) and step.is_affine and not operands[0].is_dense:
        return _warped(step, size, operands[0], needed)
    return step.apply_to_gains(size, operands)


def sharp_size(coarse: Size, needed: Size) -> Size:
    """For gains beside an edge, which have had the size `coarse`."""
    width, height = coarse
    while width * height < _SHARP_CELLS and (width < needed[0] or height < needed[1]):
        width = min(2 * width, needed[0])
        height = min(2 * height, needed[1])
    return min(width, needed[0]), min(height, needed[1])


def _warped(step: Warped, size: Size, operand: Operand, needed: Size) -> Planes:
    """The cells of the operand go straight to those of the result."""
    grid = sharp_size(size_at(size, operand.density), needed)
    to_pixels = size[0] / grid[0], size[1] / grid[1], 1
    to_cells = np.reshape(operand.density, (2, 1))
    matrix = to_cells * np.reshape(step.data[:6], (2, 3)) * to_pixels
    # Interpolating between gains of one pixel each would dim a lamp.
    is_fine = size_at(size, operand.density) == needed
    in_cells = Warped(Image.Transform.AFFINE, matrix.ravel().tolist(), resamples=not is_fine)
    return in_cells.apply(grid, [Operand(operand.planes, size_of(operand.planes))])


def _pasted(
    step: Pasted, size: Size, under: Operand | None, over: Operand | None, needed: Size
) -> Planes:
    sizes = [size_at(size, each.density) for each in (under, over) if each]
    widths, heights = zip(*sizes, strict=True)
    grid = min(max(widths), needed[0]), min(max(heights), needed[1])
    if step.has_edges and (over or (under and _covers_gain(step, under))):
        grid = sharp_size(grid, needed)
    if grid == size:
        return step.apply(size, [under, over])
    cells = touched_cells(step, size, grid)
    in_cells = replace(step, box=cells, opacity=opacity_of_cells(step, size, grid, cells))
    if under:
        under = Operand(under.planes, grid)
    if over:
        over = _in_cells(over, step, size, grid, cells)
    return in_cells.apply(grid, [under, over])


def _covers_gain(step: Pasted, under: Operand) -> bool:
    rows, columns = around(touched_cells(step, under.size, size_of(under.planes)))
    near = under.planes[:, rows, columns]
    return bool(near.size) and abs(near).max() > NEGLIGIBLE_STOPS


def around(cells: Cells) -> tuple[slice, slice]:
    """The rows and columns whose gain a viewer's enlarging takes into these cells."""
    left, top, right, bottom = cells
    return slice(max(top - 1, 0), bottom + 1), slice(max(left - 1, 0), right + 1)


def touched_cells(step: Pasted, size: Size, grid: Size) -> Cells:
    left, top, right, bottom = np.clip(step.box, 0, size * 2).tolist()
    if left >= right or top >= bottom:
        return 0, 0, 0, 0
    return (
        left * grid[0] // size[0],
        top * grid[1] // size[1],
        -(-right * grid[0] // size[0]),
        -(-bottom * grid[1] // size[1]),
    )


def opacity_of_cells(step: Pasted, size: Size, grid: Size, cells: Cells) -> Any:
    """A cell is as opaque as its most opaque pixel, so that it keeps nothing of what is hidden."""
    left, top, right, bottom = cells
    if not isinstance(step.opacity, np.ndarray) or left == right:
        return step.opacity
    rows = np.arange(top, bottom + 1) * size[1] / grid[1] - step.box[1]
    columns = np.arange(left, right + 1) * size[0] / grid[0] - step.box[0]
    return _largest_between(_largest_between(step.opacity, rows).T, columns).T


def _largest_between(opacity: NDArray[np.uint8], edges: NDArray[Any]) -> NDArray[np.uint8]:
    """For each span between two edges, the maximum over the rows that it touches."""
    firsts = np.floor(edges[:-1]).astype(int).clip(0, len(opacity) - 1)
    lasts = (np.ceil(edges[1:]).astype(int) - 1).clip(0, len(opacity) - 1)
    result = opacity[lasts]
    for step in range(int((lasts - firsts).max())):
        np.maximum(result, opacity[np.minimum(firsts + step, lasts)], out=result)
    return result


def _in_cells(over: Operand, step: Pasted, size: Size, grid: Size, cells: Cells) -> Operand:
    """The gains of what is pasted, at the centres of these cells of the result."""
    left, top, right, bottom = cells
    new_size = max(right - left, 1), max(bottom - top, 1)
    corners = np.reshape(cells, (2, 2)) * np.divide(size, grid) - step.box[:2]
    box: Any = tuple((corners * over.density).ravel().tolist())
    stops = Tiled.enlarged(over.planes.transpose(1, 2, 0), new_size, box).array(np.float32)
    return Operand(stops.transpose(2, 0, 1), new_size)
