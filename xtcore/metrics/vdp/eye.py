"""HDR-VDP-2's eye: its optics, its photoreceptors and its contrast sensitivity.

The constants are those of the authors' version 2.2.1. Luminance is in cd/m², and frequencies are
in cycles for each degree.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support.bands import from_bands
from .pyramid import Plane

DARKEST, BRIGHTEST = 1e-5, 1e5  # the range of the photoreceptors. The surround is the darkest

# What the L cones, the M cones and the rods absorb: of each primary of an LCD, and of daylight.
_OF_PRIMARIES = (
    (0.19899612, 0.04100586, 0.01437737),
    (0.40476261, 0.25492331, 0.48092084),
    (0.05439062, 0.05001225, 0.45427590),
)
_OF_GREY = ((0.60184715, 0.31670830, 0.90467065),)
_SCATTER = ((0.42483920, 0.028), (0.57243450, 0.37), (1.6757625e-4, 37), (2.5587235e-3, 360))
_PEAK_SENSITIVITY = 0.006894596 * 10**2.4
_FITTED_LUMINANCES = (0.002, 0.02, 0.2, 2, 20, 150)
_NEURAL_FITS = (  # each parameter of the neural sensitivity at those luminances
    (0.991265, 0.800889, 0.476505, 0.405782, 0.334278, 0.394533),
    (3.74038, 3.54104, 4.37453, 4.40602, 3.79542, 2.7755),
    (0.50722, 0.682505, 0.750315, 0.935314, 1.07327, 1.16577),
    (4.46044, 4.94958, 5.28678, 5.61425, 6.4635, 7.45665),
)


def fourier_filter(
    shape: tuple[int, ...], pixels_per_degree: float, gain: Callable[[Any], Any]
) -> Callable[[Plane], Plane]:
    """`gain` is a function of the frequency. A plane is taken to be 0 beyond its edges."""
    from scipy import fft

    height, width = shape
    down, across = fft.fftfreq(2 * height)[:, None], fft.rfftfreq(2 * width)
    gains = from_bands(
        (2 * height, width + 1),
        np.float32,
        lambda rows: gain(pixels_per_degree * np.hypot(down[rows], across)),
    )

    def filtered(plane: Plane) -> Plane:
        spectrum = fft.fft(fft.rfft(plane, 2 * width), 2 * height, axis=0, overwrite_x=True)
        spectrum *= gains
        upper = fft.ifft(spectrum, axis=0, overwrite_x=True)[:height]
        return fft.irfft(upper, 2 * width)[:, :width].copy()

    return filtered


def optical_gain(frequencies: Any) -> Any:
    return sum(share * np.exp(-fall * frequencies) for share, fall in _SCATTER)


def neural_sensitivity(frequencies: Any, log_luminances: Any) -> Any:
    width, fall, rise, peak = (
        np.interp(log_luminances, np.log10(_FITTED_LUMINANCES), fit) for fit in _NEURAL_FITS
    )
    low_cut = (-np.expm1(-((frequencies / 7) ** 2))) ** rise
    return peak * np.sqrt(low_cut / (1 + (width * frequencies) ** fall))


def absorbed(light: NDArray[Any]) -> NDArray[np.float64]:
    """By the L cones, the M cones and the rods, from (..., 1 or 3) samples on the retina."""
    return np.maximum(light, DARKEST) @ np.array(
        _OF_PRIMARIES if light.shape[-1] == 3 else _OF_GREY
    )


def response(absorptions: NDArray[np.float64]) -> Any:
    """Of all three receptors together, in just noticeable differences."""
    logs, cone, rod = _response_curves()
    places = (np.log10(absorptions).clip(logs[0], logs[-1] - 1e-12) - logs[0]) / (logs[1] - logs[0])
    below = places.astype(np.intp)
    return sum(
        curve[below[..., c]] + np.diff(curve)[below[..., c]] * (places[..., c] - below[..., c])
        for c, curve in enumerate((cone, cone, rod))
    )


@cache
def _response_curves() -> tuple[NDArray[np.float64], ...]:
    """Each is the integral of a receptor's sensitivity over the logarithm of the light."""
    logs = np.linspace(np.log10(DARKEST), np.log10(BRIGHTEST), 2048)
    light = 10**logs
    both = 30.162 * ((4.0627 / light) ** 1.6596 + 1) ** -0.2712
    from_peak = logs - np.log10(1.1732)
    fall = np.where(
        from_peak > 0, abs(from_peak) ** 2.9899 / 0.5547, abs(from_peak) ** 1.2167 / 1.1478
    )
    rod = 10**1.1414 * np.exp(-fall)
    cone = np.interp(2 * light, light, np.maximum(both - rod, 1e-3)) / 2  # there are two kinds
    step = _PEAK_SENSITIVITY * np.log(light[1] / light[0])
    return logs, *(step * (np.cumsum(each) - (each + each[0]) / 2) for each in (cone, rod))
