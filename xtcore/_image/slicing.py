"""NumPy's indexing, for an image of which only the part that is indexed should be decoded."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


def sliced(
    key: Any,
    shape: tuple[int, ...],
    dtype: DTypeLike,
    read: Callable[[tuple[slice, slice]], NDArray[Any]],
) -> Any:
    """`image[key]`. `read` gives the pixels of a range of rows and a range of columns."""
    # A view without memory raises NumPy's own errors for a wrong key.
    parts = [_as_index(part) for part in (key if isinstance(key, tuple) else (key,))]
    blank = np.broadcast_to(np.zeros((), dtype), shape)[tuple(parts)]
    if not blank.size:
        return blank.copy()
    parts = [axis for part in parts for axis in (part.nonzero() if _is_mask(part) else [part])]
    named = sum(map(_takes_axis, parts))
    spans, inner, axis = [slice(0, shape[0]), slice(0, shape[1])], [], 0
    for part in parts:
        if _takes_axis(part) and axis < 2:
            spans[axis], part = _narrowed(part, shape[axis])
        inner.append(part)
        axis += len(shape) - named if part is ... else _takes_axis(part)
    box = read((spans[0], spans[1]))
    result = box[tuple(inner)]
    return result.copy() if result.size < box.size else result  # a view would keep all of the box


def _as_index(part: Any) -> Any:
    return np.asarray(part, None if len(part) else int) if isinstance(part, list | tuple) else part


def _is_mask(part: Any) -> bool:
    return isinstance(part, np.ndarray) and part.dtype == bool and part.ndim > 0


def _takes_axis(part: Any) -> bool:
    is_switch = isinstance(part, bool) or getattr(part, "dtype", None) == np.bool_
    return not (part is None or part is ... or is_switch)


def _narrowed(part: Any, length: int) -> tuple[slice, Any]:
    """The span that an index covers, and the same index within that span."""
    if isinstance(part, slice):
        chosen = range(*part.indices(length))
        low, high = sorted((chosen[0], chosen[-1]))
        return slice(low, high + 1), slice(None, None, chosen.step)
    if not np.ndim(part):
        position = operator.index(part) % length
        return slice(position, position + 1), 0
    positions = np.asarray(part, np.int64) % length
    return slice(int(positions.min()), int(positions.max()) + 1), positions - positions.min()
