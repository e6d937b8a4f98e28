"""What a chunk needs beyond its image. It follows the JPEG, and docs/format.md has its layout."""

import re
import struct
import zlib
from typing import Any, NamedTuple

import numpy as np

import xtcore

from .values import Mark

SIGNATURE = b"xZAR"
_END = struct.Struct(">I4s")  # the length of the compressed part, and the signature
_HEADER = struct.Struct(">BBBQ32s")  # version, has planes, marks, values, type
_VERSION = 1
_MOST_MARKS = 16
_TYPE = re.compile(rb"[<>|][biufcmMSUV]\d{1,6}(\[\w+\])?")


class Appendix(NamedTuple):
    dtype: np.dtype[Any]  # of the chunk
    size: int  # its number of values
    has_planes: bool
    marks: list[Mark]

    def pack(self) -> bytes:
        name = self.dtype.str.encode()
        parts = [_HEADER.pack(_VERSION, self.has_planes, len(self.marks), self.size, name)]
        for value, places in self.marks:
            parts += np.array(value, self.dtype).tobytes(), np.packbits(places).tobytes()
        packed = zlib.compress(b"".join(parts))
        return packed + _END.pack(len(packed), SIGNATURE)


def split_off(data: bytes, most_values: int) -> tuple[bytes, Appendix]:
    """The JPEG and its appendix. Deflate's own checksum covers that."""
    try:
        length, signature = _END.unpack(data[-_END.size :])
        start = len(data) - _END.size - length
        if signature != SIGNATURE or start < 0:
            raise ValueError("it is missing")
        return data[:start], _parsed(data[start : -_END.size], most_values)
    except (struct.error, zlib.error, ValueError, TypeError) as error:
        raise xtcore.DecodeError(f"the appendix of the Zarr chunk is damaged: {error}") from None


def _parsed(packed: bytes, most_values: int) -> Appendix:
    inflater = zlib.decompressobj()
    header = inflater.decompress(packed, _HEADER.size)
    version, has_planes, count, size, name = _HEADER.unpack(header)
    if version > _VERSION:
        raise ValueError(f"it has the version {version}")
    name = name.rstrip(b"\0")
    if not _TYPE.fullmatch(name):
        raise ValueError("it names no type")
    dtype = np.dtype(name.decode())
    is_number = dtype.kind in "iuf"
    if not 0 < size <= most_values or count > _MOST_MARKS * is_number or not dtype.itemsize:
        raise ValueError(f"it has {size} values and {count} marks")
    each = dtype.itemsize + -(-size // 8)
    body = inflater.decompress(inflater.unconsumed_tail, count * each + 1)
    if len(body) != count * each or not inflater.eof:
        raise ValueError("its length is wrong")
    marks = []
    for start in range(0, len(body), each):
        bits = np.frombuffer(body, np.uint8, each - dtype.itemsize, start + dtype.itemsize)
        places = np.unpackbits(bits, count=size).view(bool)
        marks.append(Mark(np.frombuffer(body, dtype, 1, start)[0], places))
    return Appendix(dtype, size, bool(has_planes), marks)
