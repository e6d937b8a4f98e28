"""Local statistics under the 11 x 11 Gaussian window of SSIM and TMQI."""

from collections.abc import Iterator

import numpy as np

from .samples import Floats

SIDE = 11
_REACH = SIDE // 2
_TAPS = np.exp(-0.5 * (np.arange(-_REACH, _REACH + 1) / 1.5) ** 2)
_TAPS /= _TAPS.sum()

# A banded matrix that gives this many outputs of a convolution at once. Matrix products are several
# times faster than a direct filter, in spite of all the zeros.
_OUTPUTS = 32
_BAND = np.array([np.pad(_TAPS, (row, _OUTPUTS - 1 - row)) for row in range(_OUTPUTS)])


def check_size(plane: Floats, least: int, purpose: str) -> None:
    if min(plane.shape) < least:
        height, width = plane.shape
        raise ValueError(f"{purpose} needs at least {least}x{least} pixels, not {width}x{height}")


def average(plane: Floats) -> Floats:
    """The weighted mean of each window that lies wholly inside the plane."""
    height, width = (length - SIDE + 1 for length in plane.shape)
    down, result = np.empty((height, plane.shape[1])), np.empty((height, width))
    for inputs, matrix, outputs in _pieces(height):
        np.matmul(matrix, plane[inputs], out=down[outputs])
    for inputs, matrix, outputs in _pieces(width):
        np.matmul(down[:, inputs], matrix.T, out=result[:, outputs])
    return result


def spread(values: Floats) -> Floats:
    """The transpose of `average`: hand each window's value back to its pixels."""
    return average(np.pad(values, SIDE - 1))


def moments(plane: Floats) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of each window."""
    mean = average(plane)
    return mean, np.sqrt(np.maximum(average(plane * plane) - mean * mean, 0))


def _pieces(length: int) -> Iterator[tuple[slice, Floats, slice]]:
    """The inputs, the matrix and the outputs of each product in a convolution of this length."""
    for start in range(0, length, _OUTPUTS):
        count = min(_OUTPUTS, length - start)
        reach = count + SIDE - 1
        yield slice(start, start + reach), _BAND[:count, :reach], slice(start, start + count)
