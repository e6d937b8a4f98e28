"""Which scans a layer is divided into."""

from collections.abc import Iterable
from typing import NamedTuple

from ...codestream.frames import Frame, ScanHeader


class PlannedScan(NamedTuple):
    header: ScanHeader
    shift: int  # the position of its lowest bit in a coefficient that has all its hidden bits


class Progression(NamedTuple):
    """How the AC coefficients of one component are sent."""

    starts: tuple[int, ...] = (1,)  # where each band begins
    late_bits: int = 0  # visible bits that follow in scans of their own
    refining_starts: tuple[int, ...] = (1,)


def sequential_scans(frame: Frame, hidden_bits: int, interleaved: bool) -> list[PlannedScan]:
    everything = tuple(range(len(frame.sampling)))
    groups = [everything] if interleaved else [(c,) for c in everything]
    visible = [PlannedScan(ScanHeader(group), hidden_bits) for group in groups]
    return visible + _hidden_scans(frame, hidden_bits, [Progression()] * len(everything))


def progressive_scans(
    frame: Frame, hidden_bits: int, progressions: list[Progression]
) -> list[PlannedScan]:
    scans = [PlannedScan(ScanHeader(tuple(range(len(progressions))), 0, 0), hidden_bits)]
    for c, progression in enumerate(progressions):
        scans += first_scans(c, progression.starts, progression.late_bits, hidden_bits)
    for c, progression in enumerate(progressions):
        for bit in reversed(range(progression.late_bits)):
            scans += refining_scans(c, progression.refining_starts, bit, bit + hidden_bits)
    return scans + _hidden_scans(frame, hidden_bits, progressions)


def first_scans(c: int, starts: tuple[int, ...], bit: int, hidden_bits: int) -> list[PlannedScan]:
    return [
        PlannedScan(ScanHeader((c,), *band, 0, bit), bit + hidden_bits) for band in _bands(starts)
    ]


def refining_scans(c: int, starts: tuple[int, ...], bit: int, shift: int) -> list[PlannedScan]:
    return [PlannedScan(ScanHeader((c,), *band, bit + 1, bit), shift) for band in _bands(starts)]


def _hidden_scans(
    frame: Frame, hidden_bits: int, progressions: list[Progression]
) -> list[PlannedScan]:
    scans = []
    for bit in reversed(range(hidden_bits)):
        if not frame.is_bypass:
            everything = tuple(range(len(progressions)))
            scans.append(PlannedScan(ScanHeader(everything, 0, 0, bit + 1, bit), bit))
        for c, progression in enumerate(progressions):
            starts = (0,) if frame.is_bypass else progression.refining_starts
            scans += refining_scans(c, starts, bit, bit)
    return scans


def _bands(starts: tuple[int, ...]) -> Iterable[tuple[int, int]]:
    return zip(starts, [start - 1 for start in (*starts[1:], 64)], strict=True)
