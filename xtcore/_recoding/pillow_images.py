"""What a Pillow image stands for: its file's full image, or pixels that may have lost precision."""

import os
import re
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._codec.codestream import sniff
from .._codec.encoder.image import encode_image
from .._file.xtfile import XTFile
from .._image.checks import as_array, is_pillow_image
from .._support.files import Fragments
from .._support.messages import LostHdr, warn
from . import TRAIL, OpenedImage
from .provenance import Provenance
from .recode import recode, recode_file
from .rules import ENCODE, PIXELS_ONLY
from .source import Source

_HEADER_BYTES = 4096
_TIFF_BITS_PER_SAMPLE = 258
_PNM_GAP = rb"(?:\s|#[^\n]*\n)+"
# By Pillow's name of a format: what the header of a file with more than 8 bits holds.
DEEP_HEADERS = {
    "PNG": rb"\A.{24}\x10",
    "PPM": rb"\AP[36](?:%b\d+){2}%b(?:25[6-9]|2[6-9]\d|[3-9]\d\d|\d{4})" % (_PNM_GAP, _PNM_GAP),
    "AVIF": rb"av1C\x81.[\x40-\x7f\xc0-\xff]",
    "JPEG2000": rb"\xff\x4f\xff\x51.{38}[\x08-\x1f]",
    "SGI": rb"\A.{3}\x02",
}
_LAYERS_LOST = (
    "precision was lost: the layers of the JPEG XT file do not go with this picture any more, and "
    "only its 8-bit pixels were saved; call pillow_jxt.register(keep_hdr=True) to carry them "
    "through edits, or pass hdr= with a full image that was edited alike"
)
MAP_LEFT_OUT = LostHdr(
    "left out the gain map, which a Pillow image does not hold; pass the file instead"
)
_LAYERS_UNREAD = (
    "precision was lost: Pillow has read only the 8-bit picture of a JPEG XT file; "
    "xtcore.read gives the full image"
)
_DEPTH_CUT = (
    "precision was lost: Pillow has cut the samples of this {} file to 8 bits; "
    "xtcore.formats.read keeps those of PNG, TIFF and PNM"
)


def file_of(image: object) -> XTFile | None:
    """The JPEG XT file whose base a Pillow image shows, unedited."""
    if is_pillow_image(image) and isinstance(image, OpenedImage) and image.tell() == 0:
        return image.unchanged_file()
    return None


def unpack(image: Any) -> tuple[NDArray[Any], Source]:
    """The samples of an array or a Pillow image, and where they came from."""
    if file := file_of(image):
        return file.decode(), Source.of_file(file)
    if not is_pillow_image(image):
        return as_array(image), Source.of_array()
    warn_of_lost_precision(image)
    return as_array(image), Source.of_pillow_image(image)


def encoded(image: Any, checked: dict[str, Any]) -> Fragments:
    """The file of a Pillow image."""
    if file := file_of(image):
        return [recode_file(Source.of_file(file), checked, ENCODE)]
    warn_of_lost_precision(image)
    if Provenance.of_image(image):
        return [recode(Source.of_pillow_image(image), as_array(image), checked, rules=PIXELS_ONLY)]
    return encode_image(image, checked)


def warn_of_lost_precision(image: object) -> None:
    """For an image whose own pixels are about to be written. Arrays know of no file."""
    if not is_pillow_image(image):
        return
    if source := Provenance.of_image(image):
        if source.layer == "base" and (source.bit_depth is None or source.unshown):
            warn(LostHdr(_LAYERS_LOST) if source.is_hdr else _LAYERS_LOST)
    elif TRAIL in vars(image):
        warn(MAP_LEFT_OUT)
    elif sniff.has_xt_segment(getattr(image, "applist", ())):
        warn(_LAYERS_UNREAD)
    elif image.mode[0] not in "IF" and _has_deep_file(image):
        warn(_DEPTH_CUT.format(image.format))


def _has_deep_file(image: Any) -> bool:
    if image.format == "TIFF":
        return bool(np.max(image.tag_v2.get(_TIFF_BITS_PER_SAMPLE, 1)) > 8)
    pattern = DEEP_HEADERS.get(image.format)
    return bool(pattern and re.search(pattern, _header(image), re.S))


def _header(image: Any) -> bytes:
    """Pillow forgets a file's depth on loading it, so look again, if the file is still there."""
    with suppress(OSError, ValueError, AttributeError):
        stream = image.fp or image._fp
        position = stream.tell()
        try:
            stream.seek(0)
            return stream.read(_HEADER_BYTES)
        finally:
            stream.seek(position)
    with suppress(OSError):
        if os.path.isfile(image.filename):
            with open(image.filename, "rb") as file:
                return file.read(_HEADER_BYTES)
    return b""
