"""The samples of a Pillow image, in the forms that the encoder takes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from xtcore._plugin_api import DEEP_MODES, Provenance, as_array

# For each 8-bit mode, what it is saved as: without transparency, and with.
_CONVERSIONS = {
    **dict.fromkeys(("1", "L", "LA"), ("L", "LA")),
    **dict.fromkeys(("P", "PA", "RGB", "RGBA"), ("RGB", "RGBA")),
}
WRITABLE_MODES = (*_CONVERSIONS, *DEEP_MODES)


def pixels_of(image: Image.Image) -> NDArray[Any]:
    if image.mode in DEEP_MODES:
        return _with_its_sign(as_array(image), image)
    mode = _CONVERSIONS.get(image.mode, ("RGB", "RGBA"))[image.has_transparency_data]
    return np.asarray(image if mode == image.mode else image.convert(mode))


def _with_its_sign(samples: NDArray[Any], image: Image.Image) -> NDArray[Any]:
    """A part of a signed image stays signed, also if none of its samples is negative."""
    source = Provenance.of_image(image)
    was_signed = source is not None and source.shows_samples and source.is_signed
    if was_signed and image.mode == "I" and samples.max() <= np.iinfo(np.int16).max:
        return samples.view(np.int16)
    return samples


def image_of(samples: NDArray[Any]) -> Image.Image:
    """In the mode that a TIFF file of these samples has. It owns its memory."""
    is_signed = samples.dtype.kind == "i"
    image = Image.fromarray(samples.astype(np.int32) if is_signed else samples)
    return image.copy() if image.readonly else image
