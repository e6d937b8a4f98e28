"""Plain JPEGs from Pillow's encoder, for gain maps and other images without layers."""

import io
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from PIL import Image

_SPARE_BYTES = 1024


def small_jpeg(image: "Image.Image", **options: Any) -> bytes:
    """With optimised Huffman tables, and progressive if asked, unless the image is too noisy for
    that.

    Pillow then needs the whole file to fit in a byte for each pixel, and fails if it does not.
    """
    from PIL import ImageFile

    def saved(optimize: bool) -> bytes:
        own = options | {"progressive": optimize and options.get("progressive", False)}
        image.save(stream := io.BytesIO(), "JPEG", optimize=optimize, **own)
        return stream.getvalue()

    usual, room = saved(False), max(image.width * image.height, ImageFile.MAXBLOCK)
    return saved(True) if len(usual) + _SPARE_BYTES < room else usual
