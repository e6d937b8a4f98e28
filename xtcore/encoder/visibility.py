"""How visible an error is at each code, and how much of it a quality allows."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import kernels, pu21
from ..tonecurve import middle_light
from .signal import Signal
from .steps import TUNE

CODES = kernels.COARSE_CODES + 8  # the middle of each entry of the kernels' coarse tables
PER_CODE = math.log(2) / 1024  # a half's relative step, on average

# The quantisation step in PU21 units at some qualities; between them it is geometric.
_QUALITIES, _STEPS = (1, 50, 85, 95, 100), (40.0, 10.5, 3.4, 1.2, 0.42)
_INTEGER_RANGE = 512.0  # the units that the range of an integer image is worth


def visible_step(quality: float) -> float:
    return math.exp(np.interp(quality, _QUALITIES, np.log(_STEPS)))


class Visibility(NamedTuple):
    """For each entry of CODES, in quantisation steps."""

    slopes: NDArray[np.float64]  # what an error of one code amounts to
    counts: NDArray[np.float64]  # the share of the pixels there
    light: NDArray[np.float64]  # their share of the image's light
    bright_slope: float  # the slope that highlights need

    def tolerances(self, slope: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The codes below and above each code that do as well, less what a layer that is made for
        `slope` would not resolve anyway.
        """
        scale = np.cumsum(self.slopes + 1e-12) * 16
        margin, resolved = TUNE['tol'], TUNE['tol'] / slope
        below = CODES - np.interp(scale - margin, scale, CODES) - resolved
        above = np.interp(scale + margin, scale, CODES) - CODES - resolved
        # A tolerance never changes the sign, or black would stay only as near as noise leaves it.
        room = np.maximum(np.abs(CODES) - 8, 0)
        below = np.where(CODES > 0, np.minimum(below, room), below)
        return np.maximum(below, 0), np.maximum(above, 0)


def measure_visibility(signal: Signal, quality: float) -> Visibility:
    census, step = signal.census, visible_step(quality)
    entries = (signal.codes(census.luminances) + 32768) >> 4
    counts = np.bincount(entries, census.counts, len(CODES)) / signal.pixels
    light = np.bincount(entries, census.counts * census.luminances, len(CODES))
    light /= light.sum() or 1
    if signal.is_alpha or signal.white or not census.counts.size:
        span = (signal.white or 1) if signal.is_alpha else max(census.largest, 1)
        slopes = _value_steps(signal) * _INTEGER_RANGE / span / step
        return Visibility(slopes, counts, light, float(slopes[(signal.top_code + 32768) >> 4]))
    values = np.abs(signal.values(CODES))
    peak = census.percentile(pu21.PEAK_PERCENTILE)
    slopes = np.maximum(
        _pu21_slopes(values, pu21.PEAK_NITS / peak),
        _pu21_slopes(values, TUNE['key'] / middle_light(census)) * TUNE['k2'] * (3.4/step)**TUNE.get('kp',0),
    ) / step
    # Where a few pixels hold much of the light, their errors do not average out.
    shares = values / (census.counts * census.luminances).sum()
    concentration = math.sqrt((light * shares).sum())
    slopes = np.maximum(slopes, np.minimum(shares / concentration, concentration) * TUNE.get('light',300) / step / values)
    slopes *= _value_steps(signal)
    top = (signal.top_code + 32768) >> 4
    return Visibility(slopes, counts, light, float(slopes[max(top - 63, 0) : top + 1].mean()))


def _value_steps(signal: Signal) -> NDArray[np.float64]:
    if signal.white:
        return np.ones(len(CODES))
    limited = np.clip(CODES, -31700, 31700)
    return np.maximum(signal.values(limited + 8) - signal.values(limited - 8), 1e-300) / 16


def _pu21_slopes(values: NDArray[np.float64], nits_per_unit: float) -> NDArray[np.float64]:
    """PU21 units for each unit of light. It goes on above PU21's range, and below it."""
    nits = np.clip(values * nits_per_unit, 2 * pu21.MIN_NITS, pu21.PEAK_NITS)
    logarithmic = (pu21.encode(nits * 1.01) - pu21.encode(nits / 1.01)) / (2 * math.log(1.01))
    return logarithmic / np.maximum(values, nits / nits_per_unit * (nits < 1))


def pack_weights(slopes: NDArray[np.float64]) -> NDArray[np.float32]:
    """The kernels' weights, for errors that amount to `slopes` steps each."""
    return (TUNE['price'] * np.clip(slopes, 1e-9, 1e6) ** 2).astype(np.float32)
