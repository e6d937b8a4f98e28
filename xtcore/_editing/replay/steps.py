"""The kinds of edit, and what each does to planes of floats that lie over the SDR image.

Planes have the shape (C, H, W) and cover the whole image, but may have fewer pixels than it. The
value 0 stands for no gain, so that whatever is filled in or painted over becomes SDR.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..._image.orientation import TRANSPOSITIONS, Corners, Size, stored_box, swaps_sides, turned
from ..._image.tiled import Tiled

Planes: TypeAlias = NDArray[Any]  # of float32, or of float16 for gains
Density: TypeAlias = tuple[float, float]  # samples for each pixel, across and down

DENSE: Density = (1.0, 1.0)
# An edge makes a coarse map finer until it has so many cells. Its cells are then too small to see
# in the whole image, and a caption on a large photograph does not cost a map of full size.
_SHARP_CELLS = 10**6
_NEGLIGIBLE_STOPS = 0.1


class Operand(NamedTuple):
    """The planes of an image that a step reads, and the size of that image."""

    planes: Planes
    size: Size

    @property
    def is_dense(self) -> bool:
        return size_of(self.planes) == self.size

    def dense(self) -> Planes:
        """With a sample for each pixel."""
        return scaled(self.planes, self.size)


def size_of(planes: Planes) -> Size:
    return planes.shape[2], planes.shape[1]


def size_at(size: tuple[float, float], density: Density) -> Size:
    return max(round(size[0] * density[0]), 1), max(round(size[1] * density[1]), 1)


def each_plane(planes: Planes, change: Callable[[Image.Image], Image.Image]) -> Planes:
    images = (Image.fromarray(plane.astype(np.float32, copy=False)) for plane in planes)
    return np.stack([np.asarray(change(image), planes.dtype) for image in images])


def scaled(planes: Planes, size: Size, box: Corners | None = None) -> Planes:
    """The planes, or the part in `box`, at this size. They are not copied if they have it."""
    box = box or (0, 0, *size_of(planes))
    left, top, right, bottom = box
    if (right - left, bottom - top) == size and not (left % 1 or top % 1):
        part = planes[:, int(top) : int(top) + size[1], int(left) : int(left) + size[0]]
        return planes if part.shape == planes.shape else part.copy()
    result = np.empty((len(planes), size[1], size[0]), planes.dtype)
    for plane, new in zip(planes, result, strict=True):
        new[...] = Tiled.of(plane).resized(size, box, dtype=planes.dtype)[..., 0]
    return result


def _sharp_size(coarse: Size, needed: Size) -> Size:
    """For gains beside an edge, which have had the size `coarse`."""
    width, height = coarse
    while width * height < _SHARP_CELLS and (width < needed[0] or height < needed[1]):
        width = min(2 * width, needed[0])
        height = min(2 * height, needed[1])
    return min(width, needed[0]), min(height, needed[1])


def _padded(planes: Planes, width: int, height: int) -> Planes:
    """To at least this size, by repeating the last column and the last row."""
    rows, columns = max(height - planes.shape[1], 0), max(width - planes.shape[2], 0)
    return np.pad(planes, [(0, 0), (0, rows), (0, columns)], "edge") if rows or columns else planes


class Step:
    """One edit. Each operand is None if that image has no HDR."""

    resamples = False  # it averages pixels, so that exact samples cannot stay exact
    has_edges = False  # it puts SDR or another image beside the HDR, so a map must be sharp there
    alters = False  # it changes the colours
    writes_into_operand = False

    def apply(self, size: Size, operands: Sequence[Any]) -> Planes:
        """The planes of the result, an image of `size`."""
        raise NotImplementedError

    def apply_to_gains(self, size: Size, operands: Sequence[Any], needed: Size) -> Planes:
        """The same for gains. They may stay coarse, and need never be larger than `needed`."""
        return self.apply(size, operands)

    def density_needed(self, size: Size, density: Density) -> Density:
        """That of the operands, if the result is to have this one."""
        return density


@dataclass(frozen=True)
class Resized(Step):
    """The part in `box` becomes the whole. It may reach a little past the right and the bottom."""

    box: Corners
    resamples: bool = True  # False for a crop, and for the nearest neighbour
    filter: int = Image.Resampling.BICUBIC  # by which Pillow has resampled the SDR image

    def factors(self, size: Size) -> tuple[float, float]:
        """By which it enlarges, across and down, for a result of this size."""
        left, top, right, bottom = self.box
        return size[0] / max(right - left, 1e-3), size[1] / max(bottom - top, 1e-3)

    def apply(self, size: Size, operands: Sequence[Operand]) -> Planes:
        operand = operands[0]
        box = self._box_in_planes(operand)
        left, top, right, bottom = box
        planes = _padded(operand.planes, math.ceil(right), math.ceil(bottom))
        width, height = right - left, bottom - top
        if operand.is_dense:
            is_plain_crop = (width, height) == size and not (left % 1 or top % 1)
            if not (self.resamples or is_plain_crop):
                return each_plane(planes, lambda p: p.resize(size, Image.Resampling.NEAREST, box))
            return scaled(planes, size, box)
        # Coarse planes stay coarse.
        size = min(size[0], max(math.ceil(width), 1)), min(size[1], max(math.ceil(height), 1))
        if not self.resamples and any(side % 1 for side in box):  # a crop must not soften them
            return each_plane(planes, lambda p: p.resize(size, Image.Resampling.BICUBIC, box))
        return scaled(planes, size, box)

    def _box_in_planes(self, operand: Operand) -> Corners:
        across = operand.planes.shape[2] / operand.size[0]
        down = operand.planes.shape[1] / operand.size[1]
        scales = across, down, across, down
        left, top, right, bottom = (round(a * b, 6) for a, b in zip(self.box, scales, strict=True))
        return left, top, right, bottom

    def box_before(self, box: Corners, size: Size) -> Corners:
        """Where a part of the result, an image of `size`, lies in the operand."""
        left, top, right, bottom = self.box
        x0, x1 = (left + x * (right - left) / size[0] for x in box[::2])
        y0, y1 = (top + y * (bottom - top) / size[1] for y in box[1::2])
        return x0, y0, x1, y1

    def density_needed(self, size: Size, density: Density) -> Density:
        across, down = self.factors(size)
        if not self.resamples and min(across, down) < 1:  # it picks pixels, and averages none
            return DENSE
        return min(density[0] * across, 1), min(density[1] * down, 1)


@dataclass(frozen=True)
class Turned(Step):
    method: Image.Transpose

    @property
    def orientation(self) -> int:
        """The one of Exif that asks for this turn."""
        return next(number for number, method in TRANSPOSITIONS.items() if method == self.method)

    def box_before(self, box: Corners, size: Size) -> Corners:
        """Where a part of the result, an image of `size`, lies in the operand."""
        return stored_box(box, size, self.orientation)

    def apply(self, size: Size, operands: Sequence[Operand]) -> Planes:
        return np.stack([turned(plane, self.orientation) for plane in operands[0].planes])

    def density_needed(self, size: Size, density: Density) -> Density:
        return (density[1], density[0]) if swaps_sides(self.orientation) else density


@dataclass(frozen=True)
class Warped(Step):
    """`Image.transform`, which is also how Pillow rotates by any angle."""

    method: Image.Transform
    data: Any
    resamples: bool
    has_edges = True

    def apply(self, size: Size, operands: Sequence[Operand]) -> Planes:
        kernel = Image.Resampling.BILINEAR if self.resamples else Image.Resampling.NEAREST
        return each_plane(
            operands[0].dense(), lambda plane: plane.transform(size, self.method, self.data, kernel)
        )

    def apply_to_gains(self, size: Size, operands: Sequence[Operand], needed: Size) -> Planes:
        """An affine warp takes the cells of the operand straight to those of the result."""
        operand = operands[0]
        if self.method != Image.Transform.AFFINE or operand.is_dense:
            return self.apply(size, operands)
        own = size_of(operand.planes)
        fineness = own[0] / operand.size[0], own[1] / operand.size[1]
        grid = _sharp_size(size_at(size, fineness), needed)
        to_pixels = size[0] / grid[0], size[1] / grid[1], 1
        matrix = np.reshape(self.data[:6], (2, 3)) * to_pixels * np.reshape(fineness, (2, 1))
        in_cells = Warped(self.method, matrix.ravel().tolist(), resamples=grid != needed)
        return in_cells.apply(grid, [Operand(operand.planes, own)])

    def density_needed(self, size: Size, density: Density) -> Density:
        if self.method != Image.Transform.AFFINE:
            return DENSE
        a, b, _, d, e, _ = self.data[:6]
        least_step = min(math.hypot(a, d), math.hypot(b, e))  # in the operand, for one pixel
        finest = max(density) / max(least_step, max(density))
        return finest, finest


@dataclass(frozen=True, eq=False)
class Pasted(Step):
    """The second operand goes over the first, into `box`, which may lie partly outside."""

    box: tuple[int, int, int, int]
    opacity: NDArray[np.uint8] | float = 255  # for each pixel of the box, or for all
    has_edges: bool = True
    writes_into_operand = True

    def apply(self, size: Size, operands: Sequence[Operand | None]) -> Planes:
        count = max(len(each.planes) for each in operands if each)
        under, over = operands
        result = under.dense() if under else np.zeros((count, *size[::-1]), np.float32)
        if len(result) < count:
            result = result.repeat(count, axis=0)
        x, y = self.box[:2]
        left, top, right, bottom = np.clip(self.box, 0, size * 2).tolist()
        if left >= right or top >= bottom:
            return result
        part = np.s_[..., top - y : bottom - y, left - x : right - x]
        opacity = self.opacity[part] if isinstance(self.opacity, np.ndarray) else self.opacity
        shares = np.asarray(opacity, np.float32) / 255
        covered = result[:, top:bottom, left:right]
        new = over.dense()[part] if over else 0
        with np.errstate(invalid="ignore"):  # infinite samples, which `where` passes over
            mixed = covered * (1 - shares) + new * shares
        covered[...] = np.where(shares == 1, new, np.where(shares == 0, covered, mixed))
        return result

    def apply_to_gains(
        self, size: Size, operands: Sequence[Operand | None], needed: Size
    ) -> Planes:
        grid = self._grid(size, operands, needed)
        if grid == size:
            return self.apply(size, operands)
        under, over = operands
        in_cells = self._in_cells(size, grid)
        under = under and Operand(under.planes, grid)
        if over:
            over = self._placed(over, size, grid, in_cells.box)
        return in_cells.apply(grid, [under, over])

    def _grid(self, size: Size, operands: Sequence[Operand | None], needed: Size) -> Size:
        """The size of the result's gains."""
        sizes = [
            size_at(
                size, (each.planes.shape[2] / each.size[0], each.planes.shape[1] / each.size[1])
            )
            for each in operands
            if each
        ]
        finest = max(width for width, _ in sizes), max(height for _, height in sizes)
        under, over = operands
        if self.has_edges and (over or self._covers_gain(size, under)):
            return _sharp_size(finest, needed)
        return min(finest[0], needed[0]), min(finest[1], needed[1])

    def _covers_gain(self, size: Size, under: Any) -> bool:
        left, top, right, bottom = self._cells(size, size_of(under.planes))
        near = under.planes[:, max(top - 1, 0) : bottom + 1, max(left - 1, 0) : right + 1]
        return bool(near.size) and abs(near).max() > _NEGLIGIBLE_STOPS

    def _cells(self, size: Size, grid: Size) -> tuple[int, int, int, int]:
        """Those of the grid that the box touches."""
        left, top, right, bottom = np.clip(self.box, 0, size * 2).tolist()
        return (
            left * grid[0] // size[0],
            top * grid[1] // size[1],
            -(-right * grid[0] // size[0]),
            -(-bottom * grid[1] // size[1]),
        )

    def _in_cells(self, size: Size, grid: Size) -> "Pasted":
        """A cell is as opaque as its most opaque pixel, so that it keeps nothing that is hidden."""
        left, top, right, bottom = cells = self._cells(size, grid)
        opacity = self.opacity
        if isinstance(opacity, np.ndarray) and left < right and top < bottom:
            rows = np.arange(top, bottom + 1) * size[1] / grid[1] - self.box[1]
            columns = np.arange(left, right + 1) * size[0] / grid[0] - self.box[0]
            opacity = _largest_between(_largest_between(opacity, rows).T, columns).T
        return replace(self, box=cells, opacity=opacity)

    def _placed(self, over: Operand, size: Size, grid: Size, cells: Any) -> Operand:
        """The gains of the second operand, in these cells."""
        left, top, right, bottom = cells
        shape = max(right - left, 1), max(bottom - top, 1)
        corners = np.reshape(cells, (2, 2)) * np.divide(size, grid) - self.box[:2]
        box: Any = tuple((corners * np.divide(size_of(over.planes), over.size)).ravel().tolist())
        stops = Tiled.enlarged(over.planes.transpose(1, 2, 0), shape, box).array(np.float32)
        return Operand(stops.transpose(2, 0, 1), shape)


def _largest_between(opacity: NDArray[np.uint8], edges: NDArray[Any]) -> NDArray[np.uint8]:
    """For each span between two edges, the maximum over the rows that it touches."""
    firsts = np.floor(edges[:-1]).astype(int).clip(0, len(opacity) - 1)
    lasts = (np.ceil(edges[1:]).astype(int) - 1).clip(0, len(opacity) - 1)
    result = opacity[lasts]
    for step in range(int((lasts - firsts).max())):
        np.maximum(result, opacity[np.minimum(firsts + step, lasts)], out=result)
    return result


@dataclass(frozen=True)
class Adjusted(Step):
    """A filter or a change of tones. The gain stays, but shows no more than the image does."""

    strength: float = 1  # under 1 if the image has faded
    saturation: float = 1  # 0 if it has turned grey
    blur: Size = (0, 0)  # across and down: the size of the largest details that are gone
    alters = True

    def apply(self, size: Size, operands: Sequence[Operand]) -> Planes:
        planes = operands[0].planes
        if max(self.blur) > 1:
            planes = self._blurred(planes, size)
        if self.saturation < 1:
            mean = planes.mean(axis=0, keepdims=True, dtype=np.float32)
            planes = mean + (planes - mean) * np.float32(self.saturation)
        return planes if self.strength == 1 else planes * np.float32(self.strength)

    def _blurred(self, planes: Planes, size: Size) -> Planes:
        """Also planes that are coarser than the blur: it may be one of many, which add up."""
        cells = np.maximum(np.rint(np.divide(size, np.maximum(self.blur, 1))), 1).astype(int)
        coarse_size = tuple(cells.tolist())
        fine_size = tuple(np.minimum(size, np.maximum(size_of(planes), 2 * cells)).tolist())
        fine = scaled(planes, fine_size)
        coarse = each_plane(fine, lambda p: p.resize(coarse_size, Image.Resampling.BILINEAR))
        return scaled(coarse, fine_size)
