"""Writing to a JPEG's name: Pillow's job, but for the images that it would refuse."""

from typing import Any

import numpy as np
from imageio.plugins import pillow
from PIL import Image

import xtcore
from xtcore._plugin_api import (
    Provenance,
    as_array,
    file_of,
    needs_xt,
    overwrite,
    warn,
    warn_of_lost_precision,
)

from .plugin import deliver
from .writing import options_among, with_facts


class PillowPlugin(pillow.PillowPlugin):
    """It has its parent's name, because imageio's v2 API goes by that."""

    _has_written_xt = False

    def write(self, ndimage: Any, **options: Any) -> bytes | None:
        if self._has_written_xt:
            raise ValueError("a JPEG XT file holds one image, not 2")
        if isinstance(ndimage, list) and len(ndimage) == 1 and isinstance(ndimage[0], Image.Image):
            ndimage = ndimage[0]
            options = options | {"is_batch": None}
        wants_jpeg = (options.get("format") or "JPEG").upper() == "JPEG"
        image = _beyond_jpeg(ndimage, options) if wants_jpeg and not self.images_to_write else None
        if image is None:
            if wants_jpeg:
                _warn_of_losses(ndimage, options)
            return super().write(ndimage, **options)
        coding = options_among(options)
        if isinstance(image, np.ndarray):  # programs pass on what `immeta` gave them
            data = with_facts(image, options, coding)
        else:
            data = xtcore.encode(image, **coding)
        result = deliver(self.request, data, overwrite)
        self._has_written_xt = True
        return result


def _warn_of_losses(ndimage: Any, options: dict[str, Any]) -> None:
    if Provenance.of_image(ndimage):
        warn_of_lost_precision(ndimage)
    if needs_xt(options) or options.get("is_exact"):
        message = "lossless, max_error and max_bytes have no effect on a plain JPEG"
        warn(f"{message}; pass plugin='JXT'")


def _beyond_jpeg(ndimage: Any, options: dict[str, Any]) -> Any:
    """The one image to write, if it has floats, 16 bits or alpha."""
    modes = options.get("mode"), ndimage.mode if isinstance(ndimage, Image.Image) else None
    if not set(modes) <= {None, "L", "LA", "RGB", "RGBA", "I;16", "I", "F"}:  # CMYK, for one
        return None
    if file := file_of(ndimage):
        info = file.info
        return ndimage if info.bits > 8 or info.alpha or info.is_exact else None
    array = as_array(ndimage) if modes[1] == "I" else np.asarray(ndimage)
    is_batch = options.get("is_batch")
    if is_batch or (is_batch is None and (isinstance(ndimage, list) or array.ndim == 4)):
        if len(array) != 1:
            return None
        array = array[0]
    channels = array.shape[2] if array.ndim == 3 else 1
    if array.ndim not in (2, 3) or channels > 4:
        return None
    is_deep = array.dtype.kind == "f" or array.dtype.type in (np.uint16, np.int16)
    return array if is_deep or (array.dtype == np.uint8 and channels % 2 == 0) else None
