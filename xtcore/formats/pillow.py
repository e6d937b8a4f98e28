"""8-bit formats that Pillow reads or writes for us."""

import io
import struct
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image, ImageFile

from .._codec.codestream.gate import check_jpeg
from .._support.messages import warn
from ..colour.spaces import DEFAULT, SPACES
from ..errors import UnsupportedError
from .common.libraries import decoding
from .fitting.colours import as_codes, has_tables, profile_for
from .fitting.metadata import METADATA
from .jobs import Reading, Writing
from .picture import Picture

_BMP_HEADER = 14  # where the header that describes the image starts
_WEBP_HEADER, _WEBP_FRAME_HEADER = 12, 16


def open_image(name: str, data: bytes, job: Reading) -> ImageFile.ImageFile:
    """Parse a header, with the job's limits in place of the global one of `Image.open`."""
    Image.preinit()
    if name not in Image.OPEN:
        Image.init()
    if name not in Image.OPEN:
        raise UnsupportedError(f"this installation of Pillow cannot read {name}")
    image = Image.OPEN[name][0](io.BytesIO(data), "")  # which reads only the header
    job.check_size(*image.size)
    if name == "JPEG":
        check_jpeg(data, job.max_pixels)
    return image


def read(name: str, job: Reading) -> Picture:
    with decoding(name), open_image(name, job.data, job) as image:
        if getattr(image, "is_animated", False):
            warn("read only the first of the file's frames")
        return to_picture(image)


def read_bmp(job: Reading) -> Picture:
    """Pillow passes over the colour fields of the newer headers."""
    picture = read("BMP", job)
    header = job.data[_BMP_HEADER:]
    size = int.from_bytes(header[:4], "little")
    kind = header[56:60] if size >= 108 else b""
    if kind == b"DEBM" and size >= 124:  # an embedded profile
        start, length = struct.unpack_from("<II", header, 112)
        return replace(picture, icc_profile=header[start : start + length] or None)
    if kind == b"KNIL" or (kind == bytes(4) and any(header[60:108])):
        warn("left out the BMP file's colour space, which is a linked profile or a calibration")
    return picture


def read_qoi(job: Reading) -> Picture:
    is_linear = job.data[13:14] == b"\1"
    return replace(read("QOI", job), colour_space=SPACES["linear sRGB"] if is_linear else None)


def is_lossy_webp(data: bytes) -> bool:
    """By the first picture, which in an animation follows the header of a frame."""
    position = _WEBP_HEADER
    while (kind := data[position : position + 4]) not in (b"VP8 ", b"VP8L", b""):
        size = int.from_bytes(data[position + 4 : position + 8], "little")
        position += 8 + (_WEBP_FRAME_HEADER if kind == b"ANMF" else size + size % 2)
    return kind != b"VP8L"


def to_picture(image: Image.Image) -> Picture:
    grey = image.mode in ("1", "L", "LA")
    mode = ("L" if grey else "RGB") + ("A" if image.has_transparency_data else "")
    return Picture(np.asarray(image.convert(mode)), **metadata(image))


def metadata(image: Image.Image) -> dict[str, Any]:
    return {key: image.info.get(key) or None for key in METADATA}


def writes(name: str) -> bool:
    Image.init()
    return name in Image.SAVE


def save(name: str, picture: Picture, **options: Any) -> bytes:
    stream = io.BytesIO()
    options |= {key: value for key in METADATA if (value := getattr(picture, key))}
    Image.fromarray(picture.pixels).save(stream, name, **options)
    return stream.getvalue()


def write_webp(picture: Picture, job: Writing) -> bytes:
    if picture.channels < 3:  # WebP has no grey, so its profile must be one for colour
        if has_tables(picture):
            picture = as_codes(picture, 8, DEFAULT)
        picture = replace(
            picture, pixels=np.atleast_3d(picture.pixels)[..., [0, 0, 0, 1][: picture.channels + 2]]
        )
    return save(
        "WEBP", replace(picture, icc_profile=profile_for(picture)), lossless=True, exact=True
    )


def write_bmp(picture: Picture, job: Writing) -> bytes:
    return save("BMP", picture)
