"""Two images to compare, checked and brought to one scale in float64."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._support.bands import bands_of
from ..colour import pu21
from ..tonemap.banded import BandedLight
from ..tonemap.samples import (
    Floats,
    Samples,
    check_range,
    check_same_shape,
    colour_channels,
    finite,
    largest_code,
    luminance,
)


def channels(
    original: ArrayLike, test: ArrayLike, bits: int | None = None
) -> tuple[Samples, Samples]:
    """The colour channels of two images whose samples mean the same."""
    original, test = np.asarray(original), np.asarray(test)
    first, second = colour_channels(original, "original", bits), colour_channels(test, "test", bits)
    check_same_shape(first, second)
    both_float = first.dtype.kind == second.dtype.kind == "f"
    if not both_float and original.dtype.type is not test.dtype.type:
        raise TypeError(f"{original.dtype} and {test.dtype} samples are not on the same scale")
    return first, second


def values(original: ArrayLike, test: ArrayLike) -> tuple[Floats, Floats]:
    """The samples as they are, but finite and not negative."""
    first, second = channels(original, test)
    return finite(first, np.float64), finite(second, np.float64)


def shown(
    original: ArrayLike, test: ArrayLike, bits: int | None, peak: float | None
) -> tuple[Floats, Floats]:
    """The samples scaled so that `peak`, by default the largest integer code, is 255."""
    first, second = channels(original, test, bits)
    scale = 255 / white_of(first, bits, peak)
    return finite(first, np.float64) * scale, finite(second, np.float64) * scale


def white_of(samples: Samples, bits: int | None, peak: float | None) -> float:
    white = largest_code(samples, bits)
    if peak is None:
        if white is None:
            raise ValueError(
                "float images need peak=, the value of white; for HDR, see pu21_psnr and pu21_ssim"
            )
        peak = white
    check_range("peak", peak, 1e-30, 1e30)
    return peak


def nits_of(original: BandedLight, scale: float | None) -> Callable[[Floats], Floats]:
    """What takes light to cd/m²."""
    if scale is not None:
        check_range("scale", scale, 1e-30, 1e30)
        return lambda light: light * scale
    peak = _bright_end(original)
    return lambda light: light / peak * pu21.PEAK_NITS


def _bright_end(light: BandedLight) -> float:
    """The percentile of the luminance, as NumPy has it. Only the values above it are held."""
    count = light.shape[0] * light.shape[1]
    rank = (count - 1) * pu21.PEAK_PERCENTILE / 100
    kept, brightest = count - math.floor(rank), np.empty(0)
    for rows in bands_of(light.shape):
        world = luminance(light[rows]).ravel()
        world = world[world > brightest[0]] if len(brightest) == kept else world
        brightest = np.concatenate([brightest, world])
        if len(world) and len(brightest) >= kept:
            brightest = np.partition(brightest, -kept)[-kept:]
    brightest.sort()
    # The percentile of a nearly or wholly black image is 0.
    return float(
        np.interp(rank % 1, (0, 1), brightest[[0, min(1, kept - 1)]]) or brightest[-1] or 1
    )
