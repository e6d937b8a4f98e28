"""PNM (PBM, PGM and PPM, binary or plain) and PFM, which share a kind of text header."""

import io
import math
import re

import numpy as np

from .._support.bands import bands_of
from .._support.messages import warn
from ..errors import DecodeError, TruncatedError
from .fitting.capabilities import rescaled
from .jobs import Reading, Writing, quoted
from .picture import Array, Picture

PNM_SIGNATURE = re.compile(rb"(?:\xef\xbb\xbf)?P([1-6])(?=[\s#])")
PFM_SIGNATURE = re.compile(rb"(?:\xef\xbb\xbf)?P([Ff])(?=[\s#])")
COMMENT = re.compile(rb"#[^\r\n]*")
TOKEN = re.compile(rb"#[^\r\n]*|([^\s#]+)")
REST_OF_LINE = re.compile(rb"[ \t]*(?:#[^\r\n]*)?\r?\n")


def read_pnm(job: Reading) -> Picture:
    kind, fields, end = _header(job.data, PNM_SIGNATURE)
    shape = _shape(fields, kind in b"36", job)
    if kind in b"14":
        ink = _plain_bits(job, end, shape) if kind == b"1" else _packed_bits(job, end, shape)
        return Picture(np.where(ink, np.uint8(0), np.uint8(255)))
    maxval = _integer(fields[2], "maxval")
    if not 0 < maxval < 2**16:
        raise DecodeError(f"the PNM maxval {maxval} is not within 1 to 65535")
    if kind in b"23":
        samples = _plain_samples(job, end, shape)
    else:
        samples = _raster(job, end, shape, "u1" if maxval < 256 else ">u2")
    if samples.max() > maxval:
        raise DecodeError(f"the PNM sample {samples.max()} exceeds the maxval {maxval}")
    bits = max(maxval.bit_length(), 8)
    if maxval != 2**bits - 1:
        warn(f"samples of maxval {maxval} were scaled to {bits} bits")
        samples = rescaled(samples, maxval, bits)
    return Picture(samples.astype(np.uint8 if bits == 8 else np.uint16), bits)


def write_pnm(picture: Picture, job: Writing) -> bytes:
    height, width = picture.pixels.shape[:2]
    header = b"P%d\n%d %d\n%d\n" % (5 if picture.channels == 1 else 6, width, height, picture.peak)
    return _file(header, picture.pixels, "u1" if picture.bits == 8 else ">u2")


def read_pfm(job: Reading) -> Picture:
    kind, fields, end = _header(job.data, PFM_SIGNATURE)
    shape = _shape(fields, kind == b"F", job)
    try:
        scale = float(fields[2])
    except ValueError:
        scale = 0
    if not 0 < abs(scale) < math.inf:
        raise DecodeError(f"the PFM scale {quoted(fields[2])} gives no byte order")
    if abs(scale) != 1:
        warn(f"the PFM scale of {abs(scale):g} was not applied")
    samples = _raster(job, end, shape, "<f4" if scale < 0 else ">f4")
    return Picture(samples[::-1] if job.pfm_rows == "bottom-first" else samples)


def write_pfm(picture: Picture, job: Writing) -> bytes:
    height, width = picture.pixels.shape[:2]
    header = b"%b\n%d %d\n-1.0\n" % (b"Pf" if picture.channels == 1 else b"PF", width, height)
    rows = picture.pixels[::-1] if job.pfm_rows == "bottom-first" else picture.pixels
    return _file(header, rows, "<f4")


def _file(header: bytes, pixels: Array, dtype: str) -> bytes:
    (stream := io.BytesIO()).write(header)
    for rows in bands_of(pixels.shape):
        stream.write(pixels[rows].astype(dtype).tobytes())
    return stream.getvalue()  # which makes no copy


def _header(data: bytes, signature: re.Pattern[bytes]) -> tuple[bytes, list[bytes], int]:
    """The character after the P, the header's fields, and where the last of them ends."""
    magic = signature.match(data)
    if not magic:
        raise DecodeError(f"the file begins with {quoted(data[:3])}, which is not PNM or PFM")
    fields = []
    for token in TOKEN.finditer(data, magic.end()):
        if token[1]:
            fields.append(token[1])
            if len(fields) == (2 if magic[1] in b"14" else 3):
                return magic[1], fields, token.end()
    raise TruncatedError("the file ends within its header")


def _integer(field: bytes, name: str) -> int:
    if not field.isdigit() or len(field) > 18:
        raise DecodeError(f"the header's {name} is {quoted(field)}")
    return int(field)


def _shape(fields: list[bytes], is_colour: bool, job: Reading) -> tuple[int, ...]:
    width, height = _integer(fields[0], "width"), _integer(fields[1], "height")
    job.check_size(width, height)
    return (height, width, 3) if is_colour else (height, width)


def _raster(job: Reading, end: int, shape: tuple[int, ...], dtype: str) -> Array:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    start = _raster_start(job.data, end, size)
    _check_count(max(len(job.data) - start, 0), size, "bytes")
    if rest := job.data[start + size :].strip():
        warn(f"{len(rest)} bytes after the first image were left out")
    return np.frombuffer(job.data, dtype, math.prod(shape), start).reshape(shape)


def _raster_start(data: bytes, end: int, size: int) -> int:
    """One white-space byte should end the header. Real files have more, and so may a raster."""
    start = end + 1
    latest = len(data) - size
    line = REST_OF_LINE.match(data, end)
    if line and (line.end() <= latest or b"\r\n" in data[:end] or data[end] == ord("#")):
        start = line.end()
    # Spare bytes are blank lines before the raster if they cannot be blank lines after it.
    spare = data[start : max(latest, 0)]
    is_blank = spare.endswith(b"\n") and not COMMENT.sub(b"", spare).strip()
    return latest if is_blank and data[start + size :].strip() else start


def _packed_bits(job: Reading, end: int, shape: tuple[int, ...]) -> Array:
    height, width = shape
    return np.unpackbits(_raster(job, end, (height, -(-width // 8)), "u1"), axis=1, count=width)


def _plain_bits(job: Reading, end: int, shape: tuple[int, ...]) -> Array:
    digits = COMMENT.sub(b"", job.data[end:]).translate(None, b" \t\n\v\f\r")
    if stray := digits[: math.prod(shape)].translate(None, b"01"):
        raise DecodeError(f"the PBM raster holds {quoted(stray, 10)}")
    return _first_image(np.frombuffer(digits, np.uint8) == ord("1"), shape, job)


def _plain_samples(job: Reading, end: int, shape: tuple[int, ...]) -> Array:
    text = COMMENT.sub(b"", job.data[end:])
    if stray := re.search(rb"[^\d\s]|\d{10}", text):
        raise DecodeError(f"the PNM raster holds {quoted(stray[0])}")
    return _first_image(np.fromstring(text.strip(), np.uint32, sep=" "), shape, job)


def _first_image(samples: Array, shape: tuple[int, ...], job: Reading) -> Array:
    count = math.prod(shape)
    _check_count(samples.size, count, "samples")
    if samples.size > count:
        warn(f"{samples.size - count} samples after the first image were left out")
    return samples[:count].reshape(shape)


def _check_count(present: int, needed: int, unit: str) -> None:
    if present < needed:
        raise TruncatedError(f"the file ends after {present} of its raster's {needed} {unit}")
