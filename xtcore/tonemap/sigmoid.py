"""The sigmoid tone curve of the JPEG XT reference, as Lin and Zhang (2021) corrected it.

It acts on each sample alone and can be inverted, so the encoder can code an image through it
without a residual.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._image.statistics import Statistics
from .background import without_black_background

GAMMA = 2.2
_LINEAR_KNEE = 1e3


class ToneCurve(NamedTuple):
    """f = u / (u + knee), where u = (sample - black) ^ (1 / gamma), stretched from low..high to
    0..1. The result is coded for the display.
    """

    knee: float
    gamma: float
    black: float = 0.0
    low: float = 0.0
    high: float = 1.0

    def __call__(self, samples: NDArray[Any]) -> NDArray[Any]:
        light = np.maximum(samples - self.black, 0) ** (1 / self.gamma)
        return np.clip((light / (light + self.knee) - self.low) / (self.high - self.low), 0, 1)

    def inverse(self, shown: NDArray[np.float64]) -> NDArray[np.float64]:
        response = np.minimum(self.low + shown * (self.high - self.low), 1 - 1e-15)
        return (self.knee * response / (1 - response)) ** self.gamma + self.black

    def stretched(self, statistics: Statistics) -> "ToneCurve":
        """The curve that takes the smallest sample to 0 and the largest to 1."""
        low, high = self(np.array([statistics.smallest, statistics.largest])).tolist()
        return self._replace(low=low, high=high) if high > low else self


def straight_curve(white: float) -> ToneCurve:
    knee = white * 1e9
    return ToneCurve(knee, 1, high=white / (white + knee))


def lin_zhang_curve(statistics: Statistics, white: int | None) -> ToneCurve:
    """The paper's curve. `white` is the largest code of an integer image, and None for floats."""
    if not statistics.counts.size:
        return ToneCurve(1, GAMMA)
    logs = np.log(statistics.luminances)
    spread = logs[-1] - logs[0]
    contrast = (
        0.3 + 0.7 * (max(logs[-1] - statistics.mean(logs), 0) / spread if spread else 0) ** 1.4
    )
    knee = (statistics.mean(statistics.luminances) / (white or 1)) ** contrast
    if white is None:
        return ToneCurve(knee, GAMMA).stretched(statistics)
    if not spread:
        return straight_curve(white)
    darkest, brightest = statistics.luminances[[0, -1]].tolist()
    return ToneCurve(knee * (brightest - darkest), 1, darkest).stretched(statistics)


def soft_curve(statistics: Statistics, white: int | None) -> ToneCurve:
    """The same curve, with the exposure taken from the image instead of from its units."""
    if not statistics.counts.size:
        return ToneCurve(1, GAMMA)
    if white is not None:
        return _lifting_curve(statistics, white)
    return ToneCurve(
        middle_light(without_black_background(statistics)) ** (1 / GAMMA), GAMMA
    ).stretched(statistics)


def middle_light(statistics: Statistics) -> float:
    """The luminance that is shown half way up the curve.

    It lies between the logarithmic and the arithmetic mean, so that night scenes stay dark. The
    outer hundredths are held back, or a sun would darken the SDR image and noise would brighten it.
    """
    darkest, brightest = statistics.percentile(1), statistics.percentile(99)
    typical = np.clip(statistics.luminances, max(darkest, brightest * 1e-6), brightest)
    key = math.exp(statistics.mean(np.log(typical)))
    return 3 * key * math.sqrt(min(statistics.mean(typical) / key, 30))


def _lifting_curve(statistics: Statistics, white: int) -> ToneCurve:
    """Integers may be coded for a display already: they are stretched, but bent only if dark."""
    span = statistics.largest - statistics.smallest
    if not span:
        return straight_curve(white)
    total = statistics.mean(statistics.luminances) * (
        1 - statistics.black_pixels / statistics.pixels
    )
    mean, wanted = max((total - statistics.smallest) / span, 0.01), 0.35
    knee = min(mean * (1 - wanted) / max(wanted - mean, 1e-9), _LINEAR_KNEE)
    return ToneCurve(knee * span, 1, statistics.smallest).stretched(statistics)
