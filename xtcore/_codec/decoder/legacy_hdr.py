"""Legacy JPEG-HDR, by Ward and Simmons: a tone-mapped JPEG times a grey image of ratios."""

import math
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import DecodeError, TruncatedError, UnsupportedError
from ..codestream.gate import opened_by_pillow
from ..codestream.segments import END_MARKER
from ..container.file import Container
from . import legacy_ratios
from .groups import read_groups

_NUMBERS = ("ln0", "ln1", "s2n", "alp", "bet", "cor")
_FIRST = re.compile(
    rb"HDR_RI\s*ver=\s*(\d{1,9})"
    + b"".join(rb"[\s,]*%b=\s*([-+.\deE]{1,40})" % name.encode() for name in _NUMBERS)
)
_LATER = re.compile(rb"HDR_RI\s*ext=\s*(\d{1,9})")
_POST_CORRECTED, _BAND_PIXELS = 2, 2**16
_LUMINANCE = np.array([0.2126, 0.7152, 0.0722])


class Header(NamedTuple):
    version: int
    lowest: float  # the natural logarithm of the ratio at code 0
    highest: float
    nits: float  # cd/m² for a sample of 1; 0 if unknown
    alpha: float  # these two desaturated the base
    beta: float
    correction: float


def is_legacy(container: Container) -> bool:
    return container.one("SPEC") is None and bool(container.legacy_segments)


def _payloads(container: Container) -> list[bytes]:
    return [segment.payload(container.stream) for segment in container.legacy_segments]


def read_header(container: Container) -> Header:
    found = _FIRST.match(_payloads(container)[0])
    try:
        header = Header(int(found[1]), *map(float, found.groups()[1:])) if found else None
    except ValueError:
        header = None
    if header is None:
        raise DecodeError(f"JPEG-HDR: the header does not give ver, {', '.join(_NUMBERS)}")
    if header.version >= 20:
        raise UnsupportedError(f"JPEG-HDR of version {header.version / 10} is not supported")
    if not -80 < header.lowest < header.highest < 80:
        raise DecodeError(f"JPEG-HDR: the ratios run from e^{header.lowest} to e^{header.highest}")
    if not (1e-3 < header.alpha < 1e3 and 1e-2 < header.beta < 1e2 and 0 <= header.nits < math.inf):
        raise DecodeError("JPEG-HDR: alp, bet or s2n is out of range")
    return header


def read_ratio_image(container: Container) -> Container:
    """It and the base are checked as far as they can be without decoding."""
    parts = []
    for number, payload in enumerate(_payloads(container)):
        found = _LATER.match(payload)
        if number and not (found and int(found[1]) == number):
            raise TruncatedError(f"JPEG-HDR: segment {number} of the ratio image is missing")
        parts.append(payload.partition(b"\0")[2])
    base_frame = read_groups(container)[0].base.frame
    if base_frame.precision != 8 or container.is_rgb:
        raise DecodeError("JPEG-HDR: the base is not YCbCr of 8 bits")
    try:
        ratios = Container(b"".join(parts))
        frame = read_groups(ratios)[0].visible_base().frame
    except DecodeError as error:
        raise type(error)(f"JPEG-HDR ratios: {str(error).removeprefix('base: ')}") from None
    is_larger = frame.width > base_frame.width or frame.height > base_frame.height
    if is_larger or frame.precision != 8 or len(frame.sampling) != 1:
        raise DecodeError("JPEG-HDR: the ratio image is not 8-bit grey, or is larger than the base")
    return ratios


def decode(container: Container) -> NDArray[np.float32]:
    """(H, W, 1 or 3) linear light in the primaries of Rec. 709. Some colours lie outside them."""
    header, codes = read_header(container), _planes(read_ratio_image(container))[..., 0]
    base = _planes(container)
    if header.correction == _POST_CORRECTED and codes.shape[1] < base.shape[1]:
        codes = legacy_ratios.post_corrected(codes, base[..., 0])
    elif codes.shape != base.shape[:2]:
        codes = legacy_ratios.enlarged(codes, base.shape[:2], is_first_version=header.version == 10)
    span = header.highest - header.lowest
    ratios = np.exp(header.lowest + (np.arange(256) + 0.5) * span / 256)
    light, rows = np.empty(base.shape, np.float32), _BAND_PIXELS // base.shape[1] + 1
    for top in range(0, len(base), rows):
        band = _linear(base[top : top + rows], header) * ratios[codes[top : top + rows], None]
        light[top : top + rows] = band.clip(-1e38, 1e38)
    return light


def _planes(container: Container) -> NDArray[np.uint8]:
    """By libjpeg, as the format's own library does. One 8-bit step in the shadows is 10 % of the
    light, and JPEG XT's inverse DCT and upsampling would often give another.
    """
    frame = container.frame
    try:
        image = opened_by_pillow(container.data + END_MARKER, frame.width * frame.height)
        if image.size != (frame.width, frame.height):
            raise ValueError("the frame header is ambiguous")
        image.draft("YCbCr", None)
        image.load()
        return np.asarray(image).reshape(frame.height, frame.width, len(frame.sampling))
    except Exception as error:  # Pillow has no one error for bad data
        raise DecodeError(f"JPEG-HDR: a picture cannot be decoded: {error!a}") from None


def _linear(ycbcr: NDArray[np.uint8], header: Header) -> NDArray[Any]:
    """Samples beyond 0 to 255 are not clipped: they carry the colours outside the gamut."""
    samples = ycbcr.astype(np.int32)
    if samples.shape[2] == 3:
        u, v = samples[..., 1] - 128, samples[..., 2] - 128
        offsets = np.dstack([91881 * v, -22553 * u - 46818 * v, 116130 * u]) >> 16
        samples = samples[..., :1] + offsets
    sizes = np.arange(512)
    table = np.where(sizes <= 10, sizes / (256 * 12.92), ((sizes / 256 + 0.055) / 1.055) ** 2.4)
    light = np.copysign(table[np.abs(samples)], samples)
    has_beta = abs(header.beta - 1) > 1e-4
    if light.shape[2] == 1 or not (has_beta or abs(header.alpha - 1) > 1e-4):
        return light
    luminance = (light @ _LUMINANCE)[..., None]
    depth = luminance - light.min(axis=2, keepdims=True)
    applies = (luminance > 1e-10) & ((depth > 1e-4) | (not has_beta))
    with np.errstate(all="ignore"):
        gain = (depth / (header.alpha * luminance)) ** (1 / header.beta - 1) / header.alpha
        return np.where(applies, luminance + np.minimum(gain, 1e30) * (light - luminance), light)
