"""Strips and tiles that are image files of their own, and so state a size of their own."""

import math
from typing import Any

from ..._codec.codestream.segments import header_of
from ..._support.messages import argument
from ...errors import DecodeError, TooLargeError
from .. import pillow
from ..jobs import Reading
from ..jxl.files import checked_header, unpacked

# By TIFF's number of the compression.
_JPEG = (6, 7, 33007, 34892)
_BY_PILLOW = {34933: "PNG", 34927: "WEBP", 50001: "WEBP"}
_BY_PILLOW |= dict.fromkeys((33003, 33004, 33005, 34712), "JPEG2000")
_JPEG_XL = (50002, 52546)
_UNCHECKED = {22610: "JPEG XR", 34934: "JPEG XR", 34887: "LERC", 48124: "Jetraw"}
_FRAME_MARKERS = {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}


def check_embedded_sizes(page: Any, job: Reading) -> None:
    """Their decoders go by that size, whatever the TIFF directory says."""
    if job.max_pixels is None:
        return
    if page.compression in _UNCHECKED:
        raise TooLargeError(
            f"the size of {_UNCHECKED[page.compression]} data in a TIFF file cannot be checked; "
            f"if you trust the file, lift {argument('max_pixels')}"
        )
    if page.compression not in (*_JPEG, *_BY_PILLOW, *_JPEG_XL):
        return
    pieces = list(zip(page.dataoffsets, page.databytecounts, strict=False))
    if sum(length for _, length in set(pieces)) > 2 * len(job.data):  # each of them is parsed
        raise DecodeError("the strips or tiles of the TIFF file overlap")
    sizes = {
        (offset, length): _pixels_of(job.data[offset : offset + length], page.compression, job)
        for offset, length in set(pieces)
        if length
    }
    job.check_samples(sum(sizes.get(piece, 0) for piece in pieces))


def _pixels_of(data: bytes, compression: int, job: Reading) -> int:
    if compression in _JPEG:
        frames = (
            data[s.start + 5 : s.start + 9] for s in header_of(data) if s.marker in _FRAME_MARKERS
        )
        sizes = [
            (int.from_bytes(f[2:], "big") or 1, int.from_bytes(f[:2], "big") or 1) for f in frames
        ]
    elif compression in _JPEG_XL:
        header = checked_header(unpacked(data)[0], job)
        sizes = [(header.width, header.height)]
    else:
        with pillow.open_image(_BY_PILLOW[compression], data, job) as image:
            sizes = [image.size]
    for size in sizes:
        job.check_size(*size)
    return max(map(math.prod, sizes), default=0)
