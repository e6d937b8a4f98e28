"""Measures of the hue that a tone-mapped image has lost (Kobayashi and Kiya)."""

import numpy as np
from numpy.typing import ArrayLike

from ..colour import srgb_decode
from ..tonemap.hue import Form, saturated_colour, sdr_and_hue, with_hue
from ..tonemap.samples import Floats

_RGB_TO_XYZ = np.array(
    [[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]]
)


def delta_c(
    hdr: ArrayLike, ldr: ArrayLike, *, form: Form = "paper", bits: int | None = None
) -> float:
    """Mean distance between the most saturated colours of each pixel's hue in the two images.

    `form` is that of `tonemap.compensate_hue`. Grey pixels count as (0, 0, 0).
    """
    coded, hue = sdr_and_hue(ldr, hdr, form, bits)
    return float(np.linalg.norm(saturated_colour(coded) - hue, axis=2).mean())


def delta_h(
    hdr: ArrayLike, ldr: ArrayLike, *, form: Form = "paper", bits: int | None = None
) -> float:
    """Mean CIEDE2000 hue difference between `ldr` and itself with exactly the hues of `hdr`.

    Both are read as sRGB. `form` is that of `tonemap.compensate_hue`.
    """
    coded, hue = sdr_and_hue(ldr, hdr, form, bits)
    if coded.shape[2] == 1:
        return 0.0
    return float(hue_difference(srgb_to_lab(coded), srgb_to_lab(with_hue(coded, hue))).mean())


def srgb_to_lab(coded: Floats) -> Floats:
    """CIELAB, with D65 white, of sRGB codes 0..1 along the last axis."""
    xyz = srgb_decode(coded) @ _RGB_TO_XYZ.T / _RGB_TO_XYZ.sum(axis=1)
    response = np.where(xyz > (6 / 29) ** 3, np.cbrt(xyz), xyz * (29 / 6) ** 2 / 3 + 4 / 29)
    x, y, z = np.moveaxis(response, -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)


def hue_difference(first: Floats, second: Floats) -> Floats:
    """The size of CIEDE2000's hue term for CIELAB colours, before its weighting by chroma."""
    a, b = np.moveaxis(np.stack([first, second])[..., 1:], -1, 0)
    vividness = np.hypot(a, b).mean(axis=0) ** 7
    a = a * (1.5 - 0.5 * np.sqrt(vividness / (vividness + 25.0**7)))
    chroma, hue = np.hypot(a, b), np.arctan2(b, a)
    return 2 * np.sqrt(chroma[0] * chroma[1]) * np.abs(np.sin((hue[0] - hue[1]) / 2))
