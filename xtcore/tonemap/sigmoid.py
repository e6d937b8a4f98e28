"""The sigmoid tone curve of the JPEG XT reference, as Lin and Zhang (2021) corrected it.

It acts on each sample alone and can be inverted, so the encoder can code an image through it
without a residual.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._image.census import Census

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

    def inverse(self, levels: NDArray[np.float64]) -> NDArray[np.float64]:
        response = np.minimum(self.low + levels * (self.high - self.low), 1 - 1e-15)
        return (self.knee * response / (1 - response)) ** self.gamma + self.black

    def stretched(self, census: Census) -> "ToneCurve":
        """The curve that takes the smallest sample to 0 and the largest to 1."""
        low, high = self(np.array([census.smallest, census.largest])).tolist()
        return self._replace(low=low, high=high) if high > low else self


def _linear_curve(white: float) -> ToneCurve:
    knee = white * 1e9
    return ToneCurve(knee, 1, high=white / (white + knee))


def lin_zhang_curve(census: Census, white: int | None) -> ToneCurve:
    """The paper's curve. `white` is the largest code of an integer image, and None for floats."""
    if not census.counts.size:
        return ToneCurve(1, GAMMA)
    logs = np.log(census.luminances)
    spread = logs[-1] - logs[0]
    contrast = 0.3 + 0.7 * (max(logs[-1] - census.mean(logs), 0) / spread if spread else 0) ** 1.4
    knee = (census.mean(census.luminances) / (white or 1)) ** contrast
    if white is None:
        return ToneCurve(knee, GAMMA).stretched(census)
    if not spread:
        return _linear_curve(white)
    darkest, brightest = census.luminances[[0, -1]].tolist()
    return ToneCurve(knee * (brightest - darkest), 1, darkest).stretched(census)


def soft_curve(census: Census, white: int | None) -> ToneCurve:
    """The same curve, with the exposure taken from the image instead of from its units."""
    if not census.counts.size:
        return ToneCurve(1, GAMMA)
    if white is not None:
        return _lifting_curve(census, white)
    return ToneCurve(middle_light(census) ** (1 / GAMMA), GAMMA).stretched(census)


def middle_light(census: Census) -> float:
    """The luminance that is shown half way up the curve.

    It lies between the logarithmic and the arithmetic mean, so that night scenes stay dark. The
    outer hundredths are held back, or a sun would darken the picture and noise would brighten it.
    """
    darkest, brightest = census.percentile(1), census.percentile(99)
    typical = np.clip(census.luminances, max(darkest, brightest * 1e-6), brightest)
    key = math.exp(census.mean(np.log(typical)))
    return 3 * key * math.sqrt(min(census.mean(typical) / key, 30))


def _lifting_curve(census: Census, white: int) -> ToneCurve:
    """Integers may be coded for a display already: they are stretched, but bent only if dark."""
    span = census.largest - census.smallest
    if not span:
        return _linear_curve(white)
    total = census.mean(census.luminances) * (1 - census.black_pixels / census.pixels)
    mean, wanted = max((total - census.smallest) / span, 0.01), 0.35
    knee = min(mean * (1 - wanted) / max(wanted - mean, 1e-9), _LINEAR_KNEE)
    return ToneCurve(knee * span, 1, census.smallest).stretched(census)


def __getattr__(name: str) -> Any:
    """This module is also `xtcore.tonecurve`, which had the operators too."""
    from . import invertible

    if name in ("CURVES", "default", "lin_zhang"):
        return getattr(invertible, name)
    if name in ("default_curve", "linear_curve"):
        return soft_curve if name == "default_curve" else _linear_curve
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
