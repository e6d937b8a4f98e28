"""Part 8: lossless coding, and coding with a guaranteed largest error."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import kernels
from ..codestream import segments
from ..codestream.frames import BYPASS, FIXED_POINT, LIFTING
from ..codestream.reader import Layer
from ..colour import LARGEST_HALF_CODE
from ..container.specification import IDENTITY, REVERSIBLE
from ..parallel import map_in_threads
from .assembly import CodedStack, integer_specification
from .layers import CodedLayer, LayerPlan, OutOfRange, encode_layer, make_frame
from .picture import Picture
from .scans import sequential_scans

Tables = Sequence[NDArray[np.int32]]

# By effort: the steps of the base to try, in 8-bit levels, and on how many pixels.
_BASE_STEPS = {2: (1.5, 6.0, 12.0), 3: (0.6, 1.0, 1.5, 2.0, 2.5, 3.7, 4.5, 6.0, 8.0, 12.0)}
_TRIAL_PIXELS = {2: 2**14, 3: 2**17}


class Method(NamedTuple):
    """A fine base leaves noise that is much the same everywhere and in each channel. That suits
    bypass coding, with its one Huffman table, better than anything a second transform gives;
    smooth synthetic images are the exception.
    """

    base_step: float = 3.0
    transform: int = BYPASS
    colour: int = IDENTITY


def encode_exact(picture: Picture) -> CodedStack:
    options = picture.options
    methods = _first_methods(picture)
    if options.effort == 1:
        return _encode(picture, methods[0])
    trial = picture.excerpt(_TRIAL_PIXELS[options.effort])
    trial = trial.with_options(replace(options, effort=options.effort - 1))
    sizes: dict[Method, int] = {}

    def best_with(candidates: Sequence[Method]) -> Method:
        def make_worker() -> Callable[[Method], int]:
            return lambda method: _encode(trial, method).size

        threads = picture.signal.threads
        sizes.update(zip(candidates, map_in_threads(make_worker, candidates, threads), strict=True))
        return min(sizes, key=sizes.__getitem__)

    best = best_with(methods)
    if not options.base_quality:
        best = best_with([best._replace(base_step=step) for step in _BASE_STEPS[options.effort]])
    return _encode(picture, best)


def _first_methods(picture: Picture) -> list[Method]:
    options, is_colour = picture.options, picture.signal.components == 3
    if options.max_error:  # a colour transform would mix the errors of three samples
        return [Method()]
    bypass = [Method(), Method(colour=REVERSIBLE)] if is_colour else [Method()]
    lifting = [Method(8.0, LIFTING, REVERSIBLE if is_colour else IDENTITY)]
    return {None: bypass + lifting, "bypass": bypass, "lifting": lifting}[
        options.lossless_transform
    ]


def _encode(picture: Picture, method: Method) -> CodedStack:
    signal, options = picture.signal, picture.options
    hidden = options.refinement
    if hidden is None:  # they save about 0.3 %, for a larger table and slower decoding
        hidden = 2 * (options.effort == 3 and signal.depth > 8 and signal.pixels > 2**18)
    base = picture.encode_evenly(method.base_step, hidden)
    layer = base.reopen()
    tables: Tables = picture.fit_tables(layer)
    # Infinity is one code from 65504 and from NaN, so only exactness keeps such images intact.
    if options.max_error and not (signal.census.nans or signal.census.infinities):
        tables, residual = _encode_bounded(picture, layer, tables, options.max_error)
    else:
        try:
            residual = _encode_lossless(picture, layer, tables, method)
        except OutOfRange:  # a DC difference of the lifting DCT that not every decoder takes
            residual = _encode_lossless(picture, layer, tables, method._replace(transform=BYPASS))
    spec = replace(
        integer_specification(signal, base, tables, residual, method.colour),
        lossless=True,
        clamps=False,
        transforms={"LDCT": FIXED_POINT, "RDCT": residual.plan.transform},
    )
    return CodedStack(spec, "lsfp", base, residual)


def _encode_lossless(picture: Picture, base: Layer, tables: Tables, method: Method) -> CodedLayer:
    signal, reversible = picture.signal, method.colour == REVERSIBLE
    samples = signal.samples(exact=True)
    luma_factor = reversible * (2 if method.transform == LIFTING else 1)

    def make_source() -> kernels.Source:
        prediction = picture.predictor(base, tables)
        return kernels.ExactSource(samples, prediction, signal.depth, luma_factor)

    steps = [2 if luma_factor == 1 else 1, 1, 1]
    return _encode_residual(
        picture, method.transform, signal.depth + reversible, steps, make_source
    )


def _encode_bounded(
    picture: Picture, base: Layer, tables: Tables, max_error: int
) -> tuple[Tables, CodedLayer]:
    """Steps of 2n + 1 leave one result for each sample, and the decoder would wrap it around if it
    lay outside the range. So the tables are moved onto a lattice that has a point just inside
    each end. Should a difference itself wrap, finer steps leave room to choose.
    """
    signal, samples = picture.signal, picture.signal.samples(exact=True)
    error = min(max_error, 2 ** (signal.depth - 3))
    high = signal.white or LARGEST_HALF_CODE
    low = -high - 1 if signal.is_float and signal.array.view(np.int16).min() < 0 else 0

    def attempt(tables: Tables, step: int) -> tuple[Tables, CodedLayer]:
        def make_source() -> kernels.Source:
            prediction = picture.predictor(base, tables)
            return kernels.BoundedSource(samples, prediction, signal.depth, step, error, low, high)

        return tables, _encode_residual(picture, BYPASS, signal.depth, [step] * 3, make_source)

    step = 2 * error + 1
    first = (low + max((high - low) % step - error, 0)) % step
    last = high - (high - first) % step
    moved = [np.clip(first + (t - first + error) // step * step, first, last) for t in tables]
    with suppress(OutOfRange):
        return attempt([table.astype(np.int32) for table in moved], step)
    with suppress(OutOfRange):
        return attempt(tables, error + 1)
    return attempt(tables, 1)


def _encode_residual(
    picture: Picture,
    transform: int,
    precision: int,
    steps: Sequence[int],
    make_source: Callable[[], kernels.Source],
) -> CodedLayer:
    signal, hidden = picture.signal, picture.options.residual_refinement or 0
    marker = segments.LARGE_RANGE if transform == LIFTING else segments.BYPASS_SEQUENTIAL
    frame = make_frame(marker, precision - hidden, signal.array.shape)
    tables = [(step,) * 64 for step in steps[: signal.components]]
    scans = sequential_scans(frame, hidden, interleaved=False)
    plan = LayerPlan(frame, tables, scans, make_source, hidden, transform)
    return encode_layer(plan, signal.threads)
