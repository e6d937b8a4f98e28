"""The kinds of edit, and what each does to planes of floats that lie over the SDR image."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..._image.orientation import TRANSPOSITIONS, Corners, Size, stored_box, swaps_sides, turned
from .planes import DENSE, Density, Operand, Planes, each_plane, scaled, size_of

Matrix: TypeAlias = Sequence[Sequence[float]]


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

    def apply_to_gains(self, size: Size, operands: Sequence[Any]) -> Planes:
        """The same for one plane of gains, or for those of red, green and blue."""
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

    @property
    def is_affine(self) -> bool:
        return self.method == Image.Transform.AFFINE

    def apply(self, size: Size, operands: Sequence[Operand]) -> Planes:
        kernel = Image.Resampling.BILINEAR if self.resamples else Image.Resampling.NEAREST
        return each_plane(
            operands[0].dense(), lambda plane: plane.transform(size, self.method, self.data, kernel)
        )

    def density_needed(self, size: Size, density: Density) -> Density:
        if not self.is_affine:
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


@dataclass(frozen=True)
class Adjusted(Step):
    """A filter or a change of tones. The gain stays, but shows no more than the image does."""

    strength: float = 1  # under 1 if the image has faded
    saturation: float = 1  # 0 if it has turned grey
    blur: Size = (0, 0)  # across and down: the size of the largest details that are gone
    mixing: Matrix | None = None  # for each new channel, the shares of the old ones in it
    alters = True

    def apply(self, size: Size, operands: Sequence[Operand]) -> Planes:
        planes = operands[0].planes
        return self._blurred(planes, size) if max(self.blur) > 1 else planes

    def apply_to_gains(self, size: Size, operands: Sequence[Operand]) -> Planes:
        planes = self.apply(size, operands)
        if self.mixing and len(planes) == 3:
            planes = np.tensordot(np.array(self.mixing, np.float32), planes, 1)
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


@dataclass(frozen=True, eq=False)
class Band(Step):
    """One band of a colour image, as a grey image of its own."""

    mode: str  # Pillow's
    index: int
    colours: NDArray[Any] | None = (
        None  # some pixels in RGB, if it is the lightness of another mode
    )
    alters = True

    def apply(self, size: Size, operands: Sequence[Operand]) -> Planes:
        return operands[0].planes

    def apply_to_gains(self, size: Size, operands: Sequence[Operand]) -> Planes:
        planes = operands[0].planes
        has_own_gain = self.mode.startswith("RGB") and len(planes) == 3
        return planes[self.index : self.index + 1].copy() if has_own_gain else planes


class Merged(Step):
    """Three grey images become red, green and blue."""

    alters = True

    def apply(self, size: Size, operands: Sequence[Operand | None]) -> Planes:
        return next(filter(None, operands)).planes

    def apply_to_gains(self, size: Size, operands: Sequence[Operand | None]) -> Planes:
        """A band without HDR gets the mean gain of the others, or highlights would be tinted."""
        finest = max((size_of(each.planes) for each in operands if each), key=math.prod)
        known = {
            channel: scaled(each.planes, finest).mean(axis=0, dtype=np.float32)
            for channel, each in enumerate(operands)
            if each
        }
        first, *others = known.values()
        if all(np.array_equal(first, other) for other in others):
            return first[None]
        mean = sum(others, first) / len(known)
        return np.stack([known.get(channel, mean) for channel in range(3)])
