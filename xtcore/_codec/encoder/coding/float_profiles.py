"""Profiles A and B, which merge in floating point and have the range of float32.

Their base tables are fixed to a gamma curve, so the residual has to carry most of the image, and
the base is as coarse as it may be.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .... import _kernels as kernels
from ...._kernels import YCBCR
from ....colour import YCBCR_TO_RGB
from ....tonemap.sigmoid import middle_light
from ...codestream.reader import Layer
from ...container.curves import Curve, CurveType
from ...container.specification import Nonlinearity, Specification
from ...decoder.float_tables import base_table
from ..options import Options
from ..planning import constants as tuned
from ..planning.allocation import coarsest_base_step
from ..planning.bases import Base, CurveBase
from ..planning.sensitivity import base_sensitivity, for_separate_planes, sensitivity_for
from ..planning.visibility import CODES, light_slopes, number_slopes, on_common_scale, pack_weights
from .assembly import CodedGroup
from .base_layer import encode_evenly
from .effort import encode_dct_residual
from .inverse_tables import sample_pairs
from .layers import SEPARATE

SRGB_CURVE = Curve(CurveType.GAMMA, 1, 0.04045, 2.4, 0.055)
_FULL = 65535


class FloatModel(NamedTuple):
    """What the kernels of both profiles need. Light is in the group's scale."""

    weights: NDArray[np.float32]
    tolerances: NDArray[np.float32]
    usual_ratio: float  # of the image, above its smallest sample, to the base in the shadows
    least_ratio: float  # of the image to the base anywhere, but for the samples near black
    darkest: float  # what black is coded as
    smallest: float
    largest: float
    step: float  # of the logarithm of a highlight
    precision: int = 12


class Residual(NamedTuple):
    precision: int
    steps: Sequence[float]
    to_rgb: tuple[float, ...]
    make_source: Callable[[], kernels.TileSource]
    curves: dict[str, tuple[Nonlinearity, ...]]


def encode_float_profile(base: Base, quality: float) -> CodedGroup:
    group, options, is_a = base.group, base.options, base.options.profile == "A"
    step = coarsest_base_step(options.base_quality or quality)
    shown = base_sensitivity(group, options, options.base_quality or quality)
    coded = encode_evenly(base, step, shown, floor=_floor(base, step) if is_a else 0)
    plan_residual = _plan_ratio if is_a else _plan_quotient
    if options.residual_quality:
        quality = on_common_scale(options.residual_quality, options.tune)
    residual = plan_residual(base, coded.reopen(), quality)
    sensitivity = sensitivity_for(group, options, quality)
    coded_residual = encode_dct_residual(
        group,
        options,
        residual.make_source,
        residual.precision,
        residual.steps,
        residual.to_rgb,
        for_separate_planes(sensitivity) if is_a else sensitivity,
    )
    stages = ("LTRF", "RTRF", "STRF") if is_a else ("LTRF", "RTRF")
    matrices = dict.fromkeys(stages, YCBCR) if group.components == 3 else {}
    spec = Specification(extra_bits=8, clamps=False, matrices=matrices, curves=residual.curves)
    return CodedGroup(spec, "xrdd" if is_a else "xrxd", coded, coded_residual)


def _floor(base: Base, step: float) -> float:
    """Profile A can only multiply the base, so a pixel is lost where ringing reaches black. That
    matters little if the image is nearly black there too.
    """
    statistics = base.group.statistics
    shadows_show = statistics.counts.size and statistics.smallest > 0.01 * middle_light(statistics)
    steps, offset, most = tuned.LIT_FLOOR if shadows_show else tuned.DARK_FLOOR
    return min(steps * step + offset, most)


def _model(base: Base, layer: Layer, table: NDArray[np.float32], quality: float) -> FloatModel:
    group, statistics = base.group, base.group.statistics
    light = 2.0 ** (CODES / 1024 - 15)  # the kernels' codes go on where those of halves end
    if statistics.counts.size:
        slopes = light_slopes(statistics, light / group.scale, quality, base.options.tune)
        if base.options.is_data:
            slopes = np.maximum(slopes, number_slopes(group, light / group.scale, quality))
        slopes = slopes * light / group.scale
        bright = float(np.interp(statistics.largest * group.scale, light, slopes))
    else:  # an image without light has no scale; any that makes black very dark will do
        slopes, bright = np.minimum(light * 1e9, 20), 20
    tolerances = tuned.TOLERANCE * light * np.maximum(1 / slopes - 1 / bright, 0)
    darkest = float(tolerances[0]) / 2 or 1e-14
    shown, codes = sample_pairs(base, layer)
    values, bases = group.values(codes) * group.scale, np.maximum(table[shown], 1e-6)
    largest = min(max(statistics.largest * group.scale, darkest), 1e30)
    # If the base shows the smallest sample as black, the base goes with what lies above that.
    black = (
        max(statistics.smallest * group.scale, 0) if statistics.smallest < statistics.largest else 0
    )
    darkest_shown = shown[values <= black * 1.001]
    if darkest_shown.size > values.size / 100 and np.median(darkest_shown) > tuned.LIT_FLOOR[2]:
        black = 0
    lit = values > black * 1.001
    usual = least = largest
    if lit.any():
        shadows = lit & (shown <= np.percentile(shown[lit], 30))
        usual = float(np.median(((values - black) / bases)[shadows]))
        ratios = (float(np.percentile((values / bases)[part], 5)) for part in (lit, values > 0))
        least = min(usual, largest, *ratios)
    tables = pack_weights(slopes), tolerances.astype(np.float32)
    return FloatModel(*tables, usual, least, darkest, black, largest, 1 / bright)


def _precision(finest_step: float, options: Options) -> int:
    """8 bits, as other encoders write, unless that is too coarse for a step of this share."""
    share = tuned.FINEST_SHARE[options.tune]
    return 8 if finest_step * share * 256 >= 1 else 12


def _plan_ratio(base: Base, layer: Layer, quality: float) -> Residual:
    group, count = base.group, base.group.components
    decoders_offset = np.float32(0.5)
    table = (base_table(SRGB_CURVE, 8) - decoders_offset) / np.float32(_FULL)
    model = _model(base, layer, table, quality)
    lowest = math.log(model.least_ratio) - tuned.DEPTH_OF_BLACK
    # The largest sample is white in a base of ours, but may be anything in the caller's.
    likely = max(model.largest, 8 * model.usual_ratio, 400 * model.smallest)
    highest = math.log(likely) + (2 if isinstance(base, CurveBase) else 7)
    chroma_step = tuned.CHROMA_STEP * model.step / (2 * tuned.CHROMA_RANGE)
    steps = [model.step / (highest - lowest), chroma_step, chroma_step][:count]
    model, samples = (
        model._replace(precision=_precision(min(steps), base.options)),
        group.samples(),
    )

    def make_source() -> kernels.TileSource:
        prediction = base.predictor(layer, [table] * count)
        limits = lowest, highest, tuned.CHROMA_RANGE, tuned.CHROMA_FLOOR
        return kernels.RatioSource(samples, prediction, model, *limits)

    size, zero, offset = 2**model.precision, 32768 / _FULL, math.log(group.scale)
    chroma = Curve(
        CurveType.RAMP, 1, zero - tuned.CHROMA_RANGE, zero + tuned.CHROMA_RANGE * (1 - 2 / size)
    )
    curves: dict[str, tuple[Nonlinearity, ...]] = {
        "LPTS": (SRGB_CURVE,) * count,
        "QPTS": (Curve(CurveType.RAMP, 1, 0.5, 0.5), chroma, chroma)[:count],
        "PPTS": (Curve(CurveType.EXPONENTIAL, 1, lowest - offset, highest - offset, 1),),
        "OCON": (Curve(CurveType.RAMP, 1, 0, 1 / _FULL),) * count,
    }
    if count == 3:
        curves["SPTS"] = (Curve(CurveType.RAMP, 1, tuned.CHROMA_FLOOR, 1 + tuned.CHROMA_FLOOR),)
    return Residual(model.precision, [s * size for s in steps], SEPARATE, make_source, curves)


def _plan_quotient(base: Base, layer: Layer, quality: float) -> Residual:
    group, count = base.group, base.group.components
    table = base_table(SRGB_CURVE, 8) / np.float32(_FULL)
    model = _model(base, layer, table + np.float32(tuned.LEAST_LIFT), quality)
    lift = min(max(model.smallest / model.usual_ratio, tuned.LEAST_LIFT), 1000)
    table += np.float32(lift)
    depth = tuned.DEPTH_OF_BLACK + (0 if isinstance(base, CurveBase) else 4)
    gain = min(model.least_ratio, model.largest / (1 + lift)) * math.exp(-depth)
    step = model.step * math.exp(-(depth + 1.5) / tuned.ROOT) / tuned.ROOT
    model, samples = model._replace(precision=_precision(step, base.options)), group.samples()

    def make_source() -> kernels.TileSource:
        prediction = base.predictor(layer, [table] * count)
        return kernels.QuotientSource(samples, prediction, model, gain, tuned.ROOT)

    curves = {
        "LPTS": SRGB_CURVE,
        "CPTS": Curve(CurveType.LOGARITHM, 1, 1, 1, lift, 0),
        "DPTS": Curve(CurveType.POWER, 1, 0, 1, tuned.ROOT),
        "RPTS": Curve(CurveType.LOGARITHM, 1, -1, 1, 1e-32, 0.5),
        "OCON": Curve(CurveType.EXPONENTIAL, 1, 0, 1 / _FULL, gain / group.scale),
    }
    return Residual(
        model.precision,
        [step * 2**model.precision] * count,
        YCBCR_TO_RGB,
        make_source,
        {stage: (curve,) * count for stage, curve in curves.items()},
    )
