"""The picture of measurements, such as a sensor's counts. They rarely fill their integers."""

import numpy as np

from .._image.statistics import Statistics
from .._image.usual_range import rare_share
from .channel_curves import TableCurve, linear_curve

_UNUSED_BITS = 2
# What lies further outside the usual values than this share of their range is an outlier. Outliers
# get at most that share of the picture's range: a hot pixel must not darken the rest.
_MARGIN, _OUTLIER_SHARE = 0.25, 0.05


def holds_counts(statistics: Statistics, white: int) -> bool:
    if white == 255:
        return False
    return statistics.is_signed or 0 < _usual_largest(statistics) <= white >> _UNUSED_BITS


def _usual_largest(statistics: Statistics) -> float:
    """The largest sample, but for a few hot pixels."""
    channels = statistics.brightest_channels
    if channels.size:  # a colour has a low luminance, however large its one channel is
        share = 1 - rare_share(channels.size)
        return float(np.quantile(channels, share, method="lower"))
    if not statistics.counts.size:
        return statistics.largest
    # The histogram is coarse, so the largest sample may lie under the middle of its bin.
    return min(_usual_luminances(statistics)[1], statistics.largest)


def _usual_luminances(statistics: Statistics) -> tuple[float, float]:
    percent = 100 * rare_share(statistics.pixels)
    has_black = statistics.black_pixels > statistics.pixels * percent / 100
    return 0 if has_black else statistics.percentile(percent), statistics.percentile(100 - percent)


def stretching_curve(statistics: Statistics, white: int) -> TableCurve:
    """From the smallest sample to the largest. It always rises, so the encoder can undo it."""
    smallest, largest = statistics.smallest, statistics.largest
    if smallest == largest or not statistics.counts.size:
        return linear_curve(min(2 * largest, white) or white)
    return stretched_over(_usual_luminances(statistics), smallest, largest)


def stretched_over(usual: tuple[float, float], smallest: float, largest: float) -> TableCurve:
    """Straight over the usual range and a margin, and flatter from there to the extremes."""
    low, high = usual
    margin = _MARGIN * (high - low) or max(largest, largest - smallest)
    ends = np.clip([low - margin, high + margin], smallest, largest)
    values = np.unique([smallest, *ends, largest])
    lengths = np.diff(values)
    is_outlying = (values[1:] <= ends[0]) | (values[:-1] >= ends[1])
    most = _OUTLIER_SHARE * np.ptp(ends) or np.inf
    shown = np.cumsum([0, *np.where(is_outlying, np.minimum(lengths, most), lengths)])
    return TableCurve(values, shown / shown[-1])
