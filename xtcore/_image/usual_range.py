"""The range in which nearly all numbers of an image lie. A picture of them is stretched over it."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

_RARE_SHARE = 0.001  # of the samples, at each end
_SURVEYED_PIXELS = 2**14
# An extreme or a common value marks missing data if it lies so many ranges from the others.
_FAR = 4
_COMMON_SHARE = 0.01
_ENOUGH_SHARE = 0.05  # of other samples, to judge their range by


def rare_share(count: int) -> float:
    """The share of so many samples that may be outliers. It is never less than one of them."""
    return min(max(_RARE_SHARE, 1.5 / max(count, 1)), 0.1)


def usual_range(image: NDArray[Any]) -> tuple[float, float] | None:
    """Without hot pixels, a mark for missing data, or what is not finite. None if nothing is."""
    # An odd step does not fall in with the period of a sensor's pattern.
    step = math.isqrt(image.shape[0] * image.shape[1] // _SURVEYED_PIXELS) | 1
    with np.errstate(all="ignore"):
        some = image[::step, ::step].astype(np.float32).ravel()
    values = np.sort(some[np.isfinite(some)])
    if not values.size:
        return None
    low, high = _without_rare(_without_marks(values))
    return (low, high) if low < high else (float(values[0]), float(values[-1]))


def _without_rare(values: NDArray[np.float32]) -> tuple[float, float]:
    rare = int(rare_share(len(values)) * len(values))
    return float(values[rare]), float(values[-1 - rare])


def _without_marks(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """Of sorted values. A mark, such as -9999 or a depth of 1e10, may fill most of an image."""
    distinct, counts = np.unique(values.astype(np.float64), return_counts=True)
    if len(distinct) < 4:
        return values
    may_be_mark = counts > _COMMON_SHARE * len(values)
    may_be_mark[[0, -1]] = True
    others = distinct[~may_be_mark].repeat(counts[~may_be_mark])
    low, high = distinct[1], distinct[-2]  # for an image of a few values, such as labels
    if len(others) > _ENOUGH_SHARE * len(values):
        low, high = others[len(others) // 10], others[-1 - len(others) // 10]
    span = high - low or math.inf
    is_mark = may_be_mark & ((distinct < low - _FAR * span) | (distinct > high + _FAR * span))
    # Resizing blends a mark with its neighbours. Those are few beside the mark itself.
    for is_beyond in distinct < low - span, distinct > high + span:
        if counts[is_beyond].sum() <= 2 * counts[is_beyond & is_mark].sum():
            is_mark |= is_beyond
    return values[~is_mark.repeat(counts)]
