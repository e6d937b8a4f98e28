"""The default curve: an SDR image of any scene, by one curve on each channel.

For floats its slope is that of a film, held up in the highlights wherever the scene has much
there, such as a sky or a window. It always rises, so the encoder can code the image through it.
benchmarks/papers.py (operators) and perceptual.py judge the constants; so must the eye.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .._image.statistics import Statistics
from .._support.messages import argument, warn
from .._support.options import SWITCH, Number
from ..colour import srgb_decode, srgb_encode
from ..colour.transfer import rolled_off
from .background import without_black_background
from .channel_curves import ChannelCurve, TableCurve, linear_curve
from .counts import holds_counts, stretching_curve
from .samples import DISPLAY_GAMMA

Floats = NDArray[np.float64]

EXPOSURES, CONTRASTS = Number(-16, 16), Number(0.25, 4)

# Light is counted in stops from the key, the logarithmic mean of the luminance.
_KNOTS_PER_STOP, _LOWEST_STOP, _HIGHEST_STOP = 8, -24, 40
_FINE_KNOTS_PER_STOP = 32
_LEAST_WHITE = 2.0  # a flat scene is not stretched to white

_FILM_CONTRAST = 1.41  # the power of light under the knee
_KNEE_SHARPNESS = 0.6  # under 1, the film bends over more stops, which is cheaper to code
_EXPOSURE_GAIN = 1.3  # so wide a knee compresses the mid-tones, and would swallow half of a stop
# Under this value shadows sink, to this share of the film's value. Less would show bands when they
# are lifted.
_TOE, _DEEPEST_TOE = 0.2, 0.3
# Above the film's knee, a stop gets at least this much of the range, times a power of the share of
# the pixels that lie in it. That share is blurred over so many stops.
_CROWD_SLOPE, _CROWD_POWER, _LARGEST_CROWD, _CROWD_BLUR = 0.75, 0.75, 0.22, 0.6
_LAMP_SLOPE, _LAMP_POWER = 0.115, 0.25  # the same for a few windows or lamps, to keep their shape
_LEAST_SLOPE = 0.006  # so that even a sun can be told from its sky
# A saturated colour's brightest channel lies stops above its luminance, and needs slope there too.
_CHANNEL_SHARE = 0.7

_USUAL_MEAN, _DARKEST_MEAN, _BRIGHTEST_MEAN = 0.45, 0.26, 0.72  # of the SDR image
# Night: the median lies low between the shadows and the lights, or a few lights outweigh the rest.
_LOW_KEY, _LOW_KEY_FALL, _FULL_RANGE = 0.32, 1.4, 8
_LIGHTS, _LIGHTS_FALL = 2.5, 0.025
_HIGH_KEY, _HIGH_KEY_RISE = 0.7, 1.0  # snow, or a white background

_MIDDLE_GREY = 0.18
_NEARLY_BLACK = 1 / 12  # of white, for nearly all pixels


def photographic_curve(
    statistics: Statistics,
    white: int | None,
    *,
    exposure: float = 0,
    contrast: float = 1,
    display_referred: bool = False,
) -> ChannelCurve:
    """`white` is the largest code of an integer image, and None for floats."""
    exposure, contrast = EXPOSURES("exposure", exposure), CONTRASTS("contrast", contrast)
    display_referred = SWITCH("display_referred", display_referred)
    if white is not None:
        is_stretched = holds_counts(statistics, white) and not display_referred
        if exposure <= 0 and not is_stretched:
            _warn_if_nearly_black(statistics, white)
        curve = stretching_curve(statistics, white) if is_stretched else linear_curve(white)
        return adjusted(curve, exposure, contrast)
    if display_referred:
        return rolling_off_curve(statistics.largest, exposure, contrast)
    if not statistics.counts.size:
        return linear_curve(1)
    statistics = without_black_background(statistics)
    darkest, brightest = statistics.percentile(1), statistics.percentile(99)
    typical = np.clip(statistics.luminances, max(darkest, brightest * 1e-5), brightest)
    key = 2 ** statistics.mean(np.log2(typical))
    top = min(math.log2(max(statistics.largest / key, 2**_LEAST_WHITE)), _HIGHEST_STOP)
    stops = np.arange(_LOWEST_STOP, top + max(-exposure, 0) + 0.3, 1 / _KNOTS_PER_STOP)
    shares = _shares(np.log2(statistics.luminances / key), statistics.counts, len(stops))
    crowd = _crowd_slopes(shares)
    if (channels := statistics.brightest_channels).size:
        channel_shares = _shares(
            np.log2(channels) - math.log2(key), np.ones(len(channels)), len(stops)
        )
        crowd = np.maximum(crowd, _crowd_slopes(_CHANNEL_SHARE * channel_shares))

    def shown(knee: float, white_at: float) -> Floats:
        rising = _curve_values(stops - knee, crowd, _FILM_CONTRAST * contrast)
        return rising / np.interp(white_at, stops, rising)

    wanted, low, high = _mean_brightness(statistics, key), -8.0, 16.0
    for _ in range(13):  # a higher knee darkens the SDR image
        knee = (low + high) / 2
        low, high = (knee, high) if (shares * shown(knee, top)).sum() > wanted else (low, knee)
    # Less exposure lowers the brightest sample too; more cannot raise it, or it would be clipped.
    white_at = top + max(-exposure, 0)
    exposed, below = shown(knee - _EXPOSURE_GAIN * exposure, white_at), stops < white_at - 1e-3
    values = np.concatenate([[0], key * 2 ** stops[below], [key * 2**white_at]])
    return TableCurve(values, np.concatenate([[0], exposed[below], [1]]))


def _shares(stops: Floats, counts: Floats, knots: int) -> Floats:
    """Of the pixels at each knot. Each is split between two, or the units would matter."""
    lower, upper_share = np.divmod(
        np.clip((stops - _LOWEST_STOP) * _KNOTS_PER_STOP, 0, knots - 2), 1
    )
    index = lower.astype(np.intp)
    parts = np.bincount(index, counts * (1 - upper_share), knots)
    return (parts + np.bincount(index + 1, counts * upper_share, knots)) / counts.sum()


def _crowd_slopes(shares: Floats) -> Floats:
    offsets = np.arange(-3 * _KNOTS_PER_STOP, 3 * _KNOTS_PER_STOP + 1) / _KNOTS_PER_STOP
    window = np.exp(-0.5 * (offsets / _CROWD_BLUR) ** 2)
    per_stop = np.convolve(shares, window / window.sum(), "same") * _KNOTS_PER_STOP
    crowd = np.minimum(per_stop, _LARGEST_CROWD)
    return np.maximum(_CROWD_SLOPE * crowd**_CROWD_POWER, _LAMP_SLOPE * crowd**_LAMP_POWER)


def _curve_values(from_knee: Floats, crowd: Floats, power: float) -> Floats:
    bend = 1 + 2 ** (-_KNEE_SHARPNESS * power * from_knee)
    film = bend ** (-1 / DISPLAY_GAMMA / _KNEE_SHARPNESS)
    film *= (film + _DEEPEST_TOE * _TOE) / (film + _TOE)
    slopes = np.diff(film, prepend=0) * _KNOTS_PER_STOP
    shoulder = 1 / (1 + 4**-from_knee)
    return np.cumsum(np.cbrt(slopes**3 + (shoulder * crowd) ** 3) + shoulder * _LEAST_SLOPE)


def _mean_brightness(statistics: Statistics, key: float) -> float:
    """Units say nothing about the time of day, but the shape of the histogram does."""
    shadows, median, lights = (math.log2(statistics.percentile(p)) for p in (1, 50, 99.9))
    span = lights - max(shadows, median - _FULL_RANGE)
    position = 1 - (lights - median) / span if span > 0.5 else 0.5
    low_key = max(_LOW_KEY - position, 0) * _LOW_KEY_FALL * min(span / _FULL_RANGE, 1)
    light = statistics.mean(np.minimum(statistics.luminances, statistics.percentile(99.99)))
    few_lights = max(math.log2(light / key) - _LIGHTS, 0) * _LIGHTS_FALL
    high_key = max(position - _HIGH_KEY, 0) * _HIGH_KEY_RISE
    mean = _USUAL_MEAN - max(low_key, few_lights) + high_key
    return min(max(mean, _DARKEST_MEAN), _BRIGHTEST_MEAN)


def adjusted(curve: TableCurve, exposure: float, contrast: float) -> ChannelCurve:
    """Integers are display-referred. Both changes act on the odds of light, so none clips."""
    if (exposure, contrast) == (0, 1):
        return curve
    codes = np.linspace(0, 1, 1025)
    light = srgb_decode(codes[:-1])
    grey = _MIDDLE_GREY / (1 - _MIDDLE_GREY)
    odds = grey * (light / (1 - light) * 2 ** max(exposure, 0) / grey) ** contrast
    shown = np.append(odds / (1 + odds), 1) * 2 ** min(exposure, 0)
    return TableCurve(curve.inverse(codes), srgb_encode(shown).astype(np.float64))


def rolling_off_curve(largest: float, exposure: float = 0, contrast: float = 1) -> ChannelCurve:
    """The sRGB curve, bent at its top as far as the light above SDR white needs room."""
    top = max(largest, 1 / 2**exposure, 1e-3)
    stops = np.arange(
        _LOWEST_STOP + min(math.log2(top), 0), math.log2(top) - 1e-3, 1 / _FINE_KNOTS_PER_STOP
    )
    values = np.concatenate([[0], 2**stops, [top]])
    light = _MIDDLE_GREY * (values * 2**exposure / _MIDDLE_GREY) ** contrast
    return TableCurve(values, srgb_encode(rolled_off(light, light[-1])).astype(np.float64))


def _warn_if_nearly_black(statistics: Statistics, white: int) -> None:
    if white == 255 or not statistics.counts.size:
        return
    needed = int(statistics.largest).bit_length()
    has_unused_bits = holds_counts(statistics, white)
    if has_unused_bits or statistics.percentile(99.9) < _NEARLY_BLACK * white:
        depth = argument("bits", needed if has_unused_bits and needed > 8 else None)
        warn(
            f"the 8-bit picture is nearly black: the samples lie far below white, {white}. Give "
            f"their depth with {depth}, or stretch them with {argument('tonemap', 'soft')}"
        )
