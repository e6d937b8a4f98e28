"""What `effort` buys for a DCT layer: the quantiser, its prices, and the division into scans."""

import itertools

import numpy as np
from numpy.typing import NDArray

from ..codestream import segments
from .layers import LayerPlan, Quantiser, count_symbols, estimate_sizes
from .options import Options
from .scans import (
    PlannedScan,
    Progression,
    first_scans,
    progressive_scans,
    refining_scans,
    sequential_scans,
)
from .steps import TUNE

SMALL_PIXELS = 2**14  # below this, the headers of more scans cost more than they save
_BAND_STARTS = (1, 3, 6, 10, 15, 21, 36)  # diagonals of the block


def tune(plan: LayerPlan, options: Options, threads: int) -> LayerPlan:
    """Complete a plan that has neither scans nor a frame type yet."""
    frame = plan.frame
    pixels, count = frame.width * frame.height, len(frame.sampling)
    progressive = options.progressive
    if progressive is None:
        progressive = options.effort > 1 and pixels > SMALL_PIXELS
    if progressive:
        marker = segments.PROGRESSIVE
    else:
        is_baseline = frame.precision == 8 and max(map(max, plan.steps)) < 256
        marker = segments.BASELINE if is_baseline else segments.EXTENDED
    plan = plan._replace(frame=frame._replace(marker=marker))
    if plan.quantiser == Quantiser.TRELLIS:
        plan = plan._replace(rates=[_typical_rates()] * count)
        for _ in range(2 if options.effort == 3 else TUNE['adapt']-1):
            plan = plan._replace(rates=_measure_rates(plan, max(pixels // 4, 2**16), threads))
    if not progressive:
        return plan._replace(scans=sequential_scans(plan.frame, plan.hidden_bits, True))
    if options.effort == 3:
        progressions = _search_progressions(plan, max(pixels // 4, 2**17), threads)
    else:
        progressions = [Progression(TUNE.get('pl',(1,)),TUNE.get('late',0)), Progression(), Progression()][:count]
    return plan._replace(scans=progressive_scans(plan.frame, plan.hidden_bits, progressions))


def quantiser_for(options: Options) -> Quantiser:
    return Quantiser.DEAD_ZONE if options.effort == 1 else Quantiser.TRELLIS


def _typical_rates() -> NDArray[np.float32]:
    """Bits for each size and run, in the shape that photographs give."""
    sizes, runs = np.ogrid[:16, :64]
    spread = np.log2(1 + runs)
    rates = sizes + TUNE['r0'] + TUNE['r1'] * spread + (sizes - 1) * (TUNE['r3'] + TUNE['r2'] * spread) + runs // 16 * 4
    rates[0, 0] = TUNE['re']
    return rates.astype(np.float32)


def _measure_rates(plan: LayerPlan, pixels: int, threads: int) -> list[NDArray[np.float32]]:
    scans = [scan for c in range(len(plan.steps)) for scan in first_scans(c, (1,), 0, 0)]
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
    """Count many overlapping scans in one pass, and put the cheapest set together."""
    hidden, count = plan.hidden_bits, len(plan.steps)
    splits = [(1,), *((1, start) for start in _BAND_STARTS[1:]), (1, 3, 10), (1, 3, 6, 15), (1, 6, 21), (1,3,6,10,15,21,36),(1,10,21,36)]
    refining_splits = [(1,), (1, 6), (1, 15), (1,6,15,28)]

    def firsts(c: int, starts: tuple[int, ...], late_bits: int) -> list[PlannedScan]:
        return first_scans(c, starts, late_bits, hidden)

    def refinements(c: int, starts: tuple[int, ...], late_bits: int) -> list[PlannedScan]:
        return [s for bit in range(late_bits + hidden) for s in refining_scans(c, starts, bit, bit)]

    choices = list(itertools.product(range(count), range(3 if hidden < 2 else 1)))
    candidates = {s for c, late in choices for starts in splits for s in firsts(c, starts, late)}
    candidates |= {
        s for c, late in choices for starts in refining_splits for s in refinements(c, starts, late)
    }
    scans = sorted(candidates)
    counts = count_symbols(plan._replace(scans=scans), pixels, threads)
    restarts = 3 * plan.frame.width * plan.frame.height / 2**17
    sizes = dict(zip(scans, estimate_sizes(counts), strict=True))

    def size(scans: list[PlannedScan]) -> float:
        return sum(sizes[scan] + restarts + 20 * (scan.shift < hidden) for scan in scans)

    def best(c: int, late: int) -> tuple[float, Progression]:
        first, starts = min((size(firsts(c, s, late)), s) for s in splits)
        later, refining = min((size(refinements(c, s, late)), s) for s in refining_splits)
        return first + later, Progression(starts, late, refining)

    return [min(best(c, late) for other, late in choices if other == c)[1] for c in range(count)]
