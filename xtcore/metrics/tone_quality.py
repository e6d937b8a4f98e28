"""The tone-mapped image quality indices: TMQI (Yeganeh and Wang 2013), TMQI-II (Ma et al. 2015).

In the formulas, x is the stretched luminance of the HDR image and y that of its SDR image, 0..255.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..colour import REC709_LUMA
from ..tonemap import windows
from ..tonemap.banded import linear_light
from ..tonemap.samples import (
    DISPLAY_GAMMA,
    Floats,
    check_same_shape,
    luminance,
    sdr_channels,
)
from ..tonemap.structure import TMQI2_LUMA, Fidelity, local_fidelity, stretch, visibility

# TMQI's scales, finest first: cycles per degree, and the scale's weight.
_SCALES = ((16, 0.0448), (8, 0.2856), (4, 0.3001), (2, 0.2363), (1, 0.1333))
_LEAST_SIDE = (windows.SIDE - 1) * 2 ** (len(_SCALES) - 1) + 1


def tmqi(hdr: ArrayLike, ldr: ArrayLike, *, bits: int | None = None) -> float:
    """TMQI of the 8-bit image `ldr`, 0 to 1. Both sides must be at least 161 pixels."""
    fidelity = tmqi_fidelity(hdr, ldr, bits=bits)
    return 0.8012 * fidelity**0.3046 + 0.1988 * tmqi_naturalness(ldr) ** 0.7088


def tmqi_fidelity(hdr: ArrayLike, ldr: ArrayLike, *, bits: int | None = None) -> float:
    """TMQI's structural fidelity S, over five scales."""
    x, y = _luminances(hdr, ldr, bits, REC709_LUMA)
    windows.check_size(x, _LEAST_SIDE, "TMQI")
    fidelity = 1.0
    for frequency, weight in _SCALES:
        sensitivity = 260 * (0.0192 + 0.114 * frequency) * math.exp(-((0.114 * frequency) ** 1.1))
        threshold = 128 / (1.4 * sensitivity)
        (mean_x, deviation_x), (mean_y, deviation_y) = windows.moments(x), windows.moments(y)
        local = local_fidelity(
            visibility(deviation_x, threshold),
            visibility(deviation_y, threshold),
            windows.average(x * y) - mean_x * mean_y,
            deviation_x * deviation_y,
        )
        fidelity *= max(float(local.mean()), 0) ** weight
        x, y = (_blocks(plane, 2, "edge").mean(axis=(1, 3)) for plane in (x, y))
    return fidelity


def tmqi_naturalness(ldr: ArrayLike) -> float:
    """TMQI's statistical naturalness N, which depends on the SDR image alone."""
    y = luminance(sdr_channels(ldr))
    deviations = _blocks(y, windows.SIDE, "constant").std(axis=(1, 3), ddof=1)
    pixels = _blocks(np.ones_like(y), windows.SIDE, "constant").sum(axis=(1, 3))
    contrast = min(float(np.average(deviations, weights=pixels)) / 64.29, 1)
    # A normal and a beta density fitted to natural images, each over its value at the mode.
    brightness = math.exp(-0.5 * ((y.mean() - 115.94) / 27.99) ** 2)
    return brightness * (contrast / 0.272) ** 3.4 * ((1 - contrast) / 0.728) ** 9.1


def tmqi2(hdr: ArrayLike, ldr: ArrayLike, *, bits: int | None = None) -> float:
    """TMQI-II of the 8-bit image `ldr`: the mean of `structural_fidelity` and `naturalness`."""
    return (structural_fidelity(hdr, ldr, bits=bits) + naturalness(hdr, ldr, bits=bits)) / 2


def structural_fidelity(hdr: ArrayLike, ldr: ArrayLike, *, bits: int | None = None) -> float:
    """TMQI-II's structural fidelity S, which `tonemap.optimize_structure` raises."""
    x, y = _luminances(hdr, ldr, bits, TMQI2_LUMA)
    windows.check_size(x, windows.SIDE, "TMQI-II")
    return Fidelity(x).score(y)


def naturalness(hdr: ArrayLike, ldr: ArrayLike, *, bits: int | None = None) -> float:
    """TMQI-II's statistical naturalness N: how well brightness and contrast suit this scene."""
    x, y = _luminances(hdr, ldr, bits, TMQI2_LUMA)
    windows.check_size(x, windows.SIDE, "TMQI-II")
    exposed = 0.12 * x / math.exp(np.log(x + 2.0**-52).mean())
    expected = 255 * (exposed / (1 + exposed)) ** (1 / DISPLAY_GAMMA)
    mean, deviation = expected.mean(), expected.std(ddof=1)
    brightness = _acceptance(y.mean(), mean, 0.6043 * mean - 0.1402, 0.6993 * mean + 83.6128)
    contrast = _acceptance(
        y.std(ddof=1), deviation, 0.6504 * deviation - 0.0759, 0.9386 * deviation + 51.3915
    )
    return brightness * contrast


def _acceptance(value: float, best: float, lower: float, upper: float) -> float:
    """0.9999 at the best value, falling along a normal distribution to 0.0001 at either bound."""
    bound = lower if value <= best else upper
    normal = NormalDist()
    return normal.cdf(normal.inv_cdf(0.9999) * (2 * (value - bound) / (best - bound) - 1))


def _luminances(
    hdr: ArrayLike, ldr: ArrayLike, bits: int | None, weights: Sequence[float]
) -> tuple[Floats, Floats]:
    light, sdr = linear_light(hdr, bits), sdr_channels(ldr)
    check_same_shape(light, sdr)
    return stretch(luminance(light, weights)), luminance(sdr, weights)


def _blocks(plane: Floats, side: int, padding: Literal["edge", "constant"]) -> Floats:
    """The plane padded to whole blocks, as (block row, row, block column, column)."""
    padded = np.pad(plane, [(0, -length % side) for length in plane.shape], padding)
    return padded.reshape(len(padded) // side, side, -1, side)
