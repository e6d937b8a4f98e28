"""Taking alpha back out of colours that were multiplied by it, or blended with a matte.

Colours are multiplied as they are stored, coded or linear.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Matte: TypeAlias = Sequence[float] | float  # 0 for premultiplied alpha


def without_matte(image: NDArray[Any], opaque: int, matte: Matte) -> NDArray[np.float32]:
    """A copy of an image with alpha, as if it had been blended with black."""
    pixels = image.astype(np.float32)
    colour = pixels[..., :-1]
    background = np.asarray(matte, np.float32).ravel()[: colour.shape[-1]]
    if background.any():
        colour -= (1 - pixels[..., -1:] / opaque) * background
    return pixels


def divided_by_alpha(image: NDArray[Any], opaque: int, matte: Matte = 0) -> NDArray[np.float32]:
    """A copy with straight colour. Where alpha is 0 it stays, for a program that ignores alpha."""
    pixels = without_matte(image, opaque, matte)
    colour = pixels[..., :-1]
    opacity = pixels[..., -1:] / opaque
    is_seen = opacity > 0
    np.divide(colour, opacity, out=colour, where=is_seen)
    if np.any(matte):
        np.copyto(colour, image[..., :-1], where=~is_seen)
    return pixels


def stored_like(pixels: NDArray[Any], old: NDArray[Any], white: int) -> NDArray[Any]:
    """The floats as they are, or rounded to the type of `old` if that has integers."""
    if old.dtype.kind == "f":
        return pixels
    return np.rint(pixels.clip(0, white)).astype(old.dtype)
