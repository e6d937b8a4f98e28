"""How to allocate the bytes between the base and the residual.

One layer is cheapest, as long as a single step suits all of the tone curve. Where the curve is
much flatter than the eye, in strong highlights, a sparse residual costs less than a finer base.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....tonemap.channel_curves import ChannelCurve
from ..groups import SampleGroup
from . import constants as tuned
from .visibility import CODES, Visibility, entry_of, visible_step

_ERROR_AT_IDEAL_STEP = 1 / (2 * math.log(2))  # in bits per sample, at high rate
_GRID = 16  # points in an octave


class Allocation(NamedTuple):
    base_step: float  # in 8-bit levels
    has_residual: bool
    slopes: NDArray[np.float64]  # by curve and code, the visible steps that one level amounts to
    tolerances: NDArray[np.float64]  # at each code, the visible steps of error that may remain


def _coarseness(quality: float) -> float:
    return visible_step(quality) / visible_step(85)


def coarsest_base_step(quality: float) -> float:
    """Whatever the full image needs, the base has to look right by itself."""
    return tuned.COARSEST_BASE_STEP * _coarseness(quality) ** tuned.COARSEST_BASE_POWER


def allocate(
    group: SampleGroup,
    curves: Sequence[ChannelCurve],
    seen: Visibility,
    quality: float,
    balance: tuned.Balance,
    visual_share: float,
    has_residual: bool | None,
) -> Allocation:
    """The cheapest division by a model. `has_residual` of None leaves that choice to it too."""
    coarsest = coarsest_base_step(quality)
    slopes = np.array([_level_slopes(group, curve, seen) for curve in curves])
    slopes = np.maximum(slopes, 1 / coarsest)
    used = seen.shares > 0
    # Where errors hardly show, hardly any coefficients are coded, whatever the step.
    active = seen.shares[used] * np.minimum(seen.slopes[used] / seen.bright_slope, 1)
    # Steps and slopes lie on a logarithmic grid, so that few combinations need a cost. It moves
    # with the quality, or its rounding would keep the size from rising steadily.
    unit = visible_step(quality)
    grid, groups = np.unique(
        np.rint(np.log2(slopes[:, used].ravel() * unit) * _GRID), return_inverse=True
    )
    activity = np.bincount(groups, np.tile(active, len(curves))) / len(curves)
    steps = np.clip(unit * 2 ** np.arange(4, -8, -1 / _GRID), 1 / 16, coarsest)
    ratios = steps[:, None] * 2 ** (grid / _GRID) / unit  # of each step to the ideal one
    alone = _ERROR_AT_IDEAL_STEP * ratios**2 - np.log2(ratios)
    helped = np.where(
        ratios > 1, np.minimum(alone, _ERROR_AT_IDEAL_STEP + balance.coding_twice), alone
    )
    overhead = balance.empty_residual * math.sqrt(_coarseness(quality))
    costs = {
        False: (alone * activity).sum(axis=1),
        True: (helped * activity).sum(axis=1) + overhead,
    }
    best_steps = {choice: float(steps[cost.argmin()]) for choice, cost in costs.items()}
    if has_residual is None:
        code_steps = best_steps[False] * slopes.max(axis=0)[used] / seen.slopes[used]
        coarseness = _coarseness(quality)  # the bias grows with its square
        allowance = tuned.LIGHT_ERROR * max(coarseness, coarseness**2)
        has_residual = bool(costs[True].min() < costs[False].min()) or (
            _error_of_light(group, seen, code_steps) > allowance
        )
    step = best_steps[has_residual]
    # Dropping the faint texture of deep shadows saves a little, but shows when they are lifted.
    least = float(np.interp(quality, tuned.SHADOW_QUALITIES, balance.shadow_weights))
    most = balance.heaviest_with_residual if has_residual else balance.heaviest_alone
    base_slopes, ratios = np.clip(slopes, least / step, most / step), slopes.max(axis=0) * step
    # Where the base is fine enough, its errors were chosen: a residual is not to code them again.
    served = tuned.TOLERANCE * (balance.served / tuned.TOLERANCE) ** visual_share
    tolerances = np.interp(ratios, tuned.SERVED_RATIOS, (served, tuned.TOLERANCE))
    if visual_share and group.is_float:
        tones = np.array([curve(group.values(np.maximum(CODES, 0))) for curve in curves])
        darkest = np.interp(quality, tuned.LIFTED_QUALITIES, tuned.DARKEST_WEIGHED)
        brightness = 2 * np.maximum(tones, darkest)
        base_slopes *= brightness ** (visual_share * tuned.BRIGHTNESS_POWER / 2)
        is_dark = tones.max(axis=0) < 0.5
        tolerances[is_dark] = np.maximum(tolerances, _dark_tolerances(ratios, quality))[is_dark]
    tolerances[CODES < 0] = tuned.TOLERANCE
    return Allocation(step, has_residual, base_slopes, tolerances)


def _dark_tolerances(ratios: NDArray[np.float64], quality: float) -> NDArray[np.float64]:
    """`ratios` are those of the base's step to the ideal one."""
    by_quality = np.interp(quality, tuned.DARK_QUALITIES, (1, 0))
    share = by_quality * np.interp(ratios, tuned.DARK_RATIOS, (1, 0))
    return tuned.TOLERANCE * (tuned.DARK_TOLERANCE / tuned.TOLERANCE) ** share


def _error_of_light(group: SampleGroup, seen: Visibility, code_steps: NDArray[np.float64]) -> float:
    """How far the image's sum may be off, with these steps in codes at the luminances used."""
    if not group.is_float or group.is_alpha:
        return 0
    used = seen.shares > 0
    light = seen.shares[used] * group.values(CODES[used])
    light /= light.sum() or 1
    variances = np.minimum(code_steps * math.log(2) / 2048, 1) ** 2  # of the logarithm
    scatter = (variances * light**2 / (seen.shares[used] * group.pixels)).sum()
    return float((variances * light).sum() / 2 + 3 * math.sqrt(scatter))


def _level_slopes(group: SampleGroup, curve: ChannelCurve, seen: Visibility) -> NDArray[np.float64]:
    statistics = group.statistics
    low, high = group.codes(
        np.array([max(statistics.smallest, 0), max(statistics.largest, 0)])
    ).tolist()
    lower = np.clip(CODES - 8, low, max(high - 16, low))
    upper = np.minimum(lower + 16, high)
    rise = 255 * (curve(group.values(upper)) - curve(group.values(lower)))
    # No step can undo clipping. A constant image has no rise either, but is met by its one level.
    per_level = (upper - lower) / np.maximum(rise, 1e-3) if high > low else max(high, 1) / 255
    return seen.slopes[entry_of((lower + upper) // 2)] * per_level
