"""Plain JPEG, through Pillow, which reads more kinds of it than our codec does."""

from dataclasses import replace

from ..._support.messages import warn
from ...api import replace_metadata
from ...container.attachments import end_of_picture
from ...errors import DecodeError, TruncatedError, UnsupportedError
from .. import pillow
from ..common.libraries import decoding
from ..fitting.colours import profile_for
from ..jobs import Reading, Writing
from ..picture import Picture
from .metadata import fitting_metadata, read_jpeg_metadata

QUALITY = 95


def read(job: Reading) -> Picture:
    try:
        with decoding("JPEG"), pillow.open_image("JPEG", job.data, job) as image:
            picture = replace(pillow.to_picture(image), **read_jpeg_metadata(job.data))
    except DecodeError as error:  # Pillow has no type of its own for a cut
        if type(error) is DecodeError and end_of_picture(job.data) is None:
            raise TruncatedError("the JPEG file ends before its picture does") from error
        raise
    if image.mode != "CMYK":
        return picture
    if job.keep_samples:
        raise UnsupportedError("lossless coding cannot keep the four bands of CMYK")
    warn("CMYK was converted to RGB without an ICC profile")
    return replace(picture, icc_profile=None, colour_space=None)


def write(picture: Picture, job: Writing) -> bytes:
    quality = job.quality or QUALITY
    data = pillow.save(
        "JPEG", Picture(picture.pixels), quality=quality, subsampling=0, optimize=True
    )
    described = replace(picture, icc_profile=profile_for(picture))
    return replace_metadata(data, **fitting_metadata(described))
