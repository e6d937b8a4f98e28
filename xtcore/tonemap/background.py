"""Keeping a black background out of the automatic exposure, also after lossy coding.

Coding leaves faint ringing around a subject, and may lift the black to one small value. Counted
as part of the scene, either would brighten the whole image by stops.
"""

import numpy as np
from numpy.typing import NDArray

from .._image.statistics import Statistics

# Each pair is the range in which a verdict goes from no to yes, so that the exposure cannot jump.
_NOISE_DEPTHS, _LIFTED_DEPTHS = (4.0, 6.0), (8.5, 9.5)  # in stops under the subject
_FLAT_SHARES = (0.06, 0.12)  # of the pixels within _FLAT_STOPS: no real shadow is so even
_GAP_SHARES = (0.04, 0.08)  # of the pixels within _GAP_STOPS, relative to all brighter ones
_FLAT_STOPS, _GAP_STOPS = 1 / 16, 2
# Only black pixels vouch for noisy ones: for more of them, the fainter the noise is.
_VOUCHED_DEPTHS, _NOISE_PER_BLACK = (6.0, 10.0), (0.5, 8.0)
_STRAY_BLACK = 0.02  # a share of black pixels that is no background


def without_black_background(statistics: Statistics) -> Statistics:
    """The statistics with the noise of a black background counted as black."""
    stops, counts = np.log2(statistics.luminances), statistics.counts
    running = np.concatenate([[0], np.cumsum(counts)])

    def pixels_under(offset: float) -> NDArray[np.float64]:
        return running[np.searchsorted(stops, stops + offset)]

    alike = (pixels_under(_FLAT_STOPS) - pixels_under(-_FLAT_STOPS)) / statistics.pixels
    is_flat = np.interp(alike, _FLAT_SHARES, (0, 1))
    depths = _subject(statistics, is_flat) - stops
    # Real shadows join the subject without a gap in the histogram. Noise lies beyond one.
    nearby = (pixels_under(_GAP_STOPS) - running[1:]).clip(0) / (running[-1] - running[1:] + 1)
    thinnest = np.minimum.accumulate(np.where(depths > _GAP_STOPS, nearby, 1)[::-1])[::-1]
    is_apart = np.interp(thinnest, _GAP_SHARES, (1, 0)) * np.interp(depths, _NOISE_DEPTHS, (0, 1))

    lifted = counts * is_apart * is_flat * np.interp(depths, _LIFTED_DEPTHS, (0, 1))
    black = statistics.black_pixels + lifted.sum() - _STRAY_BLACK * statistics.pixels
    per_black = np.interp(depths, _VOUCHED_DEPTHS, _NOISE_PER_BLACK)
    needed = np.cumsum((counts - lifted) * is_apart / per_black)  # from the darkest up
    noise = np.diff(np.minimum(needed, max(black, 0)), prepend=0) * per_black
    left = counts - lifted - noise
    is_left = left > 1e-6 * counts
    return statistics._replace(luminances=statistics.luminances[is_left], counts=left[is_left])


def _subject(statistics: Statistics, is_flat: NDArray[np.float64]) -> float:
    """Its luminance, in stops: a median in which neither a background nor a sun counts for much."""
    light = np.minimum(statistics.luminances, statistics.percentile(99.7))
    weights = np.cumsum(statistics.counts * np.sqrt(light) * (1 - 0.9 * is_flat))
    return float(np.log2(light[np.searchsorted(weights, weights[-1] / 2)]))
