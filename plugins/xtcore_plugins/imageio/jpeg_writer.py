"""Writing to a JPEG's name: Pillow's job, but for the images that it would refuse."""

from typing import Any

import numpy as np
from imageio.plugins import pillow

import xtcore
from xtcore._image import originals
from xtcore._support.files import overwrite
from xtcore._support.notices import note

from ..pillow.options import encoder_options
from .plugin import deliver


class PillowPlugin(pillow.PillowPlugin):
    """It has its parent's name, because imageio's v2 API goes by that."""

    _has_written_xt = False

    def write(self, ndimage: Any, **options: Any) -> bytes | None:
        if self._has_written_xt:
            raise ValueError("a JPEG XT file holds one image, not 2")
        if isinstance(ndimage, list) and len(ndimage) == 1 and hasattr(ndimage[0], "getbands"):
            ndimage, options = ndimage[0], options | {"is_batch": None}
        wants_jpeg = (options.get("format") or "JPEG").upper() == "JPEG"
        image = _beyond_jpeg(ndimage, options) if wants_jpeg and not self.images_to_write else None
        if image is None:
            if wants_jpeg:
                _note_losses(ndimage, options)
            return super().write(ndimage, **options)
        coding = encoder_options(options, None)
        if isinstance(image, np.ndarray):  # programs pass on what `immeta` gave them
            coding = originals.inherited(options, image) | coding
            coding = originals.keeping_exact(image, coding) if options.get("is_exact") else coding
        result = deliver(self.request, xtcore.encode(image, **coding), overwrite)
        self._has_written_xt = True
        return result


def _note_losses(ndimage: Any, options: dict[str, Any]) -> None:
    is_ours = hasattr(ndimage, "getbands") and "layer" in ndimage.info
    if is_ours and (message := originals.loss(ndimage)):
        note(message, stacklevel=4)
    if originals.asks_for_layers(options) or options.get("is_exact"):
        message = "lossless, max_error and max_bytes have no effect on a plain JPEG"
        note(f"{message}; pass plugin='JXT'", stacklevel=4)


def _beyond_jpeg(ndimage: Any, options: dict[str, Any]) -> Any:
    """The one image to write, if it has floats, 16 bits or alpha."""
    modes = options.get("mode"), ndimage.mode if hasattr(ndimage, "getbands") else None
    if not set(modes) <= {None, "L", "LA", "RGB", "RGBA", "I;16", "F"}:  # CMYK, for one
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
    is_deep = array.dtype.kind == "f" or array.dtype.type is np.uint16
    return array if is_deep or (array.dtype == np.uint8 and channels % 2 == 0) else None
