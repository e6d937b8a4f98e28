"""`imread(mode=...)`: the samples if that mode can hold them, and otherwise the base."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from xtcore._plugin_api import DEEP_MODES, Provenance, check_pixels, turned, warn

from ..pillow.data import JxtDataImageFile
from ..pillow.image import JxtImageFile, JxtJpegImageFile

_EXIF_ORIENTATION = 0x0112


def in_mode(
    data: bytes, mode: str, rotate: bool, max_pixels: int | None, is_like_png: bool
) -> NDArray[Any]:
    """With `is_like_png`, every mode is made of what the data view shows."""
    jpeg = JxtJpegImageFile(io.BytesIO(data))
    check_pixels(*jpeg.size, max_pixels)
    source = Provenance.of_image(jpeg) or Provenance()
    is_deep = (source.bit_depth or 8) > 8
    if mode in DEEP_MODES and (source.bit_depth is None or (is_deep and jpeg.mode == "L")):
        array = _deep_grey(np.atleast_3d(jpeg.hdr())[..., 0], mode)
    elif is_like_png:
        array = np.array(JxtDataImageFile(io.BytesIO(data)).convert(mode))
    elif _needs_layers(jpeg, source, mode):
        array = np.array(JxtImageFile(io.BytesIO(data)).convert(mode))
    else:
        array = np.array(jpeg.convert(mode))
    orientation = jpeg.getexif().get(_EXIF_ORIENTATION, 1) if rotate else 1
    return turned(array, orientation) if orientation in range(2, 9) else array


def layout_in_mode(mode: str) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """The axes after the first two, and the type."""
    pixel = np.array(Image.new(mode, (1, 1)))
    return pixel.shape[2:], pixel.dtype


def _needs_layers(jpeg: JxtJpegImageFile, source: Provenance, mode: str) -> bool:
    """For alpha, or for the full image of 8 bits, which is more exact than its base."""
    if source.alpha_mode and mode[-1] in "Aa":
        return True
    if source.bit_depth != 8 or jpeg.xt.info.kind.is_blended:
        return False
    return source.is_exact or "residual" in jpeg.xt.layers


def _deep_grey(samples: NDArray[Any], mode: str) -> NDArray[Any]:
    """As Pillow converts a TIFF file: it cuts fractions off, and clips to the mode's range."""
    dtype = layout_in_mode(mode)[1]
    if np.can_cast(samples.dtype, dtype):
        return samples.astype(dtype)
    limits = np.iinfo(dtype)
    # The largest float32 that int32 holds lies 128 under that type's end.
    high = min(limits.max, 2**31 - 128)
    array = np.nan_to_num(samples.astype(np.float32)).clip(limits.min, high).astype(dtype)
    if changed := np.count_nonzero(array != samples):
        warn(f"mode={mode!r} cannot hold {changed} of these {samples.dtype} samples")
    return array
