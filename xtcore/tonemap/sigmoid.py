"""The operators that the encoder can code an image through: a curve on each sample."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..census import Census, readable, take_census
from ..tonecurve import ToneCurve, default_curve, lin_zhang_curve
from .samples import Ldr, colour_channels, largest_code, public_shape


def default(image: ArrayLike, bits: int | None = None) -> Ldr:
    """The corrected sigmoid after a normalisation of exposure; the image's units do not matter."""
    return _apply(default_curve, image, bits)


def lin_zhang(image: ArrayLike, bits: int | None = None) -> Ldr:
    """The corrected sigmoid exactly as published; the result depends on the image's units."""
    return _apply(lin_zhang_curve, image, bits)


def _apply(
    make_curve: Callable[[Census, int | None], ToneCurve], image: ArrayLike, bits: int | None
) -> Ldr:
    samples = readable(colour_channels(image))
    white = largest_code(samples, bits)
    census = take_census(samples)
    curve = make_curve(census, white)

    def levels(values: NDArray[Any]) -> Ldr:
        with np.errstate(invalid="ignore"):
            finite = np.minimum(np.where(values > 0, values, 0), census.largest)
        return (curve(finite) * 255 + 0.5).astype(np.uint8)

    if samples.itemsize == 4:
        return public_shape(levels(samples))
    codes = np.arange(256**samples.itemsize, dtype=f"u{samples.itemsize}")
    with np.errstate(invalid="ignore"):
        table = levels(codes.view(samples.dtype).astype(np.float32))
    return public_shape(table[samples.view(codes.dtype)])
