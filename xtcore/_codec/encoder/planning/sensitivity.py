"""How the eye weighs the errors in a block: by frequency, by component and by what hides them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....colour import REC709_LUMA
from ..groups import SampleGroup
from ..options import Options
from . import constants as tuned
from .quantisation import FREQUENCIES, TILTED
from .visibility import visible_step

_CODES_PER_STOP = 1024


class Sensitivity(NamedTuple):
    """The defaults weigh all errors alike. Arrays are (component, zigzag position)."""

    shapes: NDArray[np.float64] = np.ones((3, 64))  # of the steps, relative to the layer's own
    emphasis: NDArray[np.float64] = np.ones((3, 64))  # the weight of a squared error
    luminance: tuple[float, ...] = (0, 0, 0)  # what each channel's error adds to one more square
    by_texture: float = 0  # how much a texture of one weighted unit hides
    least: float = 1  # of an error's weight, however much is hidden
    dim_below: int = 0  # codes under the brightest channel, from which one loses weight
    dim_power: float = 0


EVEN = Sensitivity()


def visual_share(group: SampleGroup, options: Options, quality: float) -> float:
    """How far a file is made for the eye alone, from 0 to 1."""
    if options.tune == "psnr" or options.is_exact or group.is_alpha:
        return 0
    return float(np.interp(quality, tuned.VISUAL_QUALITIES, tuned.VISUAL_SHARES))


def sensitivity_for(group: SampleGroup, options: Options, quality: float) -> Sensitivity:
    """For a layer that carries the image, in YCbCr or as grey."""
    if not (share := visual_share(group, options, quality)):
        return EVEN
    relative = np.maximum(FREQUENCIES, 1) / 4
    shapes, weights = np.empty((2, 3, 64))
    for c, response in enumerate((tuned.LUMA, tuned.BLUE_CHROMA, tuned.RED_CHROMA)):
        shapes[c] = response.step * relative**response.power
        weights[c] = response.weight * relative**response.weight_power
        shapes[c, 0], weights[c, 0] = response.step * response.dc, response.dc_weight
    shapes **= share
    emphasis = weights**share / shapes**2
    luminance_weight = tuned.LUMINANCE_WEIGHT * share
    emphasis[0] /= 1 + luminance_weight
    # A weight is in bits for a squared error, and the three channels' weights add up.
    units = visible_step(quality) / math.sqrt(group.components * tuned.BITS_PER_SQUARED_STEP)
    return Sensitivity(
        shapes,
        emphasis,
        tuple(math.sqrt(3 * luminance_weight) * weight for weight in REC709_LUMA),
        share * units / tuned.MASKING_CONTRAST,
        tuned.LEAST_UNMASKED,
        round(tuned.DIM_STOPS * _CODES_PER_STOP),
        share * tuned.DIM_POWER * group.is_float,
    )


def base_sensitivity(group: SampleGroup, options: Options, quality: float) -> Sensitivity:
    """For a base that only has to look right, as the residual carries the image."""
    if options.is_exact:  # under an exact residual the base is too fine to show blocks
        return EVEN
    sensitivity = sensitivity_for(group, options, min(quality, tuned.VISUAL_QUALITIES[0]))
    if sensitivity is EVEN:
        return EVEN._replace(shapes=EVEN.shapes * TILTED)
    return sensitivity._replace(
        shapes=sensitivity.shapes * tuned.CORRECTED_BASE_STEP,
        emphasis=sensitivity.emphasis / tuned.CORRECTED_BASE_STEP**2,
        by_texture=0,
        dim_power=0,
    )


def for_separate_planes(sensitivity: Sensitivity) -> Sensitivity:
    """For planes that are no colour, so that none can cancel another's error."""
    emphasis = sensitivity.emphasis.copy()
    emphasis[0] *= 1 + sum(sensitivity.luminance) ** 2 / 3
    return sensitivity._replace(emphasis=emphasis, luminance=EVEN.luminance)
