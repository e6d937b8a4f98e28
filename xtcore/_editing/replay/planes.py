"""Planes of floats that lie over the SDR image.

They have the shape (C, H, W) and cover the whole image, but may have fewer pixels than it. The
value 0 stands for no gain, so that whatever is filled in or painted over becomes SDR.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..._image.orientation import Corners, Size
from ..._image.tiled import Tiled

Planes: TypeAlias = NDArray[Any]  # of float32, or of float16 for gains
Density: TypeAlias = tuple[float, float]  # samples for each pixel, across and down

DENSE: Density = (1.0, 1.0)


class Operand(NamedTuple):
    """The planes of an image that a step reads, and the size of that image."""

    planes: Planes
    size: Size

    @property
    def is_dense(self) -> bool:
        return size_of(self.planes) == self.size

    @property
    def density(self) -> Density:
        width, height = size_of(self.planes)
        return width / self.size[0], height / self.size[1]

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
