"""The sRGB transfer function (IEC 61966-2-1)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def srgb_encode(linear: ArrayLike) -> NDArray[np.floating]:
    """Display codes, 0..1, of linear light, which is clipped to 0..1."""
    light = np.clip(linear, 0.0, 1.0)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def srgb_decode(coded: ArrayLike) -> NDArray[np.floating]:
    """Linear light, 0..1, of display codes, which are clipped to 0..1."""
    code = np.clip(coded, 0.0, 1.0)
    return np.where(code <= 0.04045, code / 12.92, ((code + 0.055) / 1.055) ** 2.4)
