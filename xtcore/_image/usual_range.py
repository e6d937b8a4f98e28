"""The range in which nearly all numbers of an image lie. A picture of them is stretched over it."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

_RARE_SHARE = 0.001  # of the samples, at each end
_SURVEYED_PIXELS = 2**14
# The lowest or the highest value marks missing data if it lies so many ranges from all others.
_FAR = 4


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
    start = int(np.searchsorted(values, values[0], "right"))
    end = int(np.searchsorted(values, values[-1], "left"))
    if start >= end:
        return values
    low, high = _without_rare(values[start:end])
    reach = _FAR * (high - low) or math.inf
    is_lowest_far = float(values[0]) < low - reach
    is_highest_far = float(values[-1]) > high + reach
    return values[start if is_lowest_far else 0 : end if is_highest_far else None]
