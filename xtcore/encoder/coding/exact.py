"""Part 8: lossless coding, and coding with a guaranteed largest error."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import kernels
from ..._support.parallel import map_in_threads
from ...codestream import segments
from ...codestream.reader import Layer
from ...colour import LARGEST_HALF_CODE
from ...kernels import BYPASS, FIXED_POINT, IDENTITY, LIFTING, REVERSIBLE
from ..planning import constants as tuned
from ..planning.bases import Base, CurveBase, KeptBase
from ..planning.scans import sequential_scans
from ..planning.sensitivity import EVEN
from .assembly import CodedGroup, integer_specification
from .base_layer import encode_evenly
from .inverse_tables import fit_tables
from .layers import CodedLayer, LayerPlan, OutOfRange, encode_layer, make_frame

Tables = Sequence[NDArray[np.int32]]


class Method(NamedTuple):
    """A fine base leaves noise that is much the same everywhere and in each channel. That suits
    bypass coding, with its one Huffman table, better than anything a second transform gives;
    smooth synthetic images are the exception.
    """

    base_step: float = tuned.EXACT_BASE_STEP
    transform: int = BYPASS
    colour: int = IDENTITY
    hidden_bits: int = 0  # in a smooth image, rounding the base to 8 bits is most of that noise


def encode_exact(base: Base) -> CodedGroup:
    methods = _first_methods(base)
    if (hidden := 0 if isinstance(base, KeptBase) else base.options.refinement) is not None:
        methods = [method._replace(hidden_bits=hidden) for method in methods]
    best = methods[0] if base.options.effort == 1 else _try(base, methods, hidden is None)
    coded = _encode_base(base, best)
    layer = coded.reopen()
    return _with_residual(base, best, coded, layer, fit_tables(base, layer))


def _try(base: Base, methods: list[Method], may_hide_bits: bool) -> Method:
    """On an excerpt, one question after another: the transforms, the step, the hidden bits."""
    options, group = base.options, base.group
    trial = base.excerpt(tuned.TRIAL_PIXELS[options.effort])
    trial = trial.with_options(replace(options, effort=options.effort - 1))
    sizes: dict[Method, float] = {}

    @cache
    def base_for(step: float, hidden: int) -> tuple[CodedLayer, Layer, Tables]:
        coded = _encode_base(trial, Method(step, hidden_bits=hidden))
        layer = coded.reopen()
        if options.effort == 2 and isinstance(trial, CurveBase):
            return coded, layer, trial.inverse_tables(hidden)
        return coded, layer, fit_tables(trial, layer)

    def size_of(method: Method) -> float:
        coded = _with_residual(trial, method, *base_for(method.base_step, method.hidden_bits))
        table = (512 << method.hidden_bits) * trial.group.pixels / group.pixels
        return (coded.size + table) * (
            1 + tuned.WORTH_AN_EXACT_PASS[options.effort] * method.hidden_bits
        )

    def best_with(candidates: Sequence[Method]) -> Method:
        new = [method for method in candidates if method not in sizes]
        sizes.update(zip(new, map_in_threads(lambda: size_of, new, group.threads), strict=True))
        return min(sizes, key=sizes.__getitem__)

    best = best_with(methods)
    if not (options.base_quality or isinstance(base, KeptBase)):
        best = best_with([best._replace(base_step=s) for s in tuned.BASE_STEPS[options.effort]])
    if may_hide_bits and group.depth > 8 and best.base_step <= tuned.COARSEST_REFINED_STEP:
        steps = dict.fromkeys((best.base_step, best.base_step / 2))
        choices = product(steps, range(1, options.effort))
        best = best_with([best._replace(base_step=s, hidden_bits=h) for s, h in choices])
    return best


def _first_methods(base: Base) -> list[Method]:
    options, is_colour = base.options, base.group.components == 3
    if options.max_error:  # a colour transform would mix the errors of three samples
        return [Method()]
    bypass = [Method(), Method(colour=REVERSIBLE)] if is_colour else [Method()]
    lifting = [Method(tuned.LIFTING_BASE_STEP, LIFTING, REVERSIBLE if is_colour else IDENTITY)]
    return {None: bypass + lifting, "bypass": bypass, "lifting": lifting}[
        options.lossless_transform
    ]


def _encode_base(base: Base, method: Method) -> CodedLayer:
    group, step = base.group, method.base_step
    if not (group.is_float or group.is_alpha):  # viewers must see such an image as it is
        step = min(step, tuned.COARSEST_INTEGER_BASE_STEP / 2**method.hidden_bits)
    return encode_evenly(base, step, EVEN, method.hidden_bits)


def _with_residual(
    base: Base, method: Method, coded: CodedLayer, layer: Layer, tables: Tables
) -> CodedGroup:
    group, options = base.group, base.options
    # Infinity is one code from 65504 and from NaN, so only exactness keeps such images intact.
    if options.max_error and not (group.statistics.nans or group.statistics.infinities):
        tables, residual = _encode_bounded(base, layer, tables, options.max_error)
    else:
        try:
            residual = _encode_lossless(base, layer, tables, method)
        except OutOfRange:  # a DC difference of the lifting DCT that not every decoder takes
            residual = _encode_lossless(base, layer, tables, method._replace(transform=BYPASS))
    spec = replace(
        integer_specification(group, coded, tables, residual, method.colour),
        lossless=True,
        clamps=False,
        transforms={"LDCT": FIXED_POINT, "RDCT": residual.plan.transform},
    )
    return CodedGroup(spec, "lsfp", coded, residual)


def _encode_lossless(base: Base, layer: Layer, tables: Tables, method: Method) -> CodedLayer:
    group, reversible = base.group, method.colour == REVERSIBLE
    samples = group.samples(exact=True)
    luma_factor = reversible * (2 if method.transform == LIFTING else 1)

    def make_source() -> kernels.Source:
        prediction = base.predictor(layer, tables)
        return kernels.ExactSource(samples, prediction, group.depth, luma_factor)

    steps = [2 if luma_factor == 1 else 1, 1, 1]
    return _encode_residual(base, method.transform, group.depth + reversible, steps, make_source)


def _encode_bounded(
    base: Base, layer: Layer, tables: Tables, max_error: int
) -> tuple[Tables, CodedLayer]:
    """Steps of 2n + 1 leave one result for each sample, and the decoder would wrap it around if it
    lay outside the range. So the tables are moved onto a lattice that has a point just inside
    each end. Should a difference itself wrap, finer steps leave room to choose.
    """
    group, samples = base.group, base.group.samples(exact=True)
    error = min(max_error, 2 ** (group.depth - 3))
    high = group.white or LARGEST_HALF_CODE
    low = -high - 1 if group.is_float and group.array.view(np.int16).min() < 0 else 0

    def attempt(tables: Tables, step: int) -> tuple[Tables, CodedLayer]:
        def make_source() -> kernels.Source:
            prediction = base.predictor(layer, tables)
            return kernels.BoundedSource(samples, prediction, group.depth, step, error, low, high)

        return tables, _encode_residual(base, BYPASS, group.depth, [step] * 3, make_source)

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
    base: Base,
    transform: int,
    precision: int,
    steps: Sequence[int],
    make_source: Callable[[], kernels.Source],
) -> CodedLayer:
    group, hidden = base.group, base.options.residual_refinement or 0
    marker = segments.LARGE_RANGE if transform == LIFTING else segments.BYPASS_SEQUENTIAL
    frame = make_frame(marker, precision - hidden, group.array.shape)
    tables = [(step,) * 64 for step in steps[: group.components]]
    scans = sequential_scans(frame, hidden, interleaved=False)
    plan = LayerPlan(frame, tables, scans, make_source, hidden, transform)
    return encode_layer(plan, group.threads)
