"""The headers of LERC data (Limited Error Raster Compression), which imagecodecs does not show."""

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from ..._support.messages import argument
from ...errors import DecodeError, TooLargeError
from ..common.libraries import require

_SIGNATURE = b"Lerc2 "
_FIRST_FORMAT = b"CntZImage"
_ZSTANDARD = b"\x28\xb5\x2f\xfd"
# By version: after a checksum, if any, the height, the width, the depth if any, the valid pixels,
# the side of a block, and the bytes of the band.
_VERSION_2 = struct.Struct("<10xiiiii")
_VERSION_3 = struct.Struct("<14xiiiii")
_VERSION_4 = struct.Struct("<14xiiiiii")


class LercBand(NamedTuple):
    width: int
    height: int
    depth: int  # the samples of a pixel
    valid_pixels: int  # the others are masked


def lerc_bands(data: bytes, most_bytes: int) -> list[LercBand]:
    """Of one strip or tile. If it is compressed once more, it may unpack to `most_bytes`."""
    data = _unpacked(data, most_bytes)
    if data.startswith(_FIRST_FORMAT):  # which no writer of TIFF uses
        raise TooLargeError(
            "the size of data in the first format of LERC cannot be checked; "
            f"if you trust the file, lift {argument('max_pixels')}"
        )
    if not data.startswith(_SIGNATURE):
        raise DecodeError("a strip or tile of the TIFF file is not LERC data")
    return list(_bands(data))


def _unpacked(data: bytes, most_bytes: int) -> bytes:
    fault = "the LERC data of a strip or tile is damaged, or unpacks to more than its pixels need"
    try:
        if data.startswith(_ZSTANDARD):
            return bytes(require("imagecodecs", "LERC").zstd_decode(data, out=most_bytes))
        if data.startswith((_SIGNATURE, _FIRST_FORMAT)):
            return data
        inflater = zlib.decompressobj()
        unpacked = inflater.decompress(data, most_bytes)
    except (RuntimeError, zlib.error):
        raise DecodeError(fault) from None
    if not inflater.eof:
        raise DecodeError(fault)
    return unpacked


def _bands(data: bytes) -> Iterator[LercBand]:
    position = 0
    while data.startswith(_SIGNATURE, position):
        version = int.from_bytes(data[position + 6 : position + 10], "little")
        header = _VERSION_4 if version >= 4 else _VERSION_3 if version == 3 else _VERSION_2
        if position + header.size > len(data):
            raise DecodeError("the LERC data ends inside a header")
        height, width, *depth, valid_pixels, _, size = header.unpack_from(data, position)
        band = LercBand(width, height, depth[0] if depth else 1, valid_pixels)
        if min(band.width, band.height, band.depth) < 1 or size < header.size:
            raise DecodeError(f"a LERC header states {width} x {height} pixels in {size} bytes")
        yield band
        position += size
