"""Data in another type of sample. No curve applies, so its numbers stay if they can."""

from dataclasses import replace

import numpy as np

from ..._codec.container.exif import no_data_value
from ..._image.halves import count_inexact
from ..._image.usual_range import usual_range
from ..._support.bands import for_each_band, from_bands
from ..._support.messages import argument, warn
from ...colour.spaces import ColourSpace
from ..picture import Array, Picture


def warn_of_idle_conversion(wanted: ColourSpace | None) -> None:
    if wanted and not wanted.is_data:
        warn(f"{argument('colour_space', wanted.name)} has no effect on data, which has no colours")


def warn_of_changed_mark(old: Picture, new: Picture | None = None) -> None:
    """GeoTIFF names the value that marks missing data. `new` is None for lossy coding."""
    mark = no_data_value(old.exif)
    if mark is None or not (is_marked := old.pixels == mark).any():
        return
    if new is None or (new.pixels[is_marked].astype(np.float32) != mark).any():
        warn(f"the samples that {mark:g} marks as missing may no longer have that value")


def as_whole_numbers(picture: Picture) -> Picture:
    """Floats that halves cannot hold but 16-bit integers can, such as the IDs of objects."""
    pixels = picture.pixels
    if pixels.dtype != np.float32 or not count_inexact(pixels):
        return picture
    for dtype in np.uint16, np.int16:
        if _are_whole(pixels, np.iinfo(dtype).min, np.iinfo(dtype).max):
            warn(f"the floats are whole numbers, so they were written as {dtype.__name__}")
            return replace(picture, pixels=pixels.astype(dtype), bits=16)
    return picture


def with_depth(picture: Picture, bits: int | None) -> Picture:
    """As unsigned integers of so many bits, or as floats for None."""
    pixels = picture.pixels
    if bits == picture.bits:
        return picture
    if bits is None:
        warn("the integers were written as floats of the same values")
        return replace(picture, pixels=pixels.astype(np.float32), bits=None, display_referred=False)
    white = 2**bits - 1
    dtype = np.min_scalar_type(white)
    if _are_whole(pixels, 0, white):
        return replace(picture, pixels=pixels.astype(dtype, copy=False), bits=bits)
    # Eight bits are for looking at. More may be for use, so no finite number is clipped there.
    low, high = (usual_range(pixels) if bits == 8 else _finite_range(pixels)) or (0, 1)
    gain = white / (high - low or 1)
    warn(f"the data from {low:.7g} to {high:.7g} was stretched to the integers from 0 to {white}")
    if pixels.dtype.kind == "f" and not np.isfinite(pixels).all():
        warn(f"NaN became 0, and the infinities became 0 and {white}")

    def stretched(rows: slice) -> Array:
        codes = (pixels[rows].astype(np.float64) - low) * gain
        return np.rint(np.nan_to_num(codes.clip(0, white)))

    return replace(picture, pixels=from_bands(pixels.shape, dtype, stretched), bits=bits)


def _are_whole(pixels: Array, low: int, high: int) -> bool:
    def fits(rows: slice) -> bool:
        band = pixels[rows].astype(np.float32)
        return np.array_equal(band, np.rint(band.clip(low, high)))

    return all(for_each_band(pixels.shape, fits))


def _finite_range(pixels: Array) -> tuple[float, float] | None:
    finite = pixels[np.isfinite(pixels)]
    return (float(finite.min()), float(finite.max())) if finite.size else None
