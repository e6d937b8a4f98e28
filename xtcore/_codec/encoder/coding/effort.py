"""What `effort` buys for a DCT layer: the quantiser, its rates, and the division into scans."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from .... import _kernels as kernels
from ...._kernels import Rounding
from ...codestream import segments
from ..groups import SampleGroup
from ..options import Options
from ..planning import constants as tuned
from ..planning.quantisation import integer_table
from ..planning.scans import (
    PlannedScan,
    Progression,
    first_scans,
    progressive_scans,
    refining_scans,
    sequential_scans,
)
from ..planning.sensitivity import Sensitivity
from .layers import (
    CodedLayer,
    LayerPlan,
    count_symbols,
    encode_layer,
    estimate_sizes,
    make_frame,
)

_BOX_HEADER = 20


def encode_dct_residual(
    group: SampleGroup,
    options: Options,
    make_source: Callable[[], kernels.TileSource],
    precision: int,
    steps: Sequence[float],
    to_rgb: Sequence[float],
    sensitivity: Sensitivity,
    hidden_bits: int = 0,
) -> CodedLayer:
    """The lossy residual of any profile, with one step for each component."""
    largest = 255 if precision == 8 else 32767
    plan = LayerPlan(
        make_frame(segments.EXTENDED, precision, group.array.shape),
        [integer_table(step * sensitivity.shapes[c], largest) for c, step in enumerate(steps)],
        (),
        make_source,
        hidden_bits,
        quantiser=quantiser_for(options),
        to_rgb=to_rgb,
        sensitivity=sensitivity,
    )
    return encode_layer(complete(plan, options, group.threads), group.threads)


def complete(plan: LayerPlan, options: Options, threads: int) -> LayerPlan:
    """Complete a plan that has neither scans nor a frame type yet."""
    frame = plan.frame
    pixels, count = frame.width * frame.height, len(frame.sampling)
    progressive = options.progressive
    if progressive is None:
        progressive = options.effort > 1 + options.is_exact and pixels > tuned.SMALL_PIXELS
    if progressive:
        marker = segments.PROGRESSIVE
    else:
        is_baseline = frame.precision == 8 and max(map(max, plan.quantisation_tables)) < 256
        marker = segments.BASELINE if is_baseline else segments.EXTENDED
    plan = plan._replace(frame=frame._replace(marker=marker))
    if options.is_exact:
        plan = plan._replace(typical_rates=tuned.EXACT_RATES)
    if options.effort == 1:
        plan = plan._replace(sensitivity=plan.sensitivity._replace(by_texture=0))
    if plan.quantiser >= Rounding.RUNS:
        plan = plan._replace(rates=[_typical_run_rates()] * count)
        if plan.sensitivity.by_texture and options.effort == 2:
            plan = plan._replace(typical_rates=tuned.VISUAL_RATES)
        for _ in range(2 if options.effort == 3 else 0):
            plan = plan._replace(rates=_measure_rates(plan, max(pixels // 4, 2**16), threads))
    if not progressive:
        return plan._replace(scans=sequential_scans(plan.frame, plan.hidden_bits, True))
    if options.effort == 3:
        progressions = _search_progressions(plan, max(pixels // 4, 2**17), threads)
    else:
        progressions = [Progression()] * count
        if plan.sensitivity.by_texture and pixels >= tuned.VISUAL_SPLIT_PIXELS:
            progressions[0] = Progression(tuned.VISUAL_SPLIT)
    return plan._replace(scans=progressive_scans(plan.frame, plan.hidden_bits, progressions))


def quantiser_for(options: Options) -> Rounding:
    if options.is_exact and options.effort == 2:  # runs would save 0.3 %, for a tenth more time
        return Rounding.DEAD_ZONE
    return (Rounding.DEAD_ZONE, Rounding.RUNS, Rounding.TRELLIS)[options.effort - 1]


def _typical_run_rates() -> NDArray[np.float32]:
    """Bits for each size and run, in the shape that photographs give."""
    sizes, runs = np.ogrid[:16, :64]
    spread = np.log2(1 + runs)
    code_lengths = (
        tuned.SHORTEST_CODE
        + tuned.PER_RUN * spread
        + (sizes - 1) * (tuned.PER_SIZE + tuned.PER_BOTH * spread)
        + runs // 16 * tuned.PER_ZERO_RUN
    )
    rates = code_lengths + sizes
    rates[0, 0] = tuned.END_OF_BLOCK
    return rates.astype(np.float32)


def _measure_rates(plan: LayerPlan, pixels: int, threads: int) -> list[NDArray[np.float32]]:
    scans = [
        scan for c in range(len(plan.quantisation_tables)) for scan in first_scans(c, (1,), 0, 0)
    ]
    rates = []
    sizes, runs = np.ogrid[:16, :64]
    for counts in count_symbols(plan._replace(scans=scans), pixels, threads):
        symbols = counts[512:768].reshape(16, 16).T + 0.5  # by size and run
        symbols[0, 0] = symbols[0, :15].sum()
        lengths = np.clip(np.log2(symbols.sum() / symbols), 1, 16)
        table = lengths[sizes, runs % 16] + sizes + runs // 16 * lengths[0, 15]
        rates.append(table.astype(np.float32))
    return rates


def _search_progressions(plan: LayerPlan, pixels: int, threads: int) -> list[Progression]:
    """Count many overlapping scans in one pass, and take the cheapest set for each component."""
    hidden, components = plan.hidden_bits, range(len(plan.quantisation_tables))
    late_bits = range(3 if hidden < 2 else 1)
    choices = [
        Progression(*parts) for parts in product(tuned.SPLITS, late_bits, tuned.REFINING_SPLITS)
    ]

    def scans_of(c: int, choice: Progression) -> list[PlannedScan]:
        scans = first_scans(c, choice.starts, choice.late_bits, hidden)
        for bit in range(choice.late_bits + hidden):
            scans += refining_scans(c, choice.refining_starts, bit, bit)
        return scans

    plans = {(c, choice): scans_of(c, choice) for c in components for choice in choices}
    scans = sorted(set().union(*plans.values()))
    counts = count_symbols(plan._replace(scans=scans), pixels, threads)
    restarts = 3 * plan.frame.width * plan.frame.height / tuned.BAND_PIXELS
    sizes = {
        scan: size + restarts + _BOX_HEADER * (scan.shift < hidden)
        for scan, size in zip(scans, estimate_sizes(counts), strict=True)
    }
    return [
        min((sum(sizes[scan] for scan in plans[c, choice]), choice) for choice in choices)[1]
        for c in components
    ]
