"""Feature similarity (Zhang et al. 2011): phase congruency and gradients, compared."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._support.packages import needing
from ..colour import REC601_LUMA
from ..tonemap import windows
from ..tonemap.samples import Floats, luminance
from ..tonemap.structure import similarity
from . import pairs

_YIQ_CHROMA = ((0.596, -0.274, -0.322), (0.211, -0.523, 0.312))
_SCHARR = np.array([[3, 0, -3], [10, 0, -10], [3, 0, -3]]) / 16

# The bank of log-Gabor filters.
_WAVELENGTHS = (6, 12, 24, 48)
_DIRECTIONS = 4
_RADIAL_WIDTH = math.log(0.55)
_ANGULAR_WIDTH = math.pi / _DIRECTIONS / 1.2

# The mean of a Rayleigh distribution plus two deviations, over the authors' empirical 1.7.
_NOISE_MARGIN = (math.sqrt(math.pi / 2) + 2 * math.sqrt(2 - math.pi / 2)) / 1.7


def fsim(
    original: ArrayLike, test: ArrayLike, *, bits: int | None = None, peak: float | None = None
) -> float:
    """Feature similarity of luma, 0 to 1."""
    return _fsim(*pairs.shown(original, test, bits, peak), with_chroma=False)


def fsimc(
    original: ArrayLike, test: ArrayLike, *, bits: int | None = None, peak: float | None = None
) -> float:
    """Feature similarity of luma and chroma, 0 to 1. For grey images it equals `fsim`."""
    return _fsim(*pairs.shown(original, test, bits, peak), with_chroma=True)


def _fsim(first: Floats, second: Floats, with_chroma: bool) -> float:
    windows.check_size(first[..., 0], 2, "FSIM")
    first, second = _shrink(first), _shrink(second)
    x, y = luminance(first, REC601_LUMA), luminance(second, REC601_LUMA)
    congruency_x, congruency_y = _phase_congruency(x), _phase_congruency(y)
    local = similarity(congruency_x, congruency_y, 0.85)
    local *= similarity(_gradient_size(x), _gradient_size(y), 160)
    if with_chroma and first.shape[2] == 3:
        i, q = (similarity(first @ axis, second @ axis, 200) for axis in np.array(_YIQ_CHROMA))
        local *= ((i * q).astype(complex) ** 0.03).real
    weights = np.maximum(congruency_x, congruency_y)
    return float(np.average(local, weights=weights if weights.any() else None))


def _shrink(image: Floats) -> Floats:
    """Box-filter and subsample to a shorter side of about 256."""
    height, width, channels = image.shape
    factor = max(1, int(min(height, width) / 256 + 0.5))
    rows, columns = -(-height // factor), -(-width // factor)
    margins = ((factor - 1) // 2, factor)
    padded = np.pad(image, (margins, margins, (0, 0)))[: rows * factor, : columns * factor]
    return padded.reshape(rows, factor, columns, factor, channels).mean(axis=(1, 3))


def _gradient_size(plane: Floats) -> Floats:
    with needing("SciPy", "feature similarity"):
        from scipy.ndimage import convolve

    across, down = (convolve(plane, kernel, mode="constant") for kernel in (_SCHARR, _SCHARR.T))
    return np.hypot(across, down)


def _phase_congruency(plane: Floats) -> Floats:
    """Kovesi's measure, 0 to 1, of how well the phases of all scales agree at each pixel."""
    down, across = (np.fft.fftfreq(n) * n / (n - n % 2) for n in plane.shape)
    radius, angle = np.hypot(across, down[:, None]), np.arctan2(-down[:, None], across)
    radius[0, 0] = 1  # for the logarithm; the filters are then set to 0 there
    radial = np.exp(-0.5 * (np.log(np.multiply.outer(_WAVELENGTHS, radius)) / _RADIAL_WIDTH) ** 2)
    radial /= 1 + (radius / 0.45) ** 30
    radial[:, 0, 0] = 0

    spectrum = np.fft.fft2(plane - plane.mean())
    energy, amplitude = np.zeros_like(plane), np.zeros_like(plane)
    for direction in np.arange(_DIRECTIONS) * math.pi / _DIRECTIONS:
        turn = (angle - direction + math.pi) % (2 * math.pi) - math.pi
        filters = radial * np.exp(-0.5 * (turn / _ANGULAR_WIDTH) ** 2)
        responses = np.fft.ifft2(spectrum * filters)
        total = responses.sum(axis=0)
        aligned = responses * np.conj(total / (np.abs(total) + 1e-4))
        agreement = (aligned.real - np.abs(aligned.imag)).sum(axis=0)

        # The finest scale is taken to be mostly noise.
        power = np.median(np.abs(responses[0]) ** 2) / (math.log(2) * np.sum(filters[0] ** 2))
        gain = plane.size * np.sum(np.fft.ifft2(filters.sum(axis=0)).real ** 2)
        energy += np.maximum(agreement - math.sqrt(power * gain) * _NOISE_MARGIN, 0)
        amplitude += np.abs(responses).sum(axis=0)
    return energy / np.where(amplitude > 0, amplitude, 1)
