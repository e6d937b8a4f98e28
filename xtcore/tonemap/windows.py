"""Local statistics under the 11 x 11 Gaussian window of SSIM and TMQI."""

import numpy as np

from .samples import Floats

SIDE = 11
_REACH = SIDE // 2
_TAPS = np.exp(-0.5 * (np.arange(-_REACH, _REACH + 1) / 1.5) ** 2)
_TAPS /= _TAPS.sum()

# A banded matrix that gives this many rows of a convolution at once. Matrix products are several
# times faster than a direct filter, in spite of all the zeros.
_ROWS = 16
_BAND = np.array([np.pad(_TAPS, (row, _ROWS - 1 - row)) for row in range(_ROWS)])


def check_size(plane: Floats, least: int, purpose: str) -> None:
    if min(plane.shape) < least:
        height, width = plane.shape
        raise ValueError(f"{purpose} needs at least {least}x{least} pixels, not {width}x{height}")


def average(plane: Floats) -> Floats:
    """The weighted mean of each window that lies wholly inside the plane."""
    return _average_down(_average_down(plane).T).T


def spread(values: Floats) -> Floats:
    """The transpose of `average`: hand each window's value back to its pixels."""
    return average(np.pad(values, SIDE - 1))


def moments(plane: Floats) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of each window."""
    mean = average(plane)
    return mean, np.sqrt(np.maximum(average(plane * plane) - mean * mean, 0))


def _average_down(plane: Floats) -> Floats:
    height = len(plane) - SIDE + 1
    result = np.empty_like(plane, shape=(height, plane.shape[1]))
    for top in range(0, height, _ROWS):
        rows = min(_ROWS, height - top)
        reach = rows + SIDE - 1
        np.matmul(_BAND[:rows, :reach], plane[top : top + reach], out=result[top : top + rows])
    return result
