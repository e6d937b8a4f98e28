"""Part 8: lossless coding, and coding with a guaranteed largest error."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .. import kernels
from ..codestream import segments
from ..codestream.frames import BYPASS, FIXED_POINT, LIFTING
from ..codestream.reader import Layer
from ..container.specification import IDENTITY, REVERSIBLE
from .assembly import CodedStack, tone_tables
from .layers import CodedLayer, LayerPlan, OutOfRange, count_symbols, encode_layer, estimate_sizes, make_frame
from .lossy import base_specification, encode_coarse_base
from .options import Options
from .picture import Picture
from .scans import sequential_scans
from .signal import LARGEST_HALF_CODE, Signal
from .steps import TUNE

Tables = Sequence[NDArray[np.int32]]


def encode_exact(picture: Picture, options: Options) -> CodedStack:
    signal = picture.signal
    base = encode_coarse_base(picture, options, options.quality, options.refinement or 0, step=TUNE['ls'])
    layer = base.reopen()
    tables = picture.fit_tables(layer)
    census = signal.census if signal.is_float and options.max_error else None
    # Infinity is one code from 65504 and from NaN, so only exactness keeps such images intact.
    if options.max_error and not (census and (census.nans or census.infinities)):
        tables, residual = _encode_bounded(picture, options, layer, tables)
        colour = IDENTITY
    else:
        residual, colour = _encode_lossless(picture, options, layer, tables), REVERSIBLE
    spec = base_specification(signal, base.plan.hidden_bits)
    spec = replace(
        spec,
        lossless=True,
        clamps=False,
        residual_hidden_bits=residual.plan.hidden_bits,
        transforms={"LDCT": FIXED_POINT, "RDCT": residual.plan.transform},
        matrices={**spec.matrices, "RTRF": colour} if signal.components == 3 else {},
        curves={"LPTS": tone_tables(tables, signal.depth)},
    )
    return CodedStack(spec, "lsfp", base, residual)


def _plan(signal, options, transform, precision, steps, make_source) -> LayerPlan:
    hidden = options.residual_refinement or 0
    marker = segments.LARGE_RANGE if transform == LIFTING else segments.BYPASS_SEQUENTIAL
    frame = make_frame(marker, precision - hidden, signal.array.shape)
    scans = sequential_scans(frame, hidden, interleaved=False)
    return LayerPlan(frame, [(s,) * 64 for s in steps], scans, make_source, hidden, transform)


def _encode_lossless(picture: Picture, options: Options, base: Layer, tables: Tables) -> CodedLayer:
    signal = picture.signal
    is_colour, samples = signal.components == 3, signal.samples(exact=True)

    def plan(transform: int) -> LayerPlan:
        def make_source() -> kernels.Source:
            prediction = kernels.Prediction(kernels.LayerDecoder(base), picture.colour, tables)
            return kernels.ExactSource(samples, prediction, signal.depth, 1 + (transform == LIFTING))

        steps = [1 + (transform == BYPASS), 1, 1] if is_colour else [1]
        return _plan(signal, options, transform, signal.depth + is_colour, steps, make_source)

    with suppress(OutOfRange):
        if options.lossless_transform == "lifting":
            return encode_layer(plan(LIFTING), signal.threads)
    return encode_layer(plan(BYPASS), signal.threads)


def _encode_bounded(
    picture: Picture, options: Options, base: Layer, tables: Tables
) -> tuple[Tables, CodedLayer]:
    """Steps of 2n + 1 leave one result for each sample, and the decoder would wrap it around if it
    lay outside the range. So the tables are moved onto a lattice that has a point just inside
    each end. Should a difference itself wrap, finer steps leave room to choose.
    """
    signal = picture.signal
    error = min(options.max_error or 0, 2 ** (signal.depth - 3))
    high = signal.white or LARGEST_HALF_CODE
    low = -high - 1 if signal.is_float and _has_sign_bits(signal) else 0
    samples = signal.samples(exact=True)

    def attempt(tables: Tables, step: int) -> tuple[Tables, CodedLayer]:
        def make_source() -> kernels.Source:
            prediction = kernels.Prediction(kernels.LayerDecoder(base), picture.colour, tables)
            return kernels.BoundedSource(samples, prediction, signal.depth, step, error, low, high)

        plan = _plan(signal, options, BYPASS, signal.depth, [step] * signal.components, make_source)
        return tables, encode_layer(plan, signal.threads)

    step = 2 * error + 1
    first = low + max((high - low) % step - error, 0)
    last = high - (high - first) % step
    moved = {
        id(t): np.clip(first + (t - first + error) // step * step, first % step, last) for t in tables
    }
    with suppress(OutOfRange):
        return attempt([moved[id(table)].astype(np.int32) for table in tables], step)
    with suppress(OutOfRange):
        return attempt(tables, error + 1)
    return attempt(tables, 1)


def _has_sign_bits(signal: Signal) -> bool:
    return bool(signal.array.view(np.int16).min() < 0)
