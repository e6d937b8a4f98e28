"""Structural fidelity, as TMQI and TMQI-II define it, and gradient ascent on it.

In the formulas, x is the luminance of the HDR image and y that of its SDR image, 0..255.
"""

import math
from itertools import product
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from .._support.packages import needing
from ..colour import REC601_LUMA
from . import windows
from .banded import linear_light
from .samples import (
    Floats,
    Ldr,
    check_range,
    check_same_shape,
    luminance,
    quantise,
    sdr_channels,
)

TMQI2_LUMA = (0.213, 0.715, 0.072)

# TMQI-II's thresholds of visibility: a relative contrast for x, and 8-bit units for y.
_HDR_THRESHOLD = 0.06
_LDR_THRESHOLD = 2.6303

_VISIBILITY_OFFSET = 0.01
_STRUCTURE_OFFSET = 10.0

# The deviation of y has no gradient at 0.
_FLAT = 1e-3

# Windows along each side of a tile, whose arrays are to stay in the cache.
_TILE = 128


def optimize_structure(
    ldr: ArrayLike,
    hdr: ArrayLike,
    *,
    iterations: int = 100,
    step: float = 0.5,
    bits: int | None = None,
) -> Ldr:
    """Make the SDR image `ldr` show more of the structure of `hdr` (Visavakitcharoen et al.).

    Luma climbs the gradient of TMQI-II's structural fidelity, and chroma stays. A `step` much above
    1 oscillates. An SDR image smaller than the 11 x 11 window has nothing to improve.
    """
    if not isinstance(iterations, Integral):
        raise TypeError(f"iterations must be an integer, not {iterations!r}")
    check_range("iterations", iterations, 0, math.inf)
    check_range("step", step, 0, 100)
    sdr, light = sdr_channels(ldr), linear_light(hdr, bits)
    check_same_shape(sdr, light)
    start = luminance(sdr, REC601_LUMA)
    luma = start
    if min(luma.shape) >= windows.SIDE:
        x = stretch(luminance(light, TMQI2_LUMA))
        tiles = [(tile, Fidelity(x[tile])) for tile in product(*map(_runs, x.shape))]
        for _ in range(iterations):
            moved = luma.copy()
            for tile, fidelity in tiles:
                moved[tile] += step * fidelity.gradient(luma[tile])
            luma = np.clip(moved, 0, 255, out=moved)
    return quantise((sdr + (luma - start)[..., None]) / 255)


def _runs(length: int) -> list[slice]:
    """Overlapping runs of pixels along one axis, which hold each window once."""
    overlap = windows.SIDE - 1
    return [slice(start, start + _TILE + overlap) for start in range(0, length - overlap, _TILE)]


def stretch(plane: Floats) -> Floats:
    """HDR luminance on the 32-bit scale that both indices use."""
    raised = plane - plane.min()
    return raised / (raised.max() or 1) * (2**32 - 1)


def visibility(contrast: Floats, threshold: float) -> Floats:
    """The chance that a contrast is seen: one half at the threshold."""
    with needing("SciPy", "structural fidelity"):
        from scipy.special import ndtr

    return ndtr(contrast * (3 / threshold) - 3)


def similarity(first: Floats, second: Floats, offset: float) -> Floats:
    """1 where two positive maps agree, and towards 0 where they differ."""
    return (2 * first * second + offset) / (first * first + second * second + offset)


def local_fidelity(
    seen_x: Floats, seen_y: Floats, covariance: Floats, deviations: Floats
) -> Floats:
    """Each window's fidelity. `deviations` is the product of the two standard deviations."""
    structure = (covariance + _STRUCTURE_OFFSET) / (deviations + _STRUCTURE_OFFSET)
    return similarity(seen_x, seen_y, _VISIBILITY_OFFSET) * structure


class Fidelity:
    """TMQI-II's structural fidelity to one stretched HDR luminance, as a function of y."""

    def __init__(self, x: Floats) -> None:
        self._x = x
        self._mean, self._deviation = windows.moments(x)
        contrast = self._deviation / np.where(self._mean > 0, self._mean, 1)
        self._seen = visibility(contrast, _HDR_THRESHOLD)

    def score(self, y: Floats) -> float:
        """The mean over all windows."""
        _, deviation, covariance, seen = self._statistics(y)
        local = local_fidelity(self._seen, seen, covariance, self._deviation * deviation)
        return float(local.mean())

    def gradient(self, y: Floats) -> Floats:
        """The gradient of the sum over all windows.

        The paper's Eq. 25 has the mean, whose steps would be far too small to change an SDR image.
        """
        mean, deviation, covariance, seen = self._statistics(y)
        seen_norm = self._seen**2 + seen**2 + _VISIBILITY_OFFSET
        structure_norm = self._deviation * deviation + _STRUCTURE_OFFSET
        agreement = (2 * self._seen * seen + _VISIBILITY_OFFSET) / seen_norm
        structure = (covariance + _STRUCTURE_OFFSET) / structure_norm

        steepness = 3 / _LDR_THRESHOLD
        # The bound keeps the normal density clear of denormal numbers, which are slow.
        score = np.minimum(steepness * deviation - 3, 20)
        seen_slope = np.exp(-0.5 * score**2) * (steepness / math.sqrt(2 * math.pi))

        # Each window's derivatives by its covariance and, over the deviation, by its deviation.
        by_covariance = agreement / structure_norm
        by_deviation = 2 * (self._seen - agreement * seen) * seen_slope / seen_norm
        by_deviation -= by_covariance * self._deviation
        by_deviation *= structure / np.maximum(deviation, _FLAT)
        flat = deviation <= _FLAT
        by_covariance[flat] = by_deviation[flat] = 0
        return (
            y * windows.spread(by_deviation)
            + self._x * windows.spread(by_covariance)
            - windows.spread(by_deviation * mean + by_covariance * self._mean)
        )

    def _statistics(self, y: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        mean, deviation = windows.moments(y)
        covariance = windows.average(self._x * y) - self._mean * mean
        return mean, deviation, covariance, visibility(deviation, _LDR_THRESHOLD)
