"""The operators that the encoder can code an image through, with no second copy in a residual."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._image.signs import is_signed
from .._image.statistics import gather_statistics
from .._support.bands import from_bands, readable
from .channel_curves import ChannelCurve
from .photographic import photographic_curve
from .samples import Ldr, colour_channels, largest_code, public_shape
from .sigmoid import lin_zhang_curve, soft_curve

# make(statistics, the largest code of integers or None, **the operator's parameters)
CURVES: dict[str, Callable[..., ChannelCurve]] = {
    "default": photographic_curve,
    "soft": soft_curve,
    "lin-zhang": lin_zhang_curve,
}


def default(
    image: ArrayLike,
    bits: int | None = None,
    *,
    exposure: float = 0,
    contrast: float = 1,
    display_referred: bool = False,
) -> Ldr:
    """A photographic rendering of floats, whatever their units. Integers are shown as they are,
    unless they are signed or leave two bits unused: then they are stretched.

    `exposure` brightens by about so many stops, and `contrast` multiplies that of the mid-tones.
    Samples that are `display_referred` keep their exposure, with only their highlights rolled off.
    """
    return _apply(
        "default",
        image,
        bits,
        exposure=exposure,
        contrast=contrast,
        display_referred=display_referred,
    )


def soft(image: ArrayLike, bits: int | None = None) -> Ldr:
    """A flat curve that shows the whole range, whatever the units. Integers are stretched."""
    return _apply("soft", image, bits)


def lin_zhang(image: ArrayLike, bits: int | None = None) -> Ldr:
    """The corrected sigmoid exactly as published; the result depends on the image's units."""
    return _apply("lin-zhang", image, bits)


def _apply(name: str, image: ArrayLike, bits: int | None, **parameters: float) -> Ldr:
    samples = readable(colour_channels(image, bits=bits))
    white = largest_code(samples, bits)
    statistics = gather_statistics(samples, is_signed=is_signed(np.asarray(image)))
    curve = CURVES[name](statistics, white, **parameters)

    def shown(values: NDArray[Any]) -> Ldr:
        with np.errstate(invalid="ignore"):
            finite = np.minimum(np.where(values > 0, values, 0), statistics.largest)
        return (curve(finite) * 255 + 0.5).astype(np.uint8)

    if samples.itemsize == 4:
        return public_shape(from_bands(samples.shape, np.uint8, lambda rows: shown(samples[rows])))
    codes = np.arange(256**samples.itemsize, dtype=f"u{samples.itemsize}")
    with np.errstate(invalid="ignore"):
        table = shown(codes.view(samples.dtype).astype(np.float32))
    patterns = samples.view(codes.dtype)
    return public_shape(
        from_bands(samples.shape, np.uint8, lambda rows: table.take(patterns[rows], mode="wrap"))
    )
