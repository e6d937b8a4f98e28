"""Operators that compress a bilaterally filtered base and keep the detail around it."""

import numpy as np
from numpy.typing import ArrayLike

from .._support.packages import needing
from ..colour import REC601_LUMA
from .banded import working_light
from .samples import (
    Floats,
    Ldr,
    check_range,
    display,
    positive_luminance,
    quantise,
)

_DURAND_WEIGHTS = (20 / 61, 40 / 61, 1 / 61)

# pfstmo's defaults, which it calls 40 and 0.4, as standard deviations.
_SIGMA_SPACE = 12.7
_SIGMA_RANGE = 0.283
_CONTRAST = 5.0

# A base that spans less than this, in natural logarithms, is flat but for rounding.
_FLAT = 1e-3

# This many deviations away a weight is negligible, but not yet a denormal number, which is slow.
_FAR = 8


def durand02(
    image: ArrayLike,
    bits: int | None = None,
    *,
    contrast: float = _CONTRAST,
    sigma_space: float = _SIGMA_SPACE,
    sigma_range: float = _SIGMA_RANGE,
) -> Ldr:
    """Fast bilateral filtering (Durand and Dorsey 2002).

    The base is brought to a range of `contrast`. That and `sigma_range` are in natural logarithms
    of luminance, `sigma_space` in pixels.
    """
    light = working_light(image, bits)
    world = positive_luminance(light, _DURAND_WEIGHTS)
    return display(_compress(light, world, contrast, sigma_space, sigma_range))


def chen_qiu(
    image: ArrayLike,
    bits: int | None = None,
    *,
    contrast: float = _CONTRAST,
    sigma_space: float = _SIGMA_SPACE,
    sigma_range: float = _SIGMA_RANGE,
) -> Ldr:
    """The invertible base of Chen and Qiu's coding, with the parameters of `durand02`.

    It is the square root of the compressed light. Given the inverse of that one curve, what remains
    for a residual layer is the paper's detail layer times a constant.
    """
    light = working_light(image, bits)
    world = positive_luminance(light, REC601_LUMA)
    world = np.maximum(world, 1e-6 * world.max())
    return quantise(np.sqrt(_compress(light, world, contrast, sigma_space, sigma_range)))


def _compress(
    light: Floats, world: Floats, contrast: float, sigma_space: float, sigma_range: float
) -> Floats:
    """Display light, in which the base's 99.5th percentile is 1."""
    check_range("contrast", contrast, 0.01, 20)
    check_range("sigma_space", sigma_space, 0.1, 1e4)
    check_range("sigma_range", sigma_range, 0.01, 10)
    logarithm = np.log(world)
    base = bilateral_filter(logarithm, sigma_space, sigma_range)
    low, high = np.percentile(base, [1, 99.5]).tolist()
    compression = contrast / (high - low) if high - low > _FLAT else 1.0
    shown = compression * (base - high) + (logarithm - base)
    # Far above white already; the bound keeps the exponential finite.
    return light / world[..., None] * np.exp(np.minimum(shown, 40))[..., None]


def bilateral_filter(plane: Floats, sigma_space: float, sigma_range: float) -> Floats:
    """Blur a plane without crossing its edges.

    The filter is evaluated on a coarse grid for levels `sigma_range` apart. Each pixel then
    interpolates between the two levels around its own value.
    """
    with needing("SciPy", "the bilateral filter"):
        from scipy.ndimage import gaussian_filter, map_coordinates

    height, width = plane.shape
    cell = max(1, min(int(sigma_space / 3), height, width))
    lowest = plane.min()
    position = (plane - lowest) / sigma_range
    below = np.flatnonzero(np.bincount(position.astype(np.intp).ravel()))
    padding = ((0, -height % cell), (0, -width % cell))
    position = np.pad(position, padding, constant_values=-_FAR)

    def blur(values: Floats) -> Floats:
        rows = values.reshape(-1, cell, values.shape[1]).sum(axis=1)
        grid = rows.reshape(len(rows), -1, cell) @ np.ones(cell, plane.dtype)
        return gaussian_filter(grid, sigma_space / cell, mode="constant", truncate=3)

    filtered = np.zeros(position.size, plane.dtype)
    for level in np.union1d(below, below + 1).tolist():
        offset = position - level
        distance = np.abs(offset)
        weight = np.exp(-0.5 * np.minimum(distance, _FAR) ** 2)
        mean = level + blur(weight * offset) / blur(weight)
        near = np.flatnonzero(distance < 1)
        cells = (np.array(np.divmod(near, position.shape[1])) + 0.5) / cell - 0.5
        share = 1 - distance.ravel()[near]
        filtered[near] += share * map_coordinates(mean, cells, order=1, mode="nearest")
    return filtered.reshape(position.shape)[:height, :width] * sigma_range + lowest
