"""Part 8: lossless coding, and coding with a guaranteed largest error."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .... import _kernels as kernels
from ...._image.statistics import Lattice
from ...._kernels import BYPASS, FIXED_POINT, IDENTITY, LIFTING, REVERSIBLE
from ...._support.options import Category
from ...._support.parallel import map_in_threads
from ...codestream import segments
from ...codestream.reader import Layer
from ..options import ENCODING
from ..planning import constants as tuned
from ..planning.bases import Base, CurveBase, KeptBase
from ..planning.scans import sequential_scans
from ..planning.sensitivity import EVEN
from .assembly import CodedGroup, integer_specification
from .base_layer import encode_evenly
from .inverse_tables import fit_tables
from .layers import CodedLayer, LayerPlan, OutOfRange, encode_layer, make_frame

Tables = Sequence[NDArray[np.int32]]

_ABOUT_LOSSY_LAYERS = {"profile", *ENCODING.names(Category.LAYERS)} - {"progressive"}


class Method(NamedTuple):
    """A fine base leaves noise that is much the same everywhere and in each channel. That suits
    bypass coding, with its one Huffman table, better than anything a second transform gives;
    smooth synthetic images are the exception.
    """

    base_step: float = tuned.EXACT_BASE_STEP
    transform: int = BYPASS
    colour: int = IDENTITY
    hidden_bits: int = 0  # in a smooth image, rounding the base to 8 bits is most of that noise
    lattice: Lattice = Lattice()  # only bypass without a colour transform can use it
    max_error: int = 0


def encode_exact(base: Base, max_error: int = 0) -> CodedGroup:
    """A file with `max_error` is lossless if that makes it smaller."""
    statistics = base.group.statistics
    # Infinity is one code from 65504 and from NaN, so only exactness keeps such images intact.
    if not max_error or statistics.nans or statistics.infinities:
        return _encode(base, _choose(base, _lossless_methods(base))[0])
    # A colour transform would mix the errors of three samples.
    bounded, size = _choose(base, [Method(lattice=statistics.lattice, max_error=max_error)])
    lossless, lossless_size = _choose(base, _lossless_methods(base))
    is_close = lossless_size <= tuned.CLOSE_TRIAL * size and base.options.effort > 1
    coded = (_encode(base, method) for method in [bounded, lossless][: 1 + is_close])
    return min(coded, key=lambda each: each.stored_size)


def smaller_lossless(base: Base, lossy_size: int) -> CodedGroup | None:
    """For an image that lossy coding was asked for. Stars on black, for one, cost less without."""
    group, options = base.group, base.options
    names_layers = ENCODING.changed(options).keys() & _ABOUT_LOSSY_LAYERS
    is_changed = group.is_float and (group.statistics.nans or group.statistics.infinities)
    if names_layers or is_changed or _least_lossless_size(base) > lossy_size:
        return None
    lossless = encode_exact(base.with_options(replace(options, lossless=True, tune="visual")))
    return lossless if lossless.stored_size < lossy_size else None


def _least_lossless_size(base: Base) -> float:
    """A guess that errs on the low side, from how much some samples differ from a plane."""
    part = base.excerpt(tuned.GUESSED_PIXELS).group
    codes: NDArray[Any] = part.samples().codes().reshape(part.array.shape)
    codes = codes[: len(codes) // 2 * 2, : codes.shape[1] // 2 * 2]
    twists = codes[::2, ::2] - codes[::2, 1::2] - codes[1::2, ::2] + codes[1::2, 1::2]
    bits = np.frexp(abs(twists) // (4 * part.statistics.lattice.step))[1]
    return float(bits.sum()) / max(bits.size, 1) * base.group.array.size / 8


def _encode(base: Base, method: Method) -> CodedGroup:
    coded = _encode_base(base, method)
    layer = coded.reopen()
    return _with_residual(base, method, coded, layer, fit_tables(base, layer))


def _choose(base: Base, methods: list[Method]) -> tuple[Method, float]:
    """The best, and its size in the trial. At effort 1 there is none, and the first is taken."""
    if (hidden := 0 if isinstance(base, KeptBase) else base.options.refinement) is not None:
        methods = [method._replace(hidden_bits=hidden) for method in methods]
    return (methods[0], 0) if base.options.effort == 1 else _try(base, methods, hidden is None)


def _try(base: Base, methods: list[Method], may_hide_bits: bool) -> tuple[Method, float]:
    """On an excerpt, one question after another: the transforms, the step, the hidden bits."""
    options, group = base.options, base.group
    trial = base.excerpt(tuned.TRIAL_PIXELS[options.effort])
    trial = trial.with_options(replace(options, effort=options.effort - 1))
    sizes: dict[Method, float] = {}
    has_background = group.statistics.counts.max(initial=0) > tuned.FLAT_SHARE * group.pixels

    @cache
    def base_for(step: float, hidden: int) -> tuple[CodedLayer, Layer, Tables]:
        coded = _encode_base(trial, Method(step, hidden_bits=hidden))
        layer = coded.reopen()
        if (
            options.effort == 2
            and isinstance(trial, CurveBase)
            and not (trial.is_callers or has_background)
        ):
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
        best = best_with([best._replace(base_step=step) for step in _steps_to_try(base)])
    if may_hide_bits and group.depth > 8 and best.base_step <= tuned.COARSEST_REFINED_STEP:
        steps = dict.fromkeys((best.base_step, best.base_step / 2))
        choices = product(steps, range(1, options.effort))
        best = best_with([best._replace(base_step=s, hidden_bits=h) for s, h in choices])
    return best, sizes[best]


def _steps_to_try(base: Base) -> tuple[float, ...]:
    steps = tuned.BASE_STEPS[base.options.effort]
    if base.options.is_data and not base.group.is_float:
        return (*steps[:-1], tuned.COARSEST_DATA_BASE_STEP)
    return steps


def _lossless_methods(base: Base) -> list[Method]:
    options, is_colour = base.options, base.group.components == 3
    bypass = [Method(), Method(colour=REVERSIBLE)] if is_colour else [Method()]
    if (lattice := base.group.statistics.lattice).step > 1:
        bypass.insert(0, Method(lattice=lattice))
    lifting = [Method(tuned.LIFTING_BASE_STEP, LIFTING, REVERSIBLE if is_colour else IDENTITY)]
    return {None: bypass + lifting, "bypass": bypass, "lifting": lifting}[
        options.lossless_transform
    ]


def _encode_base(base: Base, method: Method) -> CodedLayer:
    group, step = base.group, method.base_step
    is_photograph = not (group.is_float or group.is_alpha or base.options.is_data)
    if is_photograph:  # which viewers must see as it is
        step = min(step, tuned.COARSEST_INTEGER_BASE_STEP / 2**method.hidden_bits)
    return encode_evenly(base, step, EVEN, method.hidden_bits)


def _with_residual(
    base: Base, method: Method, coded: CodedLayer, layer: Layer, tables: Tables
) -> CodedGroup:
    group, found = base.group, _encode_in_steps(base, layer, tables, method)
    if found:
        tables, residual = found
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
    is_on_lattice = bool(found) and 2 * method.max_error < method.lattice.step
    return CodedGroup(spec, "lsfp", coded, residual, is_on_lattice)


def _encode_lossless(base: Base, layer: Layer, tables: Tables, method: Method) -> CodedLayer:
    group, reversible = base.group, method.colour == REVERSIBLE
    samples = group.exact_samples()
    luma_factor = reversible * (2 if method.transform == LIFTING else 1)

    def make_source() -> kernels.TileSource:
        prediction = base.predictor(layer, tables)
        return kernels.ExactSource(samples, prediction, group.depth, luma_factor)

    steps = [2 if luma_factor == 1 else 1, 1, 1]
    return _encode_residual(base, method.transform, group.depth + reversible, steps, make_source)


def _encode_in_steps(
    base: Base, layer: Layer, tables: Tables, method: Method
) -> tuple[Tables, CodedLayer] | None:
    """A residual with a step above 1, and its tables. None if there can be none.

    The tables are moved onto the points that the step reaches, so that each sample has one of them
    within its error. Should a difference wrap around, finer steps leave room to choose.
    """
    group, lattice = base.group, method.lattice
    if not method.max_error and lattice.step == 1:  # before `code_range` makes a pass of its own
        return None
    samples, error = group.exact_samples(), min(method.max_error, 2 ** (group.depth - 3))
    low, high = group.code_range
    if 2 * method.max_error < lattice.step:  # then each sample has a point to itself
        error, (low, high) = 0, (-(2**15), 2**16 - 1)

    def attempt(tables: Tables, step: int) -> tuple[Tables, CodedLayer]:
        def make_source() -> kernels.TileSource:
            prediction = base.predictor(layer, tables)
            return kernels.BoundedSource(samples, prediction, group.depth, step, error, low, high)

        return tables, _encode_residual(base, BYPASS, group.depth, [step] * 3, make_source)

    for each in dict.fromkeys([lattice, Lattice()]):
        if (points := _points_within(error, each, *group.code_range)) and points.step > 1:
            with suppress(OutOfRange):
                return attempt([_moved(table, points) for table in tables], points.step)
    if error:
        with suppress(OutOfRange):
            return attempt(tables, error + 1)
    return None


def _points_within(error: int, lattice: Lattice, low: int, high: int) -> range | None:
    """Evenly spaced codes, as few as leave one within `error` of each code of the lattice.

    The decoder would wrap a result around that lay outside `low` to `high`, so the points must
    come that close to both ends. The range that is returned leaves out those below 0.
    """
    spacing = lattice.step
    step = spacing * (2 * error // spacing + 1)
    smallest, largest = (
        low + (lattice.origin - low) % spacing,
        high - (high - lattice.origin) % spacing,
    )
    reach = (step - spacing) // 2  # from a point to the first of the codes that it stands for
    for first in range(smallest + reach % spacing, smallest + reach + 1, spacing):
        if largest - (high - (high - first) % step) <= error and step < 2**16:
            return range(first % step, high + 1, step)
    return None


def _moved(table: NDArray[np.int32], points: range) -> NDArray[np.int32]:
    """A table with negative entries also takes the points below 0."""
    first = (-(2**15) - points.start) // points.step + 1 if table.min() < 0 else 0
    nearest = (table - points.start + points.step // 2) // points.step
    places = np.clip(nearest, first, len(points) - 1)
    return (points.start + places * points.step).astype(np.int32)


def _encode_residual(
    base: Base,
    transform: int,
    precision: int,
    steps: Sequence[int],
    make_source: Callable[[], kernels.TileSource],
) -> CodedLayer:
    group, hidden = base.group, base.options.residual_refinement or 0
    marker = segments.LARGE_RANGE if transform == LIFTING else segments.BYPASS_SEQUENTIAL
    frame = make_frame(marker, precision - hidden, group.array.shape)
    tables = [(step,) * 64 for step in steps[: group.components]]
    scans = sequential_scans(frame, hidden, interleaved=False)
    plan = LayerPlan(frame, tables, scans, make_source, hidden, transform)
    return encode_layer(plan, group.threads)
