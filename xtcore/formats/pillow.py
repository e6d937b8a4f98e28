"""8-bit formats that Pillow reads or writes for us."""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image, ImageFile

from .._support.messages import warn
from ..errors import TooLargeError, UnsupportedError
from ..limits import MAX_SCANS
from .common.libraries import decoding
from .fitting.colours import profile_for
from .fitting.metadata import METADATA
from .jobs import Reading, Writing
from .picture import Picture

JPEG_SCAN = re.compile(rb"\xff\xda\0(?:\x08\x01|\x0a\x02|\x0c\x03|\x0e\x04)")


def open_image(name: str, data: bytes, job: Reading) -> ImageFile.ImageFile:
    """Parse a header, with the job's limits in place of the global one of `Image.open`."""
    Image.preinit()
    if name not in Image.OPEN:
        Image.init()
    if name not in Image.OPEN:
        raise UnsupportedError(f"this installation of Pillow cannot read {name}")
    if name == "JPEG" and len(JPEG_SCAN.findall(data)) > MAX_SCANS:
        raise TooLargeError(f"the JPEG file has more than {MAX_SCANS} scans")
    image = Image.OPEN[name][0](io.BytesIO(data), "")
    job.check_size(*image.size)
    return image


def read(name: str, job: Reading) -> Picture:
    with decoding(name), open_image(name, job.data, job) as image:
        if getattr(image, "is_animated", False):
            warn("read only the first of the file's frames")
        return to_picture(image)


def to_picture(image: Image.Image) -> Picture:
    grey = image.mode in ("1", "L", "LA")
    mode = ("L" if grey else "RGB") + ("A" if image.has_transparency_data else "")
    return Picture(np.asarray(image.convert(mode)), **metadata(image))


def metadata(image: Image.Image) -> dict[str, Any]:
    return {key: image.info.get(key) or None for key in METADATA}


def save(name: str, picture: Picture, **options: Any) -> bytes:
    stream = io.BytesIO()
    options |= {key: value for key in METADATA if (value := getattr(picture, key))}
    Image.fromarray(picture.pixels).save(stream, name, **options)
    return stream.getvalue()


def write_webp(picture: Picture, job: Writing) -> bytes:
    return save(
        "WEBP", replace(picture, icc_profile=profile_for(picture)), lossless=True, exact=True
    )


def write_bmp(picture: Picture, job: Writing) -> bytes:
    return save("BMP", picture)
