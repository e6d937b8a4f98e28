"""An image as napari takes it: an array, or for a large one a list of sizes that decode lazily."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from xtcore._plugin_api import sliced

_MULTISCALE_PIXELS, _SMALLEST_SIDE = 2**22, 512
_SURVEYED_SLICES, _SURVEYED_LARGE_SLICES = 16, 5
_BLOCK_SIDE = 2048  # of the parts in which a large slice of a stack is read


class Plane(NamedTuple):
    """One image. `read` takes the `region` and the `reduce` of `XTFile.decode`."""

    read: Callable[..., NDArray[Any]]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def is_large(self) -> bool:
        return self.shape[0] * self.shape[1] >= _MULTISCALE_PIXELS

    def changed(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> "Plane":
        """With a change of each pixel, which may leave other channels and another type."""
        pixel = change(np.zeros((1, 1, *self.shape[2:]), self.dtype))
        shape = (*self.shape[:2], *pixel.shape[2:])
        return Plane(lambda **window: change(self.read(**window)), shape, pixel.dtype)


class Level:
    """One size of an image. napari indexes it for the part that is in view."""

    def __init__(self, plane: Plane, factor: int) -> None:
        self._read = plane.read
        self._factor = factor
        self.dtype = plane.dtype
        height, width, *channels = plane.shape
        self.shape = (-(-height // factor), -(-width // factor), *channels)
        self.ndim = len(self.shape)
        self.size = math.prod(self.shape)

    def __getitem__(self, key: Any) -> Any:
        return sliced(key, self.shape, self.dtype, self._part)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[:], dtype)

    def _part(self, cells: tuple[slice, slice]) -> NDArray[Any]:
        spans = [(part.start, part.stop) for part in cells]
        if spans == [(0, side) for side in self.shape[:2]]:  # which is checked whole
            return self._read(reduce=self._factor)
        region = [slice(start * self._factor, stop * self._factor) for start, stop in spans]
        return self._read(region=region, reduce=self._factor)


Data: TypeAlias = Any  # an array, or a list of levels


def data_of(planes: Sequence[Plane]) -> Data:
    """Several planes are the slices of a stack, of which only those in view are decoded."""
    first = planes[0]
    if len(planes) == 1:
        return [Level(first, each) for each in _factors(first)] if first.is_large else first.read()
    levels = [_stacked([Level(plane, each) for plane in planes]) for each in _factors(first)]
    return levels if first.is_large else levels[0]


def _factors(plane: Plane) -> list[int]:
    if not plane.is_large:
        return [1]
    factors = [1, 2]
    while max(plane.shape[:2]) > _SMALLEST_SIDE * factors[-1]:
        factors.append(2 * factors[-1])
    return factors


def _stacked(slices: list[Level]) -> Any:
    import dask.array  # which napari depends on, and whose results it caches

    first = slices[0]
    blocks = (_BLOCK_SIDE, _BLOCK_SIDE, *first.shape[2:])
    meta = np.empty((0,) * first.ndim, first.dtype)
    settings: dict[str, Any] = {"name": False, "fancy": False, "meta": meta}
    return dask.array.stack([dask.array.from_array(each, blocks, **settings) for each in slices])


def survey(planes: Sequence[Plane]) -> NDArray[Any]:
    """(H, W, C), with enough of an image or a stack to judge its range by."""
    first = planes[0]
    count = min(len(planes), _SURVEYED_LARGE_SLICES if first.is_large else _SURVEYED_SLICES)
    places = ((2 * number + 1) * len(planes) // (2 * count) for number in range(count))
    parts = (planes[place].read(reduce=_factors(first)[-1]) for place in places)
    return np.concatenate([np.atleast_3d(part) for part in parts])
