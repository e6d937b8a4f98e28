"""Luminance weights, the range of half floats, and the sRGB transfer function (IEC 61966-2-1)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

REC709_LUMA = (0.2126, 0.7152, 0.0722)
REC601_LUMA = (0.299, 0.587, 0.114)

LARGEST_HALF = 65504.0
LARGEST_HALF_CODE = 0x7BFF  # its bits, which is also its rank among the half floats from 0


def srgb_encode(linear: ArrayLike) -> NDArray[np.floating]:
    """Display codes, 0..1, of linear light, which is clipped to 0..1."""
    light = np.clip(linear, 0.0, 1.0)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def srgb_decode(coded: ArrayLike) -> NDArray[np.floating]:
    """Linear light, 0..1, of display codes, which are clipped to 0..1."""
    code = np.clip(coded, 0.0, 1.0)
    return np.where(code <= 0.04045, code / 12.92, ((code + 0.055) / 1.055) ** 2.4)
