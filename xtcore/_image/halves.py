"""Floats as half floats, which end at 65504. Dividing by a power of two can make them fit."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.bands import for_each_band, from_bands
from .._support.messages import argument
from ..colour import LARGEST_HALF

_NOTABLE_SHARE = 0.01


def stops_to_fit(largest: float) -> int:
    """How often a magnitude has to be halved."""
    return math.ceil(math.log2(max(largest / LARGEST_HALF, 1)))


def stops_to_fit_image(image: NDArray[Any]) -> int:
    """For its finite colour samples. Those beyond float32 do not count, as nothing holds them."""
    colour = _colour(image)

    def largest_in(rows: slice) -> float:
        sizes = np.abs(colour[rows])
        return float(sizes.max(where=sizes <= LARGEST_HALF * np.float32(2**112), initial=0))

    return stops_to_fit(max(for_each_band(colour.shape, largest_in))) if image.itemsize > 2 else 0


def to_halves(image: NDArray[Any], stops: int) -> NDArray[np.float16]:
    """Rounded, after the colour has been divided by 2 ** `stops`. Alpha is never scaled."""
    return from_bands(image.shape, np.float16, lambda rows: _scaled(image[rows], -stops))


def rounded_like_halves(image: NDArray[Any]) -> NDArray[Any]:
    """The nearest floats that lossless coding takes. They are float32 if they exceed 65504."""
    stops = stops_to_fit_image(image)
    halves = to_halves(image, stops)
    return _scaled(halves.astype(np.float32), stops) if stops else halves


def clipped_to_half(light: NDArray[Any]) -> NDArray[Any]:
    """Infinities stay."""
    return np.where(np.isinf(light), light, light.clip(-LARGEST_HALF, LARGEST_HALF))


def count_inexact(image: NDArray[Any], stops: int | None = None) -> int:
    """How many of these floats lossless coding cannot hold."""
    scale = stops_to_fit_image(image) if stops is None else stops

    def count_in(rows: slice) -> int:
        band, as_bits = image[rows], f"u{image.itemsize}"
        restored = _scaled(_scaled(band, -scale).astype(np.float16).astype(image.dtype), scale)
        return int(np.count_nonzero(restored.view(as_bits) != band.view(as_bits)))

    return sum(for_each_band(image.shape, count_in)) if image.itemsize > 2 else 0


def _colour(image: NDArray[Any]) -> NDArray[Any]:
    return image[..., : 3 if image.shape[2] > 2 else 1] if image.ndim == 3 else image


def _scaled(image: NDArray[Any], stops: int) -> NDArray[Any]:
    if stops:
        image = image.copy()
        _colour(image)[...] *= 2.0**stops
    return image


def light_beyond_half(colour: NDArray[Any]) -> list[str]:
    """A message, if clipping these floats to the range of halves costs much of their light."""
    lost = total = 0.0
    for row in colour:
        light = np.where(np.isfinite(row) & (row > 0), row, 0).astype(np.float64)
        lost, total = lost + np.maximum(light - LARGEST_HALF, 0).sum(), total + light.sum()
    if lost <= _NOTABLE_SHARE * total:
        return []
    keeps = argument("profile", "B")
    return [f"that loses {100 * lost / total:.0f} % of the image's light, which {keeps} keeps"]
