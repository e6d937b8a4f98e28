"""8-bit formats that Pillow reads or writes for us."""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image, ImageFile

from ..api import replace_metadata
from ..container.attachments import end_of_picture
from ..errors import DecodeError, TooLargeError, TruncatedError, UnsupportedError
from ..limits import MAX_SCANS
from . import jpeg_metadata
from .capacity import METADATA
from .colours import profile_for
from .libraries import decoding
from .picture import Picture
from .requests import Reading, Writing

JPEG_QUALITY = 95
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
        if name != "JPEG" and getattr(image, "is_animated", False):
            job.notices.append("read only the first of the file's frames")
        picture = to_picture(image)
        if name == "JPEG":
            picture = replace(picture, **jpeg_metadata.metadata(job))
        if image.mode != "CMYK":
            return picture
        if job.keep_samples:
            raise UnsupportedError("lossless coding cannot keep the four bands of CMYK")
        job.notices.append("CMYK was converted to RGB without an ICC profile")
        return replace(picture, icc_profile=None, colour_space=None)


def read_jpeg(job: Reading) -> Picture:
    try:
        return read("JPEG", job)
    except DecodeError as error:  # Pillow has no type of its own for a cut
        if type(error) is DecodeError and end_of_picture(job.data) is None:
            raise TruncatedError("the JPEG file ends before its picture does") from error
        raise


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


def write_jpeg(picture: Picture, job: Writing) -> bytes:
    quality = job.quality or JPEG_QUALITY
    data = save("JPEG", Picture(picture.pixels), quality=quality, subsampling=0, optimize=True)
    described = replace(picture, icc_profile=profile_for(picture))
    return replace_metadata(data, **jpeg_metadata.fitting_metadata(described, job))


def write_webp(picture: Picture, job: Writing) -> bytes:
    return save(
        "WEBP", replace(picture, icc_profile=profile_for(picture)), lossless=True, exact=True
    )


def write_bmp(picture: Picture, job: Writing) -> bytes:
    return save("BMP", picture)
