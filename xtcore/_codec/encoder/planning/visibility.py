"""How visible an error is at each code, and how much of it a quality allows."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .... import _kernels as kernels
from ...._image.statistics import Statistics
from ...._image.usual_range import usual_range
from ....colour import ColourSpace, Transfer, pu21, srgb_encode
from ....tonemap.sigmoid import middle_light
from ..groups import SampleGroup
from . import constants as tuned

CODES = kernels.COARSE_CODES + 8  # the middle of each entry of the kernels' coarse tables
_NUDGE = 1e-3
_HALF_STEPS = 16  # a range under this share of its values has only about a hundred half floats


def visible_step(quality: float) -> float:
    return math.exp(np.interp(quality, tuned.QUALITIES, np.log(tuned.STEPS)))


def on_common_scale(quality: float, tune: str) -> float:
    """The caller's quality as the rest of the encoder takes it."""
    if tune == "psnr":
        return quality
    return float(np.interp(quality, tuned.GIVEN_QUALITIES, tuned.MEANT_QUALITIES))


def entry_of(codes: NDArray[np.integer] | int) -> NDArray[np.intp]:
    """The position of codes in CODES."""
    return (np.asarray(codes, np.intp) + 32768) >> 4


class Visibility(NamedTuple):
    """For each entry of CODES."""

    slopes: NDArray[np.float64]  # how many steps an error of one code amounts to
    shares: NDArray[np.float64]  # of the pixels, by their luminance
    bright_slope: float  # the slope in the highlights, which a residual's step is made for

    def tolerances(self, steps: NDArray[np.float64] | float) -> NDArray[np.uint32]:
        """For the kernels: how many codes below, and above, lie within `steps` of each code."""
        scale = np.cumsum(self.slopes + 1e-12) * 16
        resolved = tuned.TOLERANCE / self.bright_slope
        below = CODES - np.interp(scale - steps, scale, CODES) - resolved
        above = np.interp(scale + steps, scale, CODES) - CODES - resolved
        below = np.where(CODES > 0, np.minimum(below, CODES - 8), below)  # never across zero
        low, high = (np.clip(side, 0, 65535).astype(np.uint32) for side in (below, above))
        return (low | high << 16).astype(np.uint32)


def measure_visibility(
    group: SampleGroup, quality: float, tune: str, space: ColourSpace
) -> Visibility:
    transfer = space.transfer
    statistics, magnitudes = group.statistics, group.magnitudes
    shares = np.bincount(
        entry_of(group.codes(statistics.luminances)), statistics.counts, len(CODES)
    )
    is_opacity = group.is_alpha and not space.is_data
    if group.is_float and not is_opacity and magnitudes.counts.size:
        sizes = np.abs(group.values(CODES))
        slopes = light_slopes(magnitudes, sizes, quality, tune)
        if space.is_data:
            slopes = np.maximum(slopes, number_slopes(group, sizes, quality))
    else:
        span = (group.white or 1) if is_opacity else _used_range(statistics)
        slopes = np.full(len(CODES), tuned.INTEGER_RANGE / span / visible_step(quality))
        if (
            tune == "visual"
            and not group.is_float
            and transfer.peak == 1
            and not transfer.suits_viewers
        ):
            slopes *= _display_slopes(transfer, CODES / (group.white or 1))
    top = int(entry_of(group.codes(np.array(magnitudes.largest))))
    if group.is_float:
        limited = np.clip(CODES, -31700, 31700)
        slopes *= (group.values(limited + 8) - group.values(limited - 8)) / 16
    top_stop = slopes[max(top - 63, int(entry_of(0))) : top + 1]
    return Visibility(slopes, shares / group.pixels, float(top_stop.mean()))


def _display_slopes(transfer: Transfer, codes: NDArray[np.float64]) -> NDArray[np.float64]:
    """How far an sRGB code moves with one of these: linear integers show errors in the dark."""
    middle = np.clip(codes, _NUDGE, 1 - _NUDGE)[:, None]
    lower, upper = (srgb_encode(transfer.to_light(middle + side)) for side in (-_NUDGE, _NUDGE))
    return np.maximum((upper - lower)[:, 0] / (2 * _NUDGE), 0.1)


def _used_range(statistics: Statistics) -> float:
    """The range of the samples, unless a few hot or dead pixels are what makes it wide."""
    whole = max(statistics.largest - statistics.smallest, 1)
    if not statistics.counts.size:
        return whole
    low = statistics.percentile(0.1) if statistics.black_pixels < statistics.pixels / 1000 else 0
    return min(max(2 * (statistics.percentile(99.9) - low), whole / 64, 1), whole)


def light_slopes(
    statistics: Statistics, values: NDArray[np.float64], quality: float, tune: str
) -> NDArray[np.float64]:
    """How many steps an error of one unit of light amounts to, at each of `values`."""
    peak = statistics.percentile(pu21.PEAK_PERCENTILE)
    slopes = np.maximum(
        _pu21_slopes(values, pu21.PEAK_NITS / peak),
        _pu21_slopes(values, tuned.MIDDLE_NITS / middle_light(statistics))
        * tuned.MIDDLE_WEIGHTS[tune],
    )
    if tune == "visual":
        nits = tuned.LIFTED_NITS / statistics.percentile(50)
        lifted = _pu21_slopes(np.maximum(values, tuned.LIFTED_BLACK / nits), nits)
        weight = np.interp(quality, tuned.LIFTED_QUALITIES, (0, tuned.LIFTED_WEIGHT))
        slopes = np.maximum(slopes, weight * lifted)
    # Where a few pixels hold much of the light, their errors do not average out in its sum.
    total = (statistics.counts * statistics.luminances).sum()
    concentration = math.sqrt((statistics.counts * (statistics.luminances / total) ** 2).sum())
    in_sum = np.minimum(1 / (total * concentration), concentration / values)
    slopes = np.where(values > peak, np.maximum(slopes, in_sum * tuned.LIGHT_WEIGHT), slopes)
    return slopes / visible_step(quality)


def number_slopes(
    group: SampleGroup, sizes: NDArray[np.float64], quality: float
) -> NDArray[np.float64]:
    """Like `light_slopes`, for floats that are data. As for integers, their range sets the step.

    Beyond that range the step grows with the size, or a background would decide for all.
    """
    low, high = usual_range(group.array) or (0, 0)
    if low == high:
        return np.zeros_like(sizes)
    top = max(abs(low), abs(high))
    span = max(high - low, top / _HALF_STEPS)
    return tuned.INTEGER_RANGE / span / visible_step(quality) * top / np.maximum(sizes, top)


def _pu21_slopes(values: NDArray[np.float64], nits_per_unit: float) -> NDArray[np.float64]:
    """Beyond PU21's range the slope goes on: as that of a line below, of a logarithm above."""
    floored = np.maximum(values, 2 * pu21.MIN_NITS / nits_per_unit)
    nits = np.minimum(floored * nits_per_unit, pu21.PEAK_NITS)
    return (pu21.encode(nits * 1.01) - pu21.encode(nits / 1.01)) / (2 * math.log(1.01) * floored)


def pack_weights(slopes: NDArray[np.float64]) -> NDArray[np.float32]:
    """The kernels' weights, in bits for a squared error, where an error of 1 is `slopes` steps."""
    return (tuned.BITS_PER_SQUARED_STEP * np.clip(slopes, 1e-9, 1e6) ** 2).astype(np.float32)
