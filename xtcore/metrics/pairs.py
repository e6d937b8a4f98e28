"""Two images to compare, checked and brought to one scale in float64."""

import numpy as np
from numpy.typing import ArrayLike

from ..tonemap.samples import (
    Floats,
    Samples,
    check_range,
    check_same_shape,
    colour_channels,
    finite,
    largest_code,
)


def channels(original: ArrayLike, test: ArrayLike) -> tuple[Samples, Samples]:
    """The colour channels of two images whose samples mean the same."""
    first, second = colour_channels(original, "original"), colour_channels(test, "test")
    check_same_shape(first, second)
    both_float = first.dtype.kind == second.dtype.kind == "f"
    if not both_float and first.dtype.type is not second.dtype.type:
        raise TypeError(f"{first.dtype} and {second.dtype} samples are not on the same scale")
    return first, second


def values(original: ArrayLike, test: ArrayLike) -> tuple[Floats, Floats]:
    """The samples as they are, but finite and not negative."""
    first, second = channels(original, test)
    return finite(first, np.float64), finite(second, np.float64)


def shown(
    original: ArrayLike, test: ArrayLike, bits: int | None, peak: float | None
) -> tuple[Floats, Floats]:
    """The samples scaled so that `peak`, by default the largest integer code, is 255."""
    first, second = channels(original, test)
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
