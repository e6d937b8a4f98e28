"""Profiles A and B, which merge in floating point and have the range of float32."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import kernels
from ..codestream import segments
from ..codestream.reader import Layer
from ..container.curves import Curve, CurveType
from ..container.specification import YCBCR, Nonlinearity, Specification
from ..decoder.float_tables import YCBCR_TO_RGB, base_table
from .assembly import CodedStack
from .layers import SEPARATE, LayerPlan, encode_layer, make_frame
from .lossy import coarse_base_step, encode_coarse_base
from .options import Options
from .picture import Picture
from .steps import TUNE, flat_steps
from .tuning import quantiser_for, tune
from .visibility import CODES, PER_CODE, Visibility, measure_visibility, pack_weights

SRGB = Curve(CurveType.GAMMA, 1, 0.04045, 2.4, 0.055)
_FULL = 65535


class FloatModel(NamedTuple):
    """What the kernels of both profiles need. Light is in the signal's scale."""

    weights: NDArray[np.float32]
    tolerances: NDArray[np.float32]
    usual_ratio: float  # of the image to the base, in the shadows
    darkest: float  # what black is coded as
    precision: int = 8


class Residual(NamedTuple):
    precision: int
    steps: list[float]
    to_rgb: tuple[float, ...]
    make_source: Callable[[], kernels.Source]
    curves: dict[str, tuple[Nonlinearity, ...]]


def encode_float_profile(picture: Picture, options: Options, quality: float) -> CodedStack:
    signal, is_a = picture.signal, options.profile == "A"
    step = coarse_base_step(quality) * TUNE['ab']/2
    # Profile A can only multiply the base, so ringing must not reach black.
    base = encode_coarse_base(picture, options, quality, 0, TUNE.get('floor',.5) * step + 1 if is_a else 0, step)
    layer = base.reopen()
    seen = measure_visibility(signal, options.residual_quality or quality)
    residual = (_plan_ratio if is_a else _plan_quotient)(picture, layer, seen)
    plan = LayerPlan(
        make_frame(segments.EXTENDED, residual.precision, signal.array.shape),
        [flat_steps(s, 255 if residual.precision == 8 else 32767) for s in residual.steps[: signal.components]],
        (),
        residual.make_source,
        quantiser=quantiser_for(options),
        to_rgb=residual.to_rgb,
    )
    stages = ("LTRF", "RTRF", "STRF") if is_a else ("LTRF", "RTRF")
    spec = Specification(
        extra_bits=8,
        clamps=False,
        matrices=dict.fromkeys(stages, YCBCR) if signal.components == 3 else {},
        curves=residual.curves,
    )
    coded = encode_layer(tune(plan, options, signal.threads), signal.threads)
    return CodedStack(spec, "xrdd" if is_a else "xrxd", base, coded)


def _model(picture: Picture, layer: Layer, seen: Visibility, table: NDArray[np.float32]) -> FloatModel:
    signal = picture.signal
    # The kernels' codes go on where those of halves end, and have no subnormals.
    light = 2.0 ** (np.clip(CODES, -32768, 60000) / 1024 - 15)
    entries = (signal.codes(light / signal.scale) + 32768) >> 4
    per_light = seen.slopes / (np.gradient(signal.values(np.clip(CODES, -31700, 31700)), 16).clip(1e-300) * signal.scale)
    slopes = np.where(light < 3e4, per_light[entries] * light, seen.bright_slope / PER_CODE)
    slopes = np.convolve(np.pad(slopes, 32, "edge"), np.full(65, 1 / 65), "valid")
    bright = seen.bright_slope / PER_CODE
    tolerances = TUNE['tol'] * light * np.maximum(1 / slopes - 1 / bright, 0)
    darkest = max(float(tolerances[np.argmax(light > 1e-12)]) * TUNE.get('dark',0.5), 1e-12)
    levels, codes = picture.sample(layer)
    ratios = signal.values(codes) * signal.scale / np.maximum(table[levels], 1e-6)
    shadows = ratios[(levels <= np.percentile(levels, 30)) & (codes > 0)]
    usual = float(np.median(shadows)) if shadows.size else darkest
    return FloatModel(pack_weights(slopes), tolerances.astype(np.float32), usual, darkest)


def _plan_ratio(picture: Picture, layer: Layer, seen: Visibility) -> Residual:
    signal, count = picture.signal, picture.signal.components
    table = (base_table(SRGB, 8) - np.float32(0.5)) / np.float32(_FULL)  # the decoder's offset
    model = _model(picture, layer, seen, table)
    step = TUNE['rmul'] * PER_CODE / seen.bright_slope
    largest = max(signal.census.largest * signal.scale, model.darkest)
    lowest = math.log(min(model.usual_ratio, largest)) - 5
    highest = max(math.log(min(largest, 1e30)) + 2, math.log(model.usual_ratio) + 4)
    precision = 8 if step * 255 / (highest - lowest) >= TUNE.get('p8',2) else 12
    chroma_range, chroma_floor = 4.0, TUNE.get('cf',0.002)
    model = model._replace(precision=precision)
    samples, centre = signal.samples(), 2 ** (precision - 1)

    def make_source() -> kernels.Source:
        prediction = kernels.Prediction(kernels.LayerDecoder(layer), picture.colour, [table] * count)
        return kernels.RatioSource(samples, prediction, model, lowest, highest, chroma_range, chroma_floor)

    zero = 32768 / _FULL
    chroma = Curve(CurveType.RAMP, 1, zero - chroma_range, zero + chroma_range * (centre - 1) / centre)
    offset = math.log(signal.scale)
    curves: dict[str, tuple[Nonlinearity, ...]] = {
        "LPTS": (SRGB,) * count,
        "QPTS": (Curve(CurveType.RAMP, 1, 0.5, 0.5), chroma, chroma)[:count],
        "PPTS": (Curve(CurveType.EXPONENTIAL, 1, lowest - offset, highest - offset, 1),),
        "OCON": (Curve(CurveType.RAMP, 1, 0, 1 / _FULL),) * count,
    }
    if count == 3:
        curves["SPTS"] = (Curve(CurveType.RAMP, 1, chroma_floor, 1 + chroma_floor),)
    chroma_step = step * centre / chroma_range * TUNE.get('cs',1.0)
    steps = [step * (2 * centre - 1) / (highest - lowest), chroma_step, chroma_step]
    return Residual(precision, steps, SEPARATE, make_source, curves)


def _plan_quotient(picture: Picture, layer: Layer, seen: Visibility) -> Residual:
    signal, count = picture.signal, picture.signal.components
    gamma, lift, root = Curve(CurveType.GAMMA, 1, 0.04045, TUNE.get('g',2.4), TUNE.get('g3',0.055)), TUNE.get('lift',0.002), TUNE.get('root',16)
    table = base_table(gamma, 8) / np.float32(_FULL) + np.float32(lift)
    model = _model(picture, layer, seen, table)
    headroom = TUNE.get('head',5)
    gain = model.usual_ratio * math.exp(-headroom)
    step = TUNE['rmul'] * PER_CODE / seen.bright_slope * math.exp(-(headroom + 1.5) / root) / root
    precision = 8 if step * 256 >= TUNE.get('p8',2) else 12
    model, samples = model._replace(precision=precision), signal.samples()

    def make_source() -> kernels.Source:
        prediction = kernels.Prediction(kernels.LayerDecoder(layer), picture.colour, [table] * count)
        return kernels.QuotientSource(samples, prediction, model, gain, root)

    curves = {
        "LPTS": gamma,
        "CPTS": Curve(CurveType.LOGARITHM, 1, 1, 1, lift, 0),
        "DPTS": Curve(CurveType.POWER, 1, 0, 1, root),
        "RPTS": Curve(CurveType.LOGARITHM, 1, -1, 1, 1e-32, 0.5),
        "OCON": Curve(CurveType.EXPONENTIAL, 1, 0, 1 / _FULL, gain / signal.scale),
    }
    steps = [step * 2**precision] * 3
    return Residual(precision, steps, YCBCR_TO_RGB, make_source, {k: (c,) * count for k, c in curves.items()})
