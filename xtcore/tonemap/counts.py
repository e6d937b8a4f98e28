"""The picture of measurements, such as a sensor's counts. They rarely fill their integers."""

import numpy as np

from .._image.statistics import Statistics
from .channel_curves import TableCurve, linear_curve

_UNUSED_BITS = 2
_RARE_PERCENT = 0.1
# What lies further outside the usual values than this share of their range is an outlier. Outliers
# get at most that share of the picture's range: a hot pixel must not darken the rest.
_MARGIN, _OUTLIER_SHARE = 0.25, 0.05


def holds_counts(statistics: Statistics, white: int) -> bool:
    has_unused_bits = 0 < statistics.largest <= white >> _UNUSED_BITS
    return white > 255 and (statistics.is_signed or has_unused_bits)


def stretching_curve(statistics: Statistics, white: int) -> TableCurve:
    """From the smallest sample to the largest. It always rises, so the encoder can undo it."""
    smallest, largest = statistics.smallest, statistics.largest
    if smallest == largest or not statistics.counts.size:
        return linear_curve(min(2 * largest, white) or white)
    low, high = (statistics.percentile(p) for p in (_RARE_PERCENT, 100 - _RARE_PERCENT))
    if statistics.black_pixels > statistics.pixels * _RARE_PERCENT / 100:
        low = 0
    margin = _MARGIN * (high - low) or largest
    usual = np.clip([low - margin, high + margin], smallest, largest)
    values = np.unique([smallest, *usual, largest])
    lengths = np.diff(values)
    is_outlying = (values[1:] <= usual[0]) | (values[:-1] >= usual[1])
    most = _OUTLIER_SHARE * np.ptp(usual) or np.inf
    shown = np.cumsum([0, *np.where(is_outlying, np.minimum(lengths, most), lengths)])
    return TableCurve(values, shown / shown[-1])
