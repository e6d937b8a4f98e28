"""The way into and out of every method: checked samples, linear light, 8-bit images.

Inside this package and `xtcore.metrics`, an image is (H, W, 1) or (H, W, 3).
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._image.checks import check_bits, check_samples
from .._image.signs import as_unsigned, is_signed
from .._support.options import Number
from ..colour import REC709_LUMA

Samples: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.floating[Any]]
Ldr: TypeAlias = NDArray[np.uint8]

DISPLAY_GAMMA = 2.2

# The product or ratio of any two values in this range fits in float32.
MIN_LIGHT, MAX_LIGHT = 1e-15, 1e15


def colour_channels(image: ArrayLike, name: str = "image", bits: int | None = None) -> Samples:
    """The grey or RGB channels of an image, without alpha. Signed integers become unsigned."""
    samples = np.atleast_3d(check_samples(image, name))
    samples = as_unsigned(samples, check_bits(samples, bits)) if is_signed(samples) else samples
    return samples[..., : 3 if samples.shape[2] >= 3 else 1]


def sdr_channels(sdr: ArrayLike, name: str = "ldr") -> Ldr:
    """The grey or RGB channels of an 8-bit image."""
    samples = np.asarray(sdr)
    if samples.dtype != np.uint8:
        raise TypeError(f"{name} must be an 8-bit picture (uint8), not {samples.dtype}")
    return colour_channels(samples, name)


def public_shape(image: Samples) -> Samples:
    """Grey as (H, W), the way that callers get it."""
    return image[..., 0] if image.shape[2] == 1 else image


def check_same_shape(first: Samples, second: Samples) -> None:
    if first.shape != second.shape:
        shapes = f"{public_shape(first).shape} and {public_shape(second).shape}"
        raise ValueError(f"the images differ in shape: {shapes}")


def check_range(name: str, value: object, low: float, high: float) -> None:
    Number(low, high)(name, value)


def largest_code(samples: Samples, bits: int | None) -> int | None:
    """The value of white in integer samples of this depth; None for floats."""
    depth = check_bits(samples, bits)
    return depth and 2**depth - 1


def finite(samples: Samples, precision: type[np.floating[Any]] = np.float32) -> Floats:
    """A copy of at least this precision: NaN and negatives as 0, infinity as the largest sample."""
    # `fmax` would let signalling NaNs through.
    clean = np.where(samples > 0, samples, 0)
    clean = clean.astype(np.promote_types(samples.dtype, precision), copy=False)
    if np.isinf(clean.max()):
        infinite = np.isinf(clean)
        clean[infinite] = 0
        clean[infinite] = clean.max() or 1
    return clean


def luminance(image: Samples, weights: Sequence[float] = REC709_LUMA) -> Floats:
    """The (H, W) weighted sum of the channels: float32 for float32 input, otherwise float64."""
    precision = np.float32 if image.dtype == np.float32 else np.float64
    if image.shape[2] == 1:
        return image[..., 0].astype(precision)
    return image @ np.array(weights, precision)


def positive_luminance(light: Floats, weights: Sequence[float] = REC709_LUMA) -> Floats:
    """Luminance that has a logarithm: black is raised to the least value above it."""
    plane = luminance(light, weights)
    least = plane.min(where=plane >= MIN_LIGHT, initial=max(plane.max(), MIN_LIGHT))
    return np.maximum(plane, least, out=plane)


def quantise(coded: Floats) -> Ldr:
    """Round display codes, 0..1, to 8 bits. Overwrites `coded`."""
    return _round_to_bytes(np.clip(coded, 0, 1, out=coded))


def display(light: Floats) -> Ldr:
    """The 8-bit image that shows linear light, 0..1. Overwrites `light`."""
    # Without zeros, which send vectorised power functions down a slow path.
    np.clip(light, MIN_LIGHT, 1, out=light)
    light **= 1 / DISPLAY_GAMMA
    return _round_to_bytes(light)


def _round_to_bytes(coded: Floats) -> Ldr:
    coded *= 255
    coded += 0.5
    return public_shape(coded.astype(np.uint8))
