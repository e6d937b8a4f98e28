"""Lossy coding by the integer process: Part 6, and profiles C and D."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ... import kernels
from ...codestream.reader import Layer
from ...colour import YCBCR_TO_RGB
from ...container.curves import Curve, CurveType
from ...kernels import YCBCR
from ..planning import constants as tuned
from ..planning.allocation import allocate, coarsest_base_step
from ..planning.visibility import Visibility, measure_visibility, pack_weights, visible_step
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
    seen = measure_visibility(group, quality)
    base, has_residual = _encode_base(picture, seen, quality, negatives)
    if not has_residual:
        tables = picture.fit_tables(base.reopen()) if picture.pixels is not None else None
        tables = tables or picture.inverse(base.plan.hidden_bits)
        spec = integer_specification(group, base, tables)
        return CodedGroup(spec, "xrrf" if group.is_float else "irfp", base)
    if options.residual_quality:
        seen = measure_visibility(group, options.residual_quality)
    layer = base.reopen()
    tables = picture.fit_tables(layer, seen.slopes**2)
    try:
        residual = _encode_residual(picture, seen, layer, tables, negatives, span=1)
        # In a grey file nothing else would tell a reader that the residual is missing.
        curves = {"QPTS": (_SAME_RANGE,)} if group.components == 1 else {}
    except OutOfRange:
        residual = _encode_residual(picture, seen, layer, tables, negatives, span=2)
        curves = {"RPTS": (_DOUBLE_RANGE,) * group.components}
    spec = integer_specification(group, base, tables, residual, YCBCR)
    spec = replace(spec, curves={**spec.curves, **curves})
    return CodedGroup(spec, "xrad" if group.is_float else "irfp", base, residual)


def _encode_base(
    picture: BasePicture, seen: Visibility, quality: float, negatives: bool
) -> tuple[CodedLayer, bool]:
    """The base, and whether a residual has to follow."""
    options, hidden = picture.options, picture.options.refinement
    if picture.pixels is not None or options.base_quality:
        if options.profile == "D":  # the picture is then all there is of the image
            return picture.encode_evenly(visible_step(quality) / 2, hidden or 1), False
        return picture.encode_evenly(coarsest_base_step(quality), hidden or 0), True
    asked_for = options.residual_quality or options.residual_refinement or hidden == 0
    required = (
        True
        if options.profile == "C" or negatives or asked_for or picture.leaves_something_out
        else None
    )
    step, has_residual, slopes = allocate(
        picture.group, picture.curves, seen, quality, False if options.profile == "D" else required
    )
    if hidden is None:  # without a residual, 8 bits would show bands in smooth skies
        hidden = _choose_hidden_bits(picture, step, 0 if has_residual else 1)
    return picture.encode_weighted(step, slopes, hidden), has_residual


def _choose_hidden_bits(picture: BasePicture, step: float, least: int) -> int:
    """Each one doubles the table, and lessens the error of rounding to whole levels."""
    samples, price = picture.group.array.size, tuned.WORTH_A_PASS[picture.options.effort]

    def cost(hidden: int) -> float:
        rounding = samples / 2 * math.log2(1 + tuned.ROUNDING_NOISE / (step * 2**hidden) ** 2)
        return rounding + (16 << 8 + hidden) + price * samples * hidden

    return min((h for h in range(least, 5) if step * 2**h >= tuned.FINEST_STEP or h == 4), key=cost)


def _encode_residual(
    picture: BasePicture,
    seen: Visibility,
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
        hidden = min(max(math.ceil(math.log2(tuned.FINEST_STEP * finest / step)), 0), 2)
    precision = 12 if hidden <= 2 else 8  # the reference's DCT overflows beyond 14 bits
    gain = 2.0 ** (precision + hidden - group.depth) / span
    tolerances, weights = seen.tolerances(), pack_weights(seen.slopes / gain)
    samples, reach = group.samples(negatives=negatives), (span << (group.depth - 1)) - 1

    def make_source() -> kernels.Source:
        prediction = picture.predictor(base, tables)
        return kernels.DifferenceSource(samples, prediction, weights, tolerances, gain, reach)

    steps = [step * gain] * group.components
    return encode_dct_residual(group, options, make_source, precision, steps, YCBCR_TO_RGB, hidden)
