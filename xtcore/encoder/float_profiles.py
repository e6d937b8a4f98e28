"""Profiles A and B, which merge in floating point and have the range of float32.

Their base tables are fixed to a gamma curve, so the residual has to carry most of the image, and
the base is as coarse as it may be.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import kernels
from ..codestream.reader import Layer
from ..container.curves import Curve, CurveType
from ..container.specification import YCBCR, Nonlinearity, Specification
from ..decoder.float_tables import YCBCR_TO_RGB, base_table
from ..tonecurve import middle_light
from .assembly import CodedStack
from .division import coarsest_base_step
from .layers import SEPARATE
from .picture import Picture
from .tuning import encode_dct_residual
from .visibility import CODES, TOLERANCE, light_slopes, pack_weights

_SRGB = Curve(CurveType.GAMMA, 1, 0.04045, 2.4, 0.055)
_FULL = 65535
_DEPTH_OF_BLACK = 5  # how far the logarithm of the ratio can go below its usual value

_CHROMA_RANGE = 4.0  # in units of the luminance; pure blue on a grey base needs 4.4
_CHROMA_FLOOR = 0.002
_CHROMA_STEP = 0.6  # of the luminance step: a saturated colour's weak channels show its errors

_LEAST_LIFT = 0.0005  # so that a channel that is black in the base can still be scaled
_ROOT = 16  # the power curve of profile B, steep enough to be nearly logarithmic


class FloatModel(NamedTuple):
    """What the kernels of both profiles need. Light is in the signal's scale."""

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
    make_source: Callable[[], kernels.Source]
    curves: dict[str, tuple[Nonlinearity, ...]]


def encode_float_profile(picture: Picture, quality: float) -> CodedStack:
    signal, options, is_a = picture.signal, picture.options, picture.options.profile == "A"
    step = coarsest_base_step(options.base_quality or quality)
    base = picture.encode_evenly(step, floor=_floor(picture, step) if is_a else 0)
    plan_residual = _plan_ratio if is_a else _plan_quotient
    residual = plan_residual(picture, base.reopen(), options.residual_quality or quality)
    coded = encode_dct_residual(
        signal, options, residual.make_source, residual.precision, residual.steps, residual.to_rgb
    )
    stages = ("LTRF", "RTRF", "STRF") if is_a else ("LTRF", "RTRF")
    matrices = dict.fromkeys(stages, YCBCR) if signal.components == 3 else {}
    spec = Specification(extra_bits=8, clamps=False, matrices=matrices, curves=residual.curves)
    return CodedStack(spec, "xrdd" if is_a else "xrxd", base, coded)


def _floor(picture: Picture, step: float) -> float:
    """Profile A can only multiply the base, so a pixel is lost where ringing reaches black. That
    matters little if the image is nearly black there too.
    """
    census = picture.signal.census
    shadows_show = census.counts.size and census.smallest > 0.01 * middle_light(census)
    return min(2.2 * step + 2, 40) if shadows_show else min(0.5 * step + 2, 12)


def _model(picture: Picture, base: Layer, table: NDArray[np.float32], quality: float) -> FloatModel:
    signal, census = picture.signal, picture.signal.census
    light = 2.0 ** (CODES / 1024 - 15)  # the kernels' codes go on where those of halves end
    if census.counts.size:
        slopes = light_slopes(census, light / signal.scale, quality) * light / signal.scale
        bright = float(np.interp(census.largest * signal.scale, light, slopes))
    else:  # an image without light has no scale; any that makes black very dark will do
        slopes, bright = np.minimum(light * 1e9, 20), 20
    tolerances = TOLERANCE * light * np.maximum(1 / slopes - 1 / bright, 0)
    darkest = float(tolerances[0]) / 2 or 1e-14
    levels, codes = picture.sample(base)
    values, bases = signal.values(codes) * signal.scale, np.maximum(table[levels], 1e-6)
    largest = min(max(census.largest * signal.scale, darkest), 1e30)
    # The tone curve takes the smallest sample to black, so the base goes with what lies above it.
    black = max(census.smallest * signal.scale, 0) if census.smallest < census.largest else 0
    lit = values > black * 1.001
    usual = least = largest
    if lit.any():
        shadows = lit & (levels <= np.percentile(levels[lit], 30))
        usual = float(np.median(((values - black) / bases)[shadows]))
        least = min(usual, largest, float(np.percentile((values / bases)[lit], 5)))
    tables = pack_weights(slopes), tolerances.astype(np.float32)
    return FloatModel(*tables, usual, least, darkest, black, largest, 1 / bright)


def _precision(finest_step: float) -> int:
    """8 bits, as other encoders write, unless that is too coarse for a step of this share."""
    return 8 if finest_step * 256 >= 1 else 12


def _plan_ratio(picture: Picture, base: Layer, quality: float) -> Residual:
    signal, count = picture.signal, picture.signal.components
    table = (base_table(_SRGB, 8) - np.float32(0.5)) / np.float32(_FULL)  # the decoder's offset
    model = _model(picture, base, table, quality)
    lowest = math.log(model.least_ratio) - _DEPTH_OF_BLACK
    # The largest sample is white in a base of ours, but may be anything in the caller's.
    likely = max(model.largest, 8 * model.usual_ratio, 400 * model.smallest)
    highest = math.log(likely) + (2 if picture.pixels is None else 7)
    chroma_step = _CHROMA_STEP * model.step / (2 * _CHROMA_RANGE)
    steps = [model.step / (highest - lowest), chroma_step, chroma_step][:count]
    model, samples = model._replace(precision=_precision(min(steps))), signal.samples()

    def make_source() -> kernels.Source:
        prediction = picture.predictor(base, [table] * count)
        limits = lowest, highest, _CHROMA_RANGE, _CHROMA_FLOOR
        return kernels.RatioSource(samples, prediction, model, *limits)

    size, zero, offset = 2**model.precision, 32768 / _FULL, math.log(signal.scale)
    chroma = Curve(CurveType.RAMP, 1, zero - _CHROMA_RANGE, zero + _CHROMA_RANGE * (1 - 2 / size))
    curves: dict[str, tuple[Nonlinearity, ...]] = {
        "LPTS": (_SRGB,) * count,
        "QPTS": (Curve(CurveType.RAMP, 1, 0.5, 0.5), chroma, chroma)[:count],
        "PPTS": (Curve(CurveType.EXPONENTIAL, 1, lowest - offset, highest - offset, 1),),
        "OCON": (Curve(CurveType.RAMP, 1, 0, 1 / _FULL),) * count,
    }
    if count == 3:
        curves["SPTS"] = (Curve(CurveType.RAMP, 1, _CHROMA_FLOOR, 1 + _CHROMA_FLOOR),)
    return Residual(model.precision, [s * size for s in steps], SEPARATE, make_source, curves)


def _plan_quotient(picture: Picture, base: Layer, quality: float) -> Residual:
    signal, count = picture.signal, picture.signal.components
    table = base_table(_SRGB, 8) / np.float32(_FULL)
    model = _model(picture, base, table + np.float32(_LEAST_LIFT), quality)
    lift = min(max(model.smallest / model.usual_ratio, _LEAST_LIFT), 1000)
    table += np.float32(lift)
    depth = _DEPTH_OF_BLACK + (0 if picture.pixels is None else 4)
    gain = min(model.least_ratio, model.largest / (1 + lift)) * math.exp(-depth)
    step = model.step * math.exp(-(depth + 1.5) / _ROOT) / _ROOT
    model, samples = model._replace(precision=_precision(step)), signal.samples()

    def make_source() -> kernels.Source:
        prediction = picture.predictor(base, [table] * count)
        return kernels.QuotientSource(samples, prediction, model, gain, _ROOT)

    curves = {
        "LPTS": _SRGB,
        "CPTS": Curve(CurveType.LOGARITHM, 1, 1, 1, lift, 0),
        "DPTS": Curve(CurveType.POWER, 1, 0, 1, _ROOT),
        "RPTS": Curve(CurveType.LOGARITHM, 1, -1, 1, 1e-32, 0.5),
        "OCON": Curve(CurveType.EXPONENTIAL, 1, 0, 1 / _FULL, gain / signal.scale),
    }
    return Residual(
        model.precision,
        [step * 2**model.precision] * count,
        YCBCR_TO_RGB,
        make_source,
        {stage: (curve,) * count for stage, curve in curves.items()},
    )
