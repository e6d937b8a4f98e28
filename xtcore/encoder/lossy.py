"""Lossy coding by the integer process: Part 6, and profiles C and D."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import kernels
from ..codestream import segments
from ..codestream.reader import Layer
from ..container.curves import Curve, CurveType
from ..container.specification import YCBCR, Specification
from ..decoder.float_tables import YCBCR_TO_RGB
from .assembly import CodedStack, tone_tables
from .layers import CodedLayer, LayerPlan, OutOfRange, encode_layer, make_frame
from .options import Options
from .picture import Picture, largest_level
from .signal import Signal
from .steps import TUNE, flat_steps, libjpeg_steps
from .tuning import quantiser_for, tune
from .visibility import CODES, Visibility, measure_visibility, pack_weights, visible_step

_SAME_RANGE = Curve(CurveType.RAMP, 0, 0.0, 1.0)
_DOUBLE_RANGE = Curve(CurveType.RAMP, 0, -0.5, 1.5)


class Division(NamedTuple):
    """How the bytes are divided between the layers."""

    base_step: float  # in 8-bit levels
    has_residual: bool


def base_specification(signal: Signal, hidden_bits: int) -> Specification:
    return Specification(
        extra_bits=signal.depth - 8,
        half=signal.is_float,
        base_hidden_bits=hidden_bits,
        matrices={"LTRF": YCBCR} if signal.components == 3 else {},
    )


def encode_plain(picture: Picture, quality: int) -> CodedStack:
    """An 8-bit image that is its own base, coded as any JPEG writer would."""
    signal = picture.signal
    base = picture.encode(libjpeg_steps(quality, signal.components))
    return CodedStack(base_specification(signal, 0), "irfp", base)


def encode_lossy(picture: Picture, options: Options, quality: float, negatives: bool) -> CodedStack:
    signal = picture.signal
    seen = measure_visibility(signal, quality)
    needs_residual = bool(
        options.profile == "C" or options.refinement == 0 or negatives
        or options.residual_quality or options.residual_refinement
    )
    if picture.pixels is not None or options.base_quality:
        division = Division(coarse_base_step(quality), options.profile != "D")
        base = encode_coarse_base(picture, options, quality, options.refinement or int(not division.has_residual))
    else:
        slopes = level_slopes(picture, seen)
        allowed = (True,) if needs_residual else (False,) if options.profile == "D" else (False, True)
        division = divide(signal, seen, slopes, quality, allowed)
        base = _encode_fine_base(picture, options, quality, slopes, division)
    hidden = base.plan.hidden_bits
    spec = base_specification(signal, hidden)
    if not division.has_residual:
        tables = picture.fit_tables(base.reopen()) if picture.pixels is not None else [picture.inverse(hidden)] * signal.components
        spec = replace(spec, curves={"LPTS": tone_tables(tables, signal.depth)})
        return CodedStack(spec, "xrrf" if signal.is_float else "irfp", base)
    if options.residual_quality:
        seen = measure_visibility(signal, options.residual_quality)
    layer = base.reopen()
    tables = picture.fit_tables(layer, seen.slopes**2) if TUNE.get('fit',1) or picture.pixels is not None else [picture.inverse(hidden)] * signal.components
    curves = {"LPTS": tone_tables(tables, signal.depth)}
    try:
        residual = _encode_residual(picture, options, seen, layer, tables, negatives, 1)
        if signal.components == 1:  # nothing else would tell a reader that a residual is missing
            curves["QPTS"] = (_SAME_RANGE,)
    except OutOfRange:
        residual = _encode_residual(picture, options, seen, layer, tables, negatives, 2)
        curves["RPTS"] = (_DOUBLE_RANGE,) * signal.components
    spec = replace(
        spec,
        curves=curves,
        residual_hidden_bits=residual.plan.hidden_bits,
        matrices={**spec.matrices, "RTRF": YCBCR} if signal.components == 3 else {},
    )
    return CodedStack(spec, "xrad" if signal.is_float else "irfp", base, residual)


def level_slopes(picture: Picture, seen: Visibility) -> NDArray[np.float64]:
    """What an error of one 8-bit level of the base amounts to, at each code."""
    signal, top = picture.signal, picture.signal.top_code
    centres = np.clip(CODES, 8, max(top - 8, 8))
    upper, lower = (picture.curve(signal.values(centres + side)) for side in (8, -8))
    slopes = seen.slopes[(centres + 32768) >> 4] * 16 / np.maximum(255 * (upper - lower), 1e-9)
    # Samples below the curve's black point do not occur; they share the slope of the first that do.
    rising = np.flatnonzero(upper > lower)
    return np.where(upper > lower, slopes, slopes[rising[:2][-1]] if rising.size else 1.0)


def divide(
    signal: Signal, seen: Visibility, slopes: NDArray[np.float64], quality: float, allowed: Sequence[bool]
) -> Division:
    """Choose by a model of the cost in bits, errors included, of a sample at each code."""
    used = seen.counts > 0
    if not used.any():
        return Division(coarse_base_step(quality), allowed[0])
    counts, slopes, own = seen.counts[used], slopes[used], seen.slopes[used]
    activity = counts * np.minimum(own / seen.bright_slope, 1) ** TUNE['act']
    largest = TUNE['cap'] * visible_step(quality)
    steps = np.geomspace(1 / 16, max(largest, 0.1), 64)[:, None]
    ratios = steps * slopes
    errors = 0.72 * ratios**2
    alone = errors - np.log2(ratios)
    helped = np.where(ratios > 1, np.minimum(alone, 0.72 + TUNE['pen']), alone)
    choices = []
    for has_residual in allowed if TUNE['res'] is None else [TUNE['res']]:
        costs = ((helped if has_residual else alone) * activity).sum(axis=1) + has_residual * TUNE['over'] * math.sqrt(visible_step(quality)/3.4)
        best = int(np.argmin(costs))
        choices.append((costs[best], Division(float(steps[best, 0]) * TUNE['mul'], has_residual)))
    TUNE['div'] = min(choices)[1]
    return min(choices)[1]


def _encode_fine_base(
    picture: Picture, options: Options, quality: float, slopes: NDArray[np.float64], division: Division
) -> CodedLayer:
    step, hidden = division.base_step, options.refinement
    if hidden is None:  # enough bits that rounding to whole levels adds little to the error
        least = 0 if division.has_residual else 1
        hidden = min(max(math.ceil(math.log2(TUNE['fine'] / step)), least), 4) if TUNE['hid'] is None else TUNE['hid']
    slopes = np.minimum(slopes, TUNE['sat'] / step * (TUNE['cw'] if division.has_residual else 4))
    weights = pack_weights(slopes / 2**hidden)
    steps = [flat_steps(step * 2**hidden, 255)] * picture.signal.components
    return picture.encode(steps, hidden, weights)


def coarse_base_step(quality: float) -> float:
    """For a base whose errors the residual corrects: the least that still looks right."""
    return TUNE['coarse'] * 3.4 * (visible_step(quality) / 3.4) ** 0.6


def encode_coarse_base(
    picture: Picture, options: Options, quality: float, hidden_bits: int, floor: float = 0.0, step: float|None = None
) -> CodedLayer:
    components = picture.signal.components
    if options.base_quality:
        return picture.encode(libjpeg_steps(options.base_quality, components), hidden_bits, None, floor)
    step = step or coarse_base_step(quality)
    weights = pack_weights(np.full(len(CODES), TUNE['ldrw'] / step))
    return picture.encode([flat_steps(step, 255)] * components, hidden_bits, weights, floor)


def _encode_residual(
    picture: Picture,
    options: Options,
    seen: Visibility,
    base: Layer,
    tables: Sequence[NDArray[np.int32]],
    negatives: bool,
    span: int,
) -> CodedLayer:
    """`span` 2 doubles the range of the differences, and halves their precision."""
    signal, step = picture.signal, TUNE['rmul'] / seen.bright_slope
    hidden = options.residual_refinement
    if hidden is None:
        finest = 2.0 ** (signal.depth - 12) * span
        hidden = min(max(math.ceil(math.log2(1.5 * finest / step)), 0), 2)
    precision = 12 if hidden <= 2 else 8  # the reference's DCT overflows beyond 14 bits
    gain = 2.0 ** (precision + hidden - signal.depth) / span
    below, above = (np.minimum(t, 65535).astype(np.uint32) for t in seen.tolerances(seen.bright_slope))
    tolerances, weights = below | above << 16, pack_weights(seen.slopes / gain)
    samples, reach = signal.samples(negatives=negatives), (span << (signal.depth - 1)) - 1

    def make_source() -> kernels.Source:
        prediction = kernels.Prediction(kernels.LayerDecoder(base), picture.colour, tables)
        return kernels.DifferenceSource(samples, prediction, weights, tolerances, gain, reach)

    plan = LayerPlan(
        make_frame(segments.EXTENDED, precision, signal.array.shape),
        [flat_steps(step * gain, 32767 if precision == 12 else 255)] * signal.components,
        (),
        make_source,
        hidden,
        quantiser=quantiser_for(options),
        to_rgb=YCBCR_TO_RGB,
    )
    return encode_layer(tune(plan, options, signal.threads), signal.threads)
