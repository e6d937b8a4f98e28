"""The weights by which one side of an image is resampled."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Span: TypeAlias = tuple[float, float]  # of the old samples, that the new ones cover
Floats: TypeAlias = NDArray[np.float64]


class Taps(NamedTuple):
    """For each new sample: the first old one that counts, and the weights from there."""

    starts: NDArray[np.int32]
    weights: NDArray[np.float32]


class Filter(NamedTuple):
    """One of Pillow's. Distances are in new samples, or in old ones if those are larger."""

    reach: float
    weight: Callable[[Floats], Any]


def _cubic(distance: Floats) -> Floats:
    near = (1.5 * distance - 2.5) * distance**2 + 1
    far = ((-0.5 * distance + 2.5) * distance - 4) * distance + 2
    return np.where(distance < 1, near, far)


BILINEAR = Filter(1, lambda distance: 1 - distance)
# By their numbers in `Image.Resampling`.
PILLOW_FILTERS = {
    1: Filter(3, lambda distance: np.sinc(distance) * np.sinc(distance / 3)),
    2: BILINEAR,
    3: Filter(2, _cubic),
    4: Filter(0.5, np.ones_like),
    5: Filter(1, lambda distance: np.sinc(distance) * (0.54 + 0.46 * np.cos(np.pi * distance))),
}


def filter_taps(old: int, new: int, span: Span, kind: Filter) -> Taps:
    unit = max((span[1] - span[0]) / new, 1)
    starts, edges = _windows(old, new, span, kind.reach * unit)
    distances = np.abs(edges[:, :-1] + 0.5) / unit
    return _normalised(starts, np.where(distances <= kind.reach, kind.weight(distances), 0))


def light_taps(old: int, new: int, span: Span) -> Taps:
    """A filter without negative lobes, which would draw rings around highlights.

    When shrinking, it is a cell with soft edges. That is as sharp as Pillow's Hamming filter, but
    gives each old sample the same weight in all. So a small sun keeps its light wherever it lies.
    """
    ratio = (span[1] - span[0]) / new
    if ratio <= 1:
        return filter_taps(old, new, span, BILINEAR)
    return cell_taps(old, new, span, softness=(ratio - 1) / 2)


def cell_taps(old: int, new: int, span: Span, softness: float = 0) -> Taps:
    """The mean over each cell, whose edges fade over `softness` old samples."""
    width = (span[1] - span[0]) / new

    def ramp(places: Floats) -> Floats:
        """The integral of an edge that lies at 0."""
        if not softness:
            return np.maximum(places, 0)
        on_slope = np.clip(places + softness / 2, 0, softness)
        return on_slope**2 / (2 * softness) + np.maximum(places - softness / 2, 0)

    def weight_before(places: Floats) -> Floats:
        return ramp(places + width / 2) - ramp(places - width / 2)

    starts, edges = _windows(old, new, span, (width + softness) / 2 + 0.5)
    first = edges[:, :1] - starts[:, None]  # where the image begins
    # What a cell has beyond either end of the image is mirrored back into it.
    mirrored = weight_before(2 * first - edges) + weight_before(2 * (first + old) - edges)
    weights = np.diff(weight_before(edges) - mirrored)
    return _normalised(starts, np.where(weights > 1e-9 * width, weights, 0))


def block_taps(old: int, factor: int) -> Taps:
    """The mean of so many samples, or of those that are left at the end."""
    firsts = np.arange(0, old, factor)
    count = min(factor, old)
    starts = np.minimum(firsts, old - count).astype(np.int32)
    return _normalised(starts, 1.0 * (starts[:, None] + np.arange(count) >= firsts[:, None]))


def picking_taps(old: int, step: int) -> Taps:
    starts = np.arange(0, old, step, dtype=np.int32)
    return Taps(starts, np.ones((len(starts), 1), np.float32))


def sharpening_taps(length: int, amount: float) -> Taps:
    """Each sample loses this share of each neighbour."""
    starts, edges = _windows(length, length, (0, length), 1)
    distances = np.abs(edges[:, :-1] + 0.5)
    weights = np.where(distances == 1, -amount, 0)
    weights = np.where(distances == 0, 1 - weights.sum(axis=1, keepdims=True), weights)
    return Taps(starts, weights.astype(np.float32))


def _windows(old: int, new: int, span: Span, reach: float) -> tuple[NDArray[np.int32], Floats]:
    """The first old sample within reach of each new one, and the edges of the old samples from
    there on, measured from the new one's centre.
    """
    centres = span[0] + (np.arange(new) + 0.5) * ((span[1] - span[0]) / new)
    centres = centres.clip(0, old)
    count = min(math.floor(2 * reach) + 1, old)
    starts = np.ceil(centres - reach - 0.5).clip(0, old - count).astype(np.int32)
    return starts, starts[:, None] + np.arange(count + 1) - centres[:, None]


def _normalised(starts: NDArray[np.int32], weights: NDArray[Any]) -> Taps:
    return Taps(starts, (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32))
