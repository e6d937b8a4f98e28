"""Writing to a JPEG's name: Pillow's job, but for the images that it would refuse."""

from typing import Any

import numpy as np
from imageio.plugins import pillow

import xtcore
from xtcore._image import originals
from xtcore._support.notices import note

from ..pillow.options import encoder_options
from .plugin import deliver


class PillowPlugin(pillow.PillowPlugin):
    """It has its parent's name, because imageio's v2 API goes by that."""

    _has_written_xt = False

    def write(self, ndimage: Any, **options: Any) -> bytes | None:
        if self._has_written_xt:
            raise ValueError("a JPEG XT file holds one image, not 2")
        image = None if self.images_to_write else _beyond_jpeg(ndimage, options)
        if image is None:
            is_ours = hasattr(ndimage, "getbands") and "layer" in ndimage.info
            if is_ours and (message := originals.loss(ndimage)):
                note(message, stacklevel=3)
            return super().write(ndimage, **options)
        result = deliver(self.request, xtcore.encode(image, **encoder_options(options, None)))
        self._has_written_xt = True
        return result


def _beyond_jpeg(ndimage: Any, options: dict[str, Any]) -> Any:
    """The one image to write, if it has floats, 16 bits or alpha and the caller wants a JPEG."""
    if (options.get("format") or "JPEG").upper() != "JPEG":
        return None
    if file := originals.file_of(ndimage):
        info = file.info
        return ndimage if info.bits > 8 or info.alpha or info.is_exact else None
    array = np.asarray(ndimage)
    is_batch = options.get("is_batch")
    if is_batch or (is_batch is None and (isinstance(ndimage, list) or array.ndim == 4)):
        if len(array) != 1:
            return None
        array = array[0]
    channels = array.shape[2] if array.ndim == 3 else 1
    if array.ndim not in (2, 3) or channels > 4:
        return None
    if options.get("mode") not in (None, "LA", "RGBA", "I;16", "F"):  # CMYK, for one
        return None
    is_deep = array.dtype.kind == "f" or array.dtype.type is np.uint16
    return array if is_deep or (array.dtype == np.uint8 and channels % 2 == 0) else None
