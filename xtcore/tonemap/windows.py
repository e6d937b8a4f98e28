"""Local statistics under the 11 x 11 Gaussian window of SSIM and TMQI."""

import numpy as np

from .samples import Floats

SIDE = 11
_REACH = SIDE // 2
_TAPS = np.exp(-0.5 * (np.arange(-_REACH, _REACH + 1) / 1.5) ** 2)
_TAPS /= _TAPS.sum()

# A banded matrix that gives this many outputs of a convolution at once. Matrix products are several
# times faster than a direct filter, in spite of all the zeros.
_OUTPUTS = 16
_BAND = np.array([np.pad(_TAPS, (row, _OUTPUTS - 1 - row)) for row in range(_OUTPUTS)])

# OpenBLAS uses threads for larger products, and on a busy machine they cost five times the time.
_STRIP = 2**18 // _BAND.size


def check_size(plane: Floats, least: int, purpose: str) -> None:
    if min(plane.shape) < least:
        height, width = plane.shape
        raise ValueError(f"{purpose} needs at least {least}x{least} pixels, not {width}x{height}")


def average(plane: Floats) -> Floats:
    """The weighted mean of each window that lies wholly inside the plane."""
    height, width = (length - SIDE + 1 for length in plane.shape)
    down, result = np.empty((height, plane.shape[1])), np.empty((height, width))
    _average_down(plane, down)
    _average_down(down.T, result.T)
    return result


def spread(values: Floats) -> Floats:
    """The transpose of `average`: hand each window's value back to its pixels."""
    return average(np.pad(values, SIDE - 1))


def moments(plane: Floats) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of each window."""
    mean = average(plane)
    return mean, np.sqrt(np.maximum(average(plane * plane) - mean * mean, 0))


def _average_down(plane: Floats, result: Floats) -> None:
    for top in range(0, len(result), _OUTPUTS):
        inputs, outputs = plane[top : top + _OUTPUTS + SIDE - 1], result[top : top + _OUTPUTS]
        matrix = _BAND[: len(outputs), : len(inputs)]
        for left in range(0, plane.shape[1], _STRIP):
            columns = slice(left, left + _STRIP)
            np.matmul(matrix, inputs[:, columns], out=outputs[:, columns])
