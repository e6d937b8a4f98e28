"""Strips and tiles that are image files of their own, and so state a size of their own."""

import math
import re
import struct
from typing import Any

from ..._codec.codestream.gate import check_jpeg
from ..._support.messages import warn
from ...errors import DecodeError
from .. import pillow
from ..jobs import Reading
from ..jxl.files import checked_header, unpacked
from .lerc import lerc_bands

# By TIFF's number of the compression. Jetraw is decoded into a buffer of the directory's size.
_JPEG = (6, 7, 33007, 34892)
_BY_PILLOW = {34933: "PNG", 34927: "WEBP", 50001: "WEBP"}
_BY_PILLOW |= dict.fromkeys((33003, 33004, 33005, 34712), "JPEG2000")
_JPEG_XL = (50002, 52546)
_JPEG_XR = (22610, 34934)
_LERC = 34887

_XR_HEADER = re.compile(rb"WMPHOTO\0(?=..(.).(.{8}))", re.DOTALL)  # flags, and the size
_XR_HAS_SHORT_HEADER = 0x80
# LERC stores a sample as it is if nothing else is smaller. This leaves room for masks and padding.
_LERC_BYTES_PER_SAMPLE = 16
_LERC_HEADER_BYTES = 4096


def check_embedded_sizes(page: Any, job: Reading) -> None:
    """Their decoders go by that size, whatever the TIFF directory says."""
    if job.max_pixels is None:
        return
    if page.compression not in (*_JPEG, *_BY_PILLOW, *_JPEG_XL, *_JPEG_XR, _LERC):
        return
    pieces = list(zip(page.dataoffsets, page.databytecounts, strict=False))
    if sum(length for _, length in set(pieces)) > 2 * len(job.data):  # each of them is parsed
        raise DecodeError("the strips or tiles of the TIFF file overlap")
    total = 0
    sizes: dict[tuple[int, int], int] = {}
    for offset, length in pieces:
        if length and (offset, length) not in sizes:
            sizes[offset, length] = _pixels_of(job.data[offset : offset + length], page, job)
        total += sizes.get((offset, length), 0)
        job.check_samples(total)


def _pixels_of(data: bytes, page: Any, job: Reading) -> int:
    compression = page.compression
    if compression == _LERC:
        return _lerc_samples(data, page, job)
    if compression in _JPEG:
        width, height = check_jpeg(data, job.max_pixels)
        sizes = [(width or 1, height or 1)]
    elif compression in _JPEG_XL:
        header = checked_header(unpacked(data)[0], job)
        sizes = [(header.width, header.height)]
    elif compression in _JPEG_XR:
        sizes = _jpeg_xr_sizes(data)
    else:
        with pillow.open_image(_BY_PILLOW[compression], data, job) as image:
            sizes = [image.size]
    for size in sizes:
        job.check_size(*size)
    return max(map(math.prod, sizes), default=0)


def _lerc_samples(data: bytes, page: Any, job: Reading) -> int:
    """A pixel may have any number of samples, so these are counted."""
    bands = lerc_bands(data, _LERC_BYTES_PER_SAMPLE * math.prod(page.chunks) + _LERC_HEADER_BYTES)
    for band in bands:
        job.check_size(band.width, band.height)
        if band.valid_pixels < band.width * band.height:
            warn("the pixels that the LERC data marks as missing were read as 0")
    return sum(band.width * band.height * band.depth for band in bands)


def _jpeg_xr_sizes(data: bytes) -> list[tuple[int, int]]:
    """Of every codestream in it, wherever its directory points. Alpha may have one of its own."""
    sizes = []
    for flags, fields in _XR_HEADER.findall(data):
        layout = ">HH" if flags[0] & _XR_HAS_SHORT_HEADER else ">II"
        width, height = struct.unpack_from(layout, fields)
        sizes.append((width + 1, height + 1))
    return sizes
