"""Plain JPEG. It is read by Pillow, which reads more kinds of it than our codec does."""

from dataclasses import replace

from ..._api import replace_metadata
from ..._codec.codestream.segments import LEGACY_FRAMES, header_of
from ..._codec.container.attachments import end_of_picture
from ..._codec.container.exif import states_adobe_rgb
from ..._codec.encoder.bare_jpeg import bare_jpeg
from ..._support.messages import warn
from ...colour.spaces import SPACES
from ...errors import DecodeError, TruncatedError, UnsupportedError
from .. import pillow
from ..common.libraries import decoding
from ..fitting.colours import profile_for
from ..jobs import Reading, Writing
from ..picture import Array, Picture
from . import xt
from .metadata import read_jpeg_metadata

QUALITY = 95
_OTHER_FRAMES = {*range(0xC3, 0xD0), 0xF7} - {0xC4, 0xC8, 0xCC}  # F7 is JPEG-LS


def read(job: Reading) -> Picture:
    try:
        with decoding("JPEG"), pillow.open_image("JPEG", job.data, job) as image:
            picture = replace(pillow.to_picture(image), **read_jpeg_metadata(job))
    except DecodeError as error:
        if type(error) is not DecodeError:
            raise
        if _is_beyond_pillow(job.data):  # our codec reads 12 bits, and names what it does not read
            return xt.read(job)
        if end_of_picture(job.data) is None:  # Pillow has no type of its own for a cut
            raise TruncatedError("the JPEG file ends before its picture does") from error
        raise
    if not picture.icc_profile and states_adobe_rgb(picture.exif):
        picture = replace(picture, colour_space=SPACES["Adobe RGB"])
    if image.mode != "CMYK":
        return picture
    if job.keep_samples:
        raise UnsupportedError("lossless coding cannot keep the four bands of CMYK")
    warn("CMYK was converted to RGB without an ICC profile")
    return replace(picture, icc_profile=None, colour_space=None)


def _is_beyond_pillow(data: bytes) -> bool:
    """Whether the frame is of another process than the DCT with Huffman codes, or is deeper."""
    return any(
        s.marker in _OTHER_FRAMES
        or (s.marker in LEGACY_FRAMES and data[s.start + 4 : s.start + 5] == b"\x0c")
        for s in header_of(data)
    )


def write(picture: Picture, job: Writing) -> bytes:
    return with_metadata_of(picture, coded(picture.pixels, job))


def coded(samples: Array, job: Writing, tones: Array | None = None) -> bytes:
    """Without metadata. `tones` are as for `bare_jpeg`."""
    quality = job.quality or QUALITY
    return bare_jpeg(samples, quality, job.threads, job.subsampling or "4:4:4", tones=tones)


def with_metadata_of(picture: Picture, data: bytes) -> bytes:
    metadata = picture.metadata._replace(icc_profile=profile_for(picture)).fitting_a_jpeg()
    metadata.warn_of_uncarried()
    return replace_metadata(
        data, **{name: value for name, value in metadata.fields().items() if value}
    )
