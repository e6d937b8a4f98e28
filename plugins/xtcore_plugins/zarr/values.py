"""What is done to a chunk's values before they are coded, so that Zarr's promises hold.

Zarr decodes a chunk, changes a part and encodes it again, any number of times. So values are
rounded to a grid that does not depend on the chunk, and rounding twice changes nothing. The few
values that must come back exactly, such as the fill value, are noted beside the image.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xtcore._plugin_api import LARGEST_HALF_CODE

_RUN = 8  # equal values in a row, which data with any noise rarely has


class Mark(NamedTuple):
    """A value that the image does not hold, and where the chunk has it."""

    value: Any
    places: NDArray[np.bool_]


def likely_fill_values(chunk: NDArray[Any]) -> list[Any]:
    """Zarr's format 2 does not tell a codec the fill value.

    It usually lies outside the data. Padding ends with it, and unwritten parts have runs of it.
    """
    values = chunk.reshape(-1)
    finite = values[np.isfinite(values)] if values.dtype.kind == "f" else values
    found = [finite.min(), finite.max()] if finite.size else []
    runs = values[: len(values) // _RUN * _RUN].reshape(-1, _RUN)
    repeated, counts = np.unique(runs[(runs == runs[:, :1]).all(axis=1), 0], return_counts=True)
    if counts.size:
        found.append(repeated[counts.argmax()])
    last_slices = (chunk.take(-1, axis) for axis in range(chunk.ndim) if chunk.shape[axis] > 1)
    if any((part == values[-1]).all() for part in last_slices):
        found.append(values[-1])
    return found


def marks_of(chunk: NDArray[Any], values: list[Any]) -> list[Mark]:
    """For those of the values that the chunk has. Each has one mark."""
    marks: list[Mark] = []
    for value in values:
        places = np.isnan(chunk) if value != value else chunk == value
        if places.any() and not any(mark.places.flat[places.argmax()] for mark in marks):
            marks.append(Mark(chunk.flat[places.argmax()], places))
    return marks


def without(chunk: NDArray[Any], marks: list[Mark]) -> NDArray[Any]:
    """A copy in which the marked values lie in the range of the others, and so disturb nothing."""
    if not marks:
        return chunk
    is_marked = np.logical_or.reduce([mark.places for mark in marks])
    others = chunk[~is_marked]
    others = others[np.isfinite(others)]
    low, high = (others.min(), others.max()) if others.size else (0, 0)
    result = chunk.copy()
    for value, places in marks:
        result[places] = min(value, high) if value > low else low
    return result


def on_grid(
    samples: NDArray[Any], max_error: int, dtype: np.dtype[Any]
) -> tuple[NDArray[Any], list[Any]]:
    """Integers or finite halves, rounded to multiples of 2 * `max_error` + 1 codes.

    What would round to beyond their type or `dtype` becomes its end. Such ends are returned too.
    """
    step = 2 * max_error + 1
    is_float = samples.dtype.kind == "f"
    if is_float:
        low, high = -LARGEST_HALF_CODE - 1, LARGEST_HALF_CODE
        codes = _in_order(samples.view(np.int16)).astype(np.int32)
    else:
        low, high = common_range(dtype, samples.dtype)
        codes = samples.astype(np.int32)

    def as_samples(codes: Any) -> NDArray[Any]:
        if is_float:
            return _in_order(np.asarray(codes).astype(np.int16)).view(np.float16)
        return np.asarray(codes).astype(samples.dtype)

    rounded = ((codes + max_error) // step * step).clip(low, high)
    return as_samples(rounded), list(as_samples([end for end in (low, high) if end % step]))


def is_on_grid(value: Any, max_error: int) -> bool:
    """For one value of a chunk's type."""
    step = 2 * max_error + 1
    if not isinstance(value, np.floating):
        return int(value) % step == 0 and -(2**15) <= int(value) < 2**15
    with np.errstate(over="ignore"):
        half = np.array([value]).astype(np.float16)
    code = int(_in_order(half.view(np.int16))[0])
    return bool(np.isfinite(value) and half[0] == value) and code % step == 0


def common_range(first: np.dtype[Any], second: np.dtype[Any]) -> tuple[int, int]:
    """The integers that both types hold."""
    one, other = np.iinfo(first), np.iinfo(second)
    return max(one.min, other.min), min(one.max, other.max)


def _in_order(bits: NDArray[np.int16]) -> NDArray[np.int16]:
    """The bits of halves as codes that order like the numbers, and back."""
    return bits ^ (bits >> 15 & 0x7FFF)
