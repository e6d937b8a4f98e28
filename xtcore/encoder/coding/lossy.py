"""Lossy coding by the integer process: Part 6, and profiles C and D."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ... import kernels
from ...codestream.reader import Layer
from ...colour import YCBCR_TO_RGB
from ...container.curves import Curve, CurveType
from ...kernels import YCBCR
from ..planning import constants as tuned
from ..planning.allocation import allocate, coarsest_base_step
from ..planning.sensitivity import Sensitivity, picture_sensitivity, sensitivity_for
from ..planning.visibility import (
    Visibility,
    measure_visibility,
    on_common_scale,
    pack_weights,
    visible_step,
)
from .assembly import CodedGroup, integer_specification
from .base import BasePicture
from .effort import encode_dct_residual
from .layers import CodedLayer, OutOfRange

_SAME_RANGE = Curve(CurveType.RAMP, 0, 0.0, 1.0)
_DOUBLE_RANGE = Curve(CurveType.RAMP, 0, -0.5, 1.5)


def encode_plain(picture: BasePicture, quality: int) -> CodedGroup:
    """An 8-bit image that is its own base, coded as any JPEG writer would."""
    base = picture.encode_like_libjpeg(quality)
    return CodedGroup(integer_specification(picture.group, base), "irfp", base)


def encode_lossy(picture: BasePicture, quality: float, negatives: bool) -> CodedGroup:
    """`negatives` keeps the samples below zero, which only a residual can reach."""
    group, options = picture.group, picture.options
    seen = measure_visibility(group, quality, options.tune, picture.colours.image.transfer)
    base, has_residual, allowed = _encode_base(picture, seen, quality, negatives)
    if not has_residual:
        tables = picture.fit_tables(base.reopen()) if picture.pixels is not None else None
        tables = tables or picture.inverse(base.plan.hidden_bits)
        spec = integer_specification(group, base, tables)
        return CodedGroup(spec, "xrrf" if group.is_float else "irfp", base)
    if options.residual_quality:
        quality, allowed = on_common_scale(options.residual_quality, options.tune), tuned.TOLERANCE
        seen = measure_visibility(group, quality, options.tune, picture.colours.image.transfer)
    sensitivity = sensitivity_for(group, options, quality)
    layer = base.reopen()
    tables = picture.fit_tables(layer, seen.slopes**2)
    encode_residual = partial(
        _encode_residual, picture, seen, sensitivity, seen.tolerances(allowed), layer, tables
    )
    try:
        residual = encode_residual(negatives, span=1)
        # In a grey file nothing else would tell a reader that the residual is missing.
        curves = {"QPTS": (_SAME_RANGE,)} if group.components == 1 else {}
    except OutOfRange:
        residual = encode_residual(negatives, span=2)
        curves = {"RPTS": (_DOUBLE_RANGE,) * group.components}
    spec = integer_specification(group, base, tables, residual, YCBCR)
    spec = replace(spec, curves={**spec.curves, **curves})
    return CodedGroup(spec, "xrad" if group.is_float else "irfp", base, residual)


def _encode_base(
    picture: BasePicture, seen: Visibility, quality: float, negatives: bool
) -> tuple[CodedLayer, bool, NDArray[np.float64] | float]:
    """The base, whether a residual has to follow, and the steps of error that this may leave."""
    options, hidden = picture.options, picture.options.refinement
    sensitivity = sensitivity_for(picture.group, options, quality)
    if picture.pixels is not None or options.base_quality:
        if options.profile == "D":  # the picture is then all there is of the image
            shown = picture_sensitivity(picture.group, options, quality)
            return picture.encode_evenly(visible_step(quality) / 2, shown, hidden or 1), False, 0
        # Whatever the image is for, another operator's picture is only there to be looked at.
        shown = picture_sensitivity(picture.group, replace(options, tune="visual"), quality)
        return (
            picture.encode_evenly(coarsest_base_step(quality), shown, hidden or 0),
            True,
            tuned.TOLERANCE,
        )
    asked_for = options.residual_quality or options.residual_refinement or hidden == 0
    required = (
        True
        if options.profile == "C" or negatives or asked_for or picture.leaves_something_out
        else None
    )
    step, has_residual, slopes, tolerances = allocate(
        picture.group,
        picture.curves,
        seen,
        quality,
        tuned.BALANCES[options.tune],
        False if options.profile == "D" else required,
    )
    if hidden is None:  # without a residual, 8 bits would show bands in smooth skies
        hidden = _choose_hidden_bits(picture, step, quality, 0 if has_residual else 1)
    return picture.encode_weighted(step, slopes, sensitivity, hidden), has_residual, tolerances


def _choose_hidden_bits(picture: BasePicture, step: float, quality: float, least: int) -> int:
    """Each one doubles the table, and lessens the error of rounding to whole levels."""
    samples, options = picture.group.array.size, picture.options
    price, finest = tuned.WORTH_A_PASS[options.effort], step * tuned.FINEST_SHARE[options.tune]

    def cost(hidden: int) -> float:
        rounding = samples / 2 * math.log2(1 + tuned.ROUNDING_NOISE / (finest * 2**hidden) ** 2)
        return rounding + (16 << 8 + hidden) + price * samples * hidden

    best = min(
        (h for h in range(least, 5) if finest * 2**h >= tuned.FINEST_STEP or h == 4), key=cost
    )
    if picture.group.is_float or picture.options.tune == "psnr":
        return best
    seen = tuned.SEEN_STEP_SHARE * coarsest_base_step(min(quality, tuned.VISUAL_QUALITIES[0]))
    return max(min(best, math.floor(math.log2(seen / step))), least)


def _encode_residual(
    picture: BasePicture,
    seen: Visibility,
    sensitivity: Sensitivity,
    tolerances: NDArray[np.uint32],
    base: Layer,
    tables: Sequence[NDArray[np.int32]],
    negatives: bool,
    span: int,
) -> CodedLayer:
    """`span` 2 doubles the range of the differences, and halves their precision."""
    group, options, step = picture.group, picture.options, tuned.RESIDUAL_STEP / seen.bright_slope
    hidden = options.residual_refinement
    if hidden is None:
        finest = 2.0 ** (group.depth - 12) * span
        wanted = step * tuned.FINEST_SHARE[options.tune]
        hidden = min(max(math.ceil(math.log2(tuned.FINEST_STEP * finest / wanted)), 0), 2)
    precision = 12 if hidden <= 2 else 8  # the reference's DCT overflows beyond 14 bits
    gain = 2.0 ** (precision + hidden - group.depth) / span
    weights = pack_weights(seen.slopes / gain)
    samples, reach = group.samples(negatives=negatives), (span << (group.depth - 1)) - 1

    def make_source() -> kernels.Source:
        prediction = picture.predictor(base, tables)
        return kernels.DifferenceSource(samples, prediction, weights, tolerances, gain, reach)

    steps = [step * gain] * group.components
    return encode_dct_residual(
        group, options, make_source, precision, steps, YCBCR_TO_RGB, sensitivity, hidden
    )
