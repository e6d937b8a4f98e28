"""A chunk of any shape and type as the samples of one image, and back."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_SIDE = 65500
_MOST_CHANNELS = 4


def as_image(chunk: NDArray[Any]) -> NDArray[Any]:
    """With the chunk's values in their order. Only a chunk that fits no other way is padded.

    A last axis of up to 4 beside two others is the channels. Further axes are stacked down.
    """
    has_channels = chunk.ndim > 2 and chunk.shape[-1] <= _MOST_CHANNELS
    channels = chunk.shape[-1:] if has_channels else ()
    sides = chunk.shape[:-1] if has_channels else chunk.shape
    pixels = math.prod(sides)
    for axes in range(1, max(len(sides), 1) + 1):
        width = math.prod(sides[-axes:])
        if max(width, pixels // width) <= MAX_SIDE:
            return chunk.reshape(-1, width, *channels)
    width = math.isqrt(pixels) + 1
    rows = chunk.reshape(pixels, -1)
    return np.pad(rows, ((0, -pixels % width), (0, 0)), "edge").reshape(-1, width, *channels)


def largest_image(count: int) -> int:
    """The most samples that `as_image` makes of so many values."""
    return count + _MOST_CHANNELS * (math.isqrt(count) + 1)


def plane_count(dtype: np.dtype[Any]) -> int:
    return dtype.itemsize // _piece(dtype).itemsize


def as_planes(chunk: NDArray[Any]) -> NDArray[Any]:
    """For values that no sample holds: their bits in pieces, along a new first axis.

    The highest piece comes first, so that a viewer shows a rough picture at the top.
    """
    little = np.ascontiguousarray(chunk, chunk.dtype.newbyteorder("<")).reshape(-1)
    pieces = little.view(_piece(chunk.dtype)).reshape(chunk.size, -1)
    return pieces.T[::-1].reshape(-1, *chunk.shape)


def from_planes(samples: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    """The inverse of `as_planes`, with one axis."""
    pieces = samples.reshape(plane_count(dtype), -1)[::-1].T
    little = np.ascontiguousarray(pieces, _piece(dtype)).reshape(-1).view(dtype.newbyteorder("<"))
    return little.astype(dtype, copy=False)


def _piece(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype("u1" if dtype.itemsize % 2 else "<u2")
