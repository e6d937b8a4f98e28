"""The kinds of edit, and what each does to planes of floats that lie over the SDR image.

Planes have the shape (C, H, W) and cover the whole image, but may have fewer pixels than it. The
value 0 stands for no gain, so that whatever is filled in or painted over becomes SDR.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..._image import orientation

Size: TypeAlias = tuple[int, int]
Corners: TypeAlias = tuple[float, float, float, float]  # Pillow's box
Planes: TypeAlias = NDArray[np.float32]

# Neither has negative lobes, which would draw rings around highlights.
_ENLARGING, _SHRINKING = Image.Resampling.BILINEAR, Image.Resampling.HAMMING


class Operand(NamedTuple):
    """The planes of an image that a step reads, and the size of that image."""

    planes: Planes
    size: Size

    @property
    def is_dense(self) -> bool:
        return self.planes.shape[:0:-1] == self.size

    def dense(self) -> Planes:
        """With a sample for each pixel."""
        return scaled(self.planes, self.size)


def each_plane(planes: Planes, change: Callable[[Image.Image], Image.Image]) -> Planes:
    return np.stack([np.asarray(change(Image.fromarray(plane))) for plane in planes])


def scaled(planes: Planes, size: Size, box: Corners | None = None) -> Planes:
    """The planes, or the part in `box`, at this size. They are not copied if they have it."""
    left, top, right, bottom = box = box or (0, 0, planes.shape[2], planes.shape[1])
    if (right - left, bottom - top) == size and not (left % 1 or top % 1):
        part = planes[:, int(top) : int(top) + size[1], int(left) : int(left) + size[0]]
        return planes if part.shape == planes.shape else part.copy()
    kernel = _SHRINKING if size[0] < right - left and size[1] < bottom - top else _ENLARGING
    return each_plane(planes, lambda plane: plane.resize(size, kernel, box))


class Step:
    """One edit. Each operand is None if that image has no HDR."""

    resamples = False  # it averages pixels, so that exact samples cannot stay exact
    has_edges = False  # it puts SDR or another image beside the HDR, so a map must be sharp there
    alters = False  # it changes the colours
    writes_into_operand = False

    def apply(self, size: Size, operands: Sequence[Any]) -> Planes:
        """The planes of the result, an image of `size`."""
        raise NotImplementedError

    def density_needed(self, size: Size, density: float) -> float:
        """The samples for each pixel, along a side, that operands need to give the result these."""
        return density


@dataclass(frozen=True)
class Resized(Step):
    """The part in `box` becomes the whole. It may reach a little past the right and the bottom."""

    box: Corners
    resamples: bool = True  # False for a crop, and for the nearest neighbour

    def apply(self, size: Size, operands: Sequence[Operand]) -> Planes:
        (planes, (width, height)), is_dense = operands[0], operands[0].is_dense
        scales = (planes.shape[2] / width, planes.shape[1] / height) * 2
        box: Any = tuple(
            round(side * scale, 6) for side, scale in zip(self.box, scales, strict=True)
        )
        beyond = [max(math.ceil(box[3 - axis]) - planes.shape[1 + axis], 0) for axis in (0, 1)]
        if any(beyond):
            planes = np.pad(planes, [(0, 0), *((0, count) for count in beyond)], "edge")
        spans = box[2] - box[0], box[3] - box[1]
        if not is_dense:
            size = (
                min(size[0], max(math.ceil(spans[0]), 1)),
                min(size[1], max(math.ceil(spans[1]), 1)),
            )
            if not self.resamples and any(side % 1 for side in box):  # a crop must not soften it
                return each_plane(planes, lambda p: p.resize(size, Image.Resampling.BICUBIC, box))
        elif not self.resamples and (spans != size or box[0] % 1 or box[1] % 1):
            return each_plane(planes, lambda p: p.resize(size, Image.Resampling.NEAREST, box))
        return scaled(planes, size, box)

    def box_before(self, box: Corners, size: Size) -> Corners:
        """Where a part of the result, an image of `size`, lies in the operand."""
        left, top, right, bottom = self.box
        x0, x1 = (left + x * (right - left) / size[0] for x in box[::2])
        y0, y1 = (top + y * (bottom - top) / size[1] for y in box[1::2])
        return x0, y0, x1, y1

    def density_needed(self, size: Size, density: float) -> float:
        left, top, right, bottom = self.box
        return min(density * max(size[0] / max(right - left, 1), size[1] / max(bottom - top, 1)), 1)


@dataclass(frozen=True)
class Turned(Step):
    method: Image.Transpose

    @property
    def swaps_sides(self) -> bool:
        return orientation.swaps_sides(self._orientation)

    @property
    def _orientation(self) -> int:
        return next(n for n, each in orientation.TRANSPOSITIONS.items() if each == self.method)

    def box_before(self, box: Corners, size: Size) -> Corners:
        """Where a part of the result, an image of `size`, lies in the operand."""
        return orientation.stored_box(box, size, self._orientation)

    def apply(self, size: Size, operands: Sequence[Operand]) -> Planes:
        return np.stack(
            [orientation.turned(plane, self._orientation) for plane in operands[0].planes]
        )


@dataclass(frozen=True)
class Warped(Step):
    """`Image.transform`, which is also how Pillow rotates by any angle."""

    method: Image.Transform
    data: Any
    resamples: bool
    has_edges = True

    def apply(self, size: Size, operands: Sequence[Operand]) -> Planes:
        kernel = _ENLARGING if self.resamples else Image.Resampling.NEAREST
        return each_plane(
            operands[0].dense(), lambda plane: plane.transform(size, self.method, self.data, kernel)
        )

    def density_needed(self, size: Size, density: float) -> float:
        return 1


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
        shares = np.float32(self.opacity[part] if np.ndim(self.opacity) else self.opacity) / 255  # type: ignore[index]
        covered, new = result[:, top:bottom, left:right], over.dense()[part] if over else 0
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
    alters = True

    def apply(self, size: Size, operands: Sequence[Operand]) -> Planes:
        planes = operands[0].planes
        if max(self.blur) > 1:
            # Also planes that are coarser than the blur: it may be one of many, which add up.
            own: Any = np.minimum(
                size, np.maximum(planes.shape[:0:-1], 2 * self._cells(size))
            ).tolist()
            fine, coarse = scaled(planes, tuple(own)), tuple(self._cells(size).tolist())
            planes = scaled(each_plane(fine, lambda p: p.resize(coarse, _ENLARGING)), tuple(own))
        if self.saturation < 1:
            mean = planes.mean(axis=0, keepdims=True)
            planes = mean + (planes - mean) * np.float32(self.saturation)
        return planes * np.float32(self.strength)

    def _cells(self, size: Size) -> NDArray[Any]:
        return np.maximum(np.rint(np.divide(size, np.maximum(self.blur, 1))), 1).astype(int)
