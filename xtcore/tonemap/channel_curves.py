"""Curves that act on each sample alone, and so can be undone: their kinds, and finding one."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# How far an SDR image may lie from a curve, in 8-bit units: rounding and dither pass, retouching
# does not.
_USUAL_DISTANCE, _LARGEST_DISTANCE = 1.0, 4.0
_CLIPPED = 6  # a last 8-bit value that stands for so many times more codes than the one before


class ChannelCurve(Protocol):
    """From samples to display values, 0 to 1. It never falls."""

    @property
    def black(self) -> float:
        """The largest sample that is shown as the lowest value."""

    def __call__(self, samples: NDArray[Any]) -> NDArray[Any]: ...

    def inverse(self, shown: Floats) -> Floats: ...


class TableCurve(NamedTuple):
    """Straight between its knots, and flat beyond them."""

    values: Floats
    shown: Floats

    @property
    def black(self) -> float:
        return float(self.values[0])

    def __call__(self, samples: NDArray[Any]) -> NDArray[Any]:
        return np.interp(samples, self.values, self.shown)

    def inverse(self, shown: Floats) -> Floats:
        return np.interp(shown, self.shown, self.values)


def linear_curve(white: float) -> TableCurve:
    return TableCurve(np.array([0.0, white]), np.array([0.0, 1.0]))


def find_curve(
    code_counts: NDArray[Any], shown_counts: NDArray[Any], values: Callable[[Floats], Floats]
) -> TableCurve:
    """The rising curve that takes codes with the one histogram to 8-bit values with the other.

    `values` gives the samples that codes stand for.
    """
    shown = np.flatnonzero(shown_counts)
    ranks, running = np.cumsum(shown_counts[shown]), np.cumsum(code_counts)
    first = np.searchsorted(running, ranks - shown_counts[shown], side="right")
    last = np.searchsorted(running, ranks - 1, side="right")
    low, high = values(first), values(last)
    knots = (low + high) / 2
    if len(shown) > 2:  # the outer knots lie at the extremes, unless those are clipped
        is_crushed = high[0] - low[0] > _CLIPPED * (high[1] - high[0])
        is_burnt = last[-1] - first[-1] > _CLIPPED * (first[-1] - first[-2])
        knots[0], knots[-1] = high[0] if is_crushed else low[0], low[-1] if is_burnt else high[-1]
    distinct, places = np.unique(knots, return_inverse=True)  # dither spreads a code over values
    weights = shown_counts[shown]
    return TableCurve(
        distinct, np.bincount(places, weights * shown) / np.bincount(places, weights) / 255
    )


def is_near(distances: NDArray[np.float32]) -> bool:
    """Whether an image this far from a curve's result, in 8-bit units, is in effect the same."""
    squares = np.square(distances, out=distances)
    return bool(squares.max() <= _LARGEST_DISTANCE**2 and squares.mean() <= _USUAL_DISTANCE**2)
