"""Straight and premultiplied alpha. Colours are multiplied as they are stored, coded or linear."""

from dataclasses import replace

import numpy as np

from ..._image.alpha import divided_by_alpha, stored_like
from ..._support.bands import from_bands
from ..._support.messages import warn
from ..picture import Array, Picture

_VISIBLE = 1 / 512  # of white


def straightened(picture: Picture) -> Picture:
    """Divided by alpha. Where that is 0 the colours stay, for a program that ignores alpha."""
    if picture.alpha != "premultiplied":
        return picture
    old = picture.pixels
    dtype = old.dtype if picture.bits else np.float32
    pixels = from_bands(old.shape, dtype, lambda rows: straight_band(old[rows], picture.peak))
    return replace(picture, pixels=pixels, alpha="straight")


def straight_band(band: Array, peak: int) -> Array:
    """Integers keep their type, and floats become float32."""
    return stored_like(divided_by_alpha(band, peak), band, peak)


def premultiplied(picture: Picture) -> Picture:
    if picture.alpha != "straight":
        return picture
    old = picture.pixels

    def multiplied(rows: slice) -> Array:
        pixels = old[rows].astype(np.float32 if picture.bits else old.dtype)
        pixels[..., :-1] *= pixels[..., -1:] / picture.peak
        return stored_like(pixels, old, picture.peak)

    return replace(
        picture, pixels=from_bands(old.shape, old.dtype, multiplied), alpha="premultiplied"
    )


def warn_of_glow(picture: Picture, ceiling: float) -> None:
    """For a premultiplied picture, whose straight colours can be at most `ceiling` times white.

    A flame has light and hardly any alpha, which straight alpha cannot express.
    """
    count = 0
    for row in picture.pixels:
        shares = row.astype(np.float32) / picture.peak
        light = np.minimum(shares[:, :-1].max(axis=1), 1)  # what exceeds white is clipped anyway
        room = np.where(shares[:, -1] > 0, shares[:, -1] * np.float32(ceiling), 0)
        count += int(np.count_nonzero(light - room > _VISIBLE))
    if count:
        warn(f"{count} pixels have more light than alpha, which straight alpha shows too dark")
