"""The samples of a Pillow image, in the forms that the encoder takes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from xtcore._plugin_api import as_array

_DEEP_MODES = ("I;16", "I;16L", "I;16B", "I;16N", "I", "F")
# For each 8-bit mode, what it is saved as: without transparency, and with.
_CONVERSIONS = {
    **dict.fromkeys(("1", "L", "LA"), ("L", "LA")),
    **dict.fromkeys(("P", "PA", "RGB", "RGBA"), ("RGB", "RGBA")),
}
WRITABLE_MODES = (*_CONVERSIONS, *_DEEP_MODES)


def pixels_of(image: Image.Image) -> NDArray[Any]:
    if image.mode in _DEEP_MODES:
        return as_array(image)
    mode = _CONVERSIONS.get(image.mode, ("RGB", "RGBA"))[image.has_transparency_data]
    return np.asarray(image if mode == image.mode else image.convert(mode))
