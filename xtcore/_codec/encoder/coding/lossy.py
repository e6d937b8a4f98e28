"""Lossy coding by the integer process: Part 6, and profiles C and D."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .... import _kernels as kernels
from ...._kernels import YCBCR
from ....colour import YCBCR_TO_RGB
from ...codestream.reader import Layer
from ...container.curves import Curve, CurveType
from ..planning import constants as tuned
from ..planning.allocation import allocate, coarsest_base_step
from ..planning.bases import Base, CurveBase
from ..planning.sensitivity import (
    Sensitivity,
    base_sensitivity,
    sensitivity_for,
    visual_share,
)
from ..planning.visibility import (
    Visibility,
    measure_visibility,
    on_common_scale,
    pack_weights,
    visible_step,
)
from .assembly import CodedGroup, integer_specification
from .base_layer import encode_evenly, encode_like_libjpeg, encode_weighted
from .effort import encode_dct_residual
from .inverse_tables import fit_tables
from .layers import CodedLayer, OutOfRange

_SAME_RANGE = Curve(CurveType.RAMP, 0, 0.0, 1.0)
_DOUBLE_RANGE = Curve(CurveType.RAMP, 0, -0.5, 1.5)


def encode_plain(base: Base, quality: int) -> CodedGroup:
    """An 8-bit image that is its own base, coded as any JPEG writer would."""
    coded = encode_like_libjpeg(base, quality)
    return CodedGroup(integer_specification(base.group, coded), "irfp", coded)


def encode_lossy(base: Base, quality: float, negatives: bool) -> CodedGroup:
    """`negatives` keeps the samples below zero, which only a residual can reach."""
    group, options = base.group, base.options
    seen = measure_visibility(group, quality, options.tune, base.colours.image)
    coded, has_residual, allowed = _encode_base(base, seen, quality, negatives)
    if not has_residual:
        if isinstance(base, CurveBase):
            tables = base.inverse_tables(coded.plan.hidden_bits)
        else:
            tables = fit_tables(base, coded.reopen())
        spec = integer_specification(group, coded, tables)
        return CodedGroup(spec, "xrrf" if group.is_float else "irfp", coded)
    if options.residual_quality:
        quality, allowed = on_common_scale(options.residual_quality, options.tune), tuned.TOLERANCE
        seen = measure_visibility(group, quality, options.tune, base.colours.image)
    sensitivity = sensitivity_for(group, options, quality)
    layer = coded.reopen()
    if isinstance(base, CurveBase) and _leaves_only_highlights(base):
        # A fitted table has less squared error, but the eye sees its bias in smooth areas.
        tables = base.inverse_tables(layer.hidden_bits)
        weight = tuned.HIGHLIGHT_WEIGHT ** visual_share(group, options, quality)
        sensitivity = sensitivity._replace(emphasis=weight * sensitivity.emphasis)
    else:
        tables = fit_tables(base, layer, seen.slopes**2)
    encode_residual = partial(
        _encode_residual, base, seen, sensitivity, seen.tolerances(allowed), layer, tables
    )
    try:
        residual = encode_residual(negatives, span=1)
        # In a grey file nothing else would tell a reader that the residual is missing.
        curves = {"QPTS": (_SAME_RANGE,)} if group.components == 1 else {}
    except OutOfRange:
        residual = encode_residual(negatives, span=2)
        curves = {"RPTS": (_DOUBLE_RANGE,) * group.components}
    spec = integer_specification(group, coded, tables, residual, YCBCR)
    spec = replace(spec, curves={**spec.curves, **curves})
    return CodedGroup(spec, "xrad" if group.is_float else "irfp", coded, residual)


def _leaves_only_highlights(base: CurveBase) -> bool:
    """Whether the base is coded as finely as the eye needs, except where its curve is flat."""
    group, options = base.group, base.options
    is_subsampled = options.subsampling not in (None, "4:4:4")
    is_coarse = options.base_quality or options.residual_quality or base.leaves_something_out
    is_visual = group.is_float and not group.is_alpha and options.tune == "visual"
    return is_visual and not (is_subsampled or is_coarse)


def _encode_base(
    base: Base, seen: Visibility, quality: float, negatives: bool
) -> tuple[CodedLayer, bool, NDArray[np.float64] | float]:
    """The base, whether a residual has to follow, and the steps of error that this may leave."""
    options, hidden = base.options, base.options.refinement
    sensitivity = sensitivity_for(base.group, options, quality)
    if not isinstance(base, CurveBase) or options.base_quality:
        if options.profile == "D":  # the base is then all there is of the image
            shown = base_sensitivity(base.group, options, quality)
            return encode_evenly(base, visible_step(quality) / 2, shown, hidden or 1), False, 0
        # Whatever the image is for, another operator's base is only there to be looked at.
        shown = base_sensitivity(base.group, replace(options, tune="visual"), quality)
        return (
            encode_evenly(base, coarsest_base_step(quality), shown, hidden or 0),
            True,
            tuned.TOLERANCE,
        )
    asked_for = options.residual_quality or options.residual_refinement or hidden == 0
    required = (
        True
        if options.profile == "C" or negatives or asked_for or base.leaves_something_out
        else None
    )
    step, has_residual, slopes, tolerances = allocate(
        base.group,
        base.curves,
        seen,
        quality,
        tuned.BALANCES[options.tune],
        visual_share(base.group, options, quality),
        False if options.profile == "D" else required,
    )
    if hidden is None:  # without a residual, 8 bits would show bands in smooth skies
        hidden = _choose_hidden_bits(base, step, quality, 0 if has_residual else 1)
    return encode_weighted(base, step, slopes, sensitivity, hidden), has_residual, tolerances


def _choose_hidden_bits(base: Base, step: float, quality: float, least: int) -> int:
    """Each one doubles the table, and lessens the error of rounding to whole samples."""
    samples, options = base.group.array.size, base.options
    pass_rate, finest = tuned.WORTH_A_PASS[options.effort], step * tuned.FINEST_SHARE[options.tune]

    def cost(hidden: int) -> float:
        rounding = samples / 2 * math.log2(1 + tuned.ROUNDING_NOISE / (finest * 2**hidden) ** 2)
        return rounding + (16 << 8 + hidden) + pass_rate * samples * hidden

    best = min(
        (h for h in range(least, 5) if finest * 2**h >= tuned.FINEST_STEP or h == 4), key=cost
    )
    if base.group.is_float or base.options.tune == "psnr":
        return best
    seen = tuned.SEEN_STEP_SHARE * coarsest_base_step(min(quality, tuned.VISUAL_QUALITIES[0]))
    return max(min(best, math.floor(math.log2(seen / step))), least)


def _encode_residual(
    base: Base,
    seen: Visibility,
    sensitivity: Sensitivity,
    tolerances: NDArray[np.uint32],
    layer: Layer,
    tables: Sequence[NDArray[np.int32]],
    negatives: bool,
    span: int,
) -> CodedLayer:
    """`span` 2 doubles the range of the differences, and halves their precision."""
    group, options, step = base.group, base.options, tuned.RESIDUAL_STEP / seen.bright_slope
    hidden = options.residual_refinement
    if hidden is None:
        finest = 2.0 ** (group.depth - 12) * span
        wanted = step * tuned.FINEST_SHARE[options.tune]
        hidden = min(max(math.ceil(math.log2(tuned.FINEST_STEP * finest / wanted)), 0), 2)
    precision = 12 if hidden <= 2 else 8  # the reference's DCT overflows beyond 14 bits
    gain = 2.0 ** (precision + hidden - group.depth) / span
    weights = pack_weights(seen.slopes / gain)
    samples, reach = group.samples(negatives=negatives), (span << (group.depth - 1)) - 1

    def make_source() -> kernels.TileSource:
        prediction = base.predictor(layer, tables)
        return kernels.DifferenceSource(samples, prediction, weights, tolerances, gain, reach)

    steps = [step * gain] * group.components
    return encode_dct_residual(
        group, options, make_source, precision, steps, YCBCR_TO_RGB, sensitivity, hidden
    )
