"""Radiance pictures (.hdr): three 8-bit mantissas and a shared exponent."""

import math
import re
from typing import Any

import numpy as np

from ..._support.bands import for_each_band
from ..._support.messages import warn
from ...colour import primaries
from ...colour.spaces import with_primaries
from ...errors import DecodeError, UnsupportedError
from ..fitting.capabilities import as_rgb
from ..fitting.colours import Clipping
from ..jobs import Reading, Writing, quoted
from ..picture import Array, Picture
from . import runs

SIGNATURE = re.compile(rb"^(?:\xef\xbb\xbf)? *(?:#\?|FORMAT *= *32-bit_rle_)", re.M)
AXIS = rb"([-+])([XY])[ \t]*(\d{1,10})"
RESOLUTION = re.compile(rb"^[ \t]*%b[ \t]*%b[ \t\r]*\n" % (AXIS, AXIS), re.M)
# A tab marks a line quoted from the header of an input picture: it does not apply to this one.
VARIABLE = re.compile(rb"^ *([A-Z]+)[ \t]*=(.*)", re.M)
# What Radiance writes when it knows no better; other programs take it as ordinary RGB.
NOMINAL_PRIMARIES = (0.64, 0.33, 0.29, 0.60, 0.15, 0.06, 1 / 3, 1 / 3)

STEPS = np.ldexp(np.arange(256) > 0, np.arange(256) - 136, dtype=np.float32)  # by exponent byte
LARGEST = 255 * 2.0**119


def recognises(data: bytes) -> bool:
    # Some tools put lines of their own before the signature.
    return SIGNATURE.search(data[:4096].partition(b"\0")[0]) is not None


def read(job: Reading) -> Picture:
    resolution = RESOLUTION.search(job.data)
    if not resolution or resolution[2] == resolution[5]:
        raise DecodeError("the Radiance header has no resolution line such as '-Y 480 +X 640'")
    variables: dict[bytes, list[bytes]] = {}
    for name, value in VARIABLE.findall(job.data, 0, resolution.start()):
        variables.setdefault(name, []).append(value.strip())
    source = _primaries(variables)
    rows, columns = int(resolution[3]), int(resolution[6])
    job.check_size(*((columns, rows) if resolution[2] == b"Y" else (rows, columns)))
    rgbe = _upright(runs.decode(job.data, resolution.end(), rows, columns), resolution)
    pixels = np.multiply(rgbe[..., :3], STEPS[rgbe[..., 3:]], order="C")
    _undo_exposure(pixels, variables, job)
    if abs((aspect := _product(variables, b"PIXASPECT", 1)[0]) - 1) > 1e-3:
        warn(f"the pixel aspect ratio of {aspect:.4g} was not applied")
    return Picture(
        pixels, colour_space=None if source == primaries.REC709 else with_primaries(source)
    )


def write(picture: Picture, job: Writing) -> bytes:
    pixels = picture.pixels
    clipping = Clipping(LARGEST)

    def coded(rows: slice) -> tuple[bytes, Any]:
        rgb = as_rgb(clipping(pixels[rows]))
        rgbe = _as_rgbe(rgb)
        return runs.encode(rgbe), np.count_nonzero(rgbe[..., :3] * STEPS[rgbe[..., 3:]] != rgb)

    parts, counts = zip(*for_each_band(pixels.shape, coded, job.threads), strict=True)
    clipping.warn()
    if rounded := sum(counts):
        warn(f"{rounded} samples were rounded to Radiance's 8-bit mantissas")
    header = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y %d +X %d\n" % pixels.shape[:2]
    return b"".join([header, *parts])


def _as_rgbe(rgb: Array) -> Array:
    brightest = np.maximum(np.maximum(rgb[..., 0], rgb[..., 1]), rgb[..., 2])
    fraction, exponent = np.frexp(brightest)
    exponent += 128 + (fraction >= 255.5 / 256)  # such a mantissa would round up to 256
    exponent[(brightest == 0) | (exponent < 1)] = 0
    step = STEPS[exponent][..., None]
    rgbe = np.empty((*brightest.shape, 4), np.uint8)
    rgbe[..., :3] = np.rint(rgb / np.where(step > 0, step, np.float32(1)))
    rgbe[..., 3] = exponent
    return rgbe


def _upright(rgbe: Array, resolution: re.Match[bytes]) -> Array:
    """Y points up and X right; the first axis named is the one that changes between scanlines."""
    signs = {resolution[2]: resolution[1], resolution[5]: resolution[4]}
    if resolution[2] == b"X":
        rgbe = rgbe.transpose(1, 0, 2)
    return rgbe[:: 1 if signs[b"Y"] == b"-" else -1, :: 1 if signs[b"X"] == b"+" else -1]


def _numbers(name: bytes, value: bytes, count: int) -> tuple[float, ...]:
    try:
        numbers = tuple(map(float, value.partition(b"#")[0].split()[:count]))
    except ValueError:
        numbers = ()
    if len(numbers) < count or not all(map(math.isfinite, numbers)):
        raise DecodeError(f"the Radiance header has {name.decode()}={quoted(value)}")
    return numbers


def _product(variables: dict[bytes, list[bytes]], name: bytes, count: int) -> list[float]:
    """These variables accumulate, a line for each program. Real files carry meaningless zeros."""
    lines = [_numbers(name, value, count) for value in variables.get(name, [])]
    return [math.prod(line[i] or 1.0 for line in lines) for i in range(count)]


def _primaries(variables: dict[bytes, list[bytes]]) -> primaries.Primaries:
    encoding = variables.get(b"FORMAT", [b"32-bit_rle_rgbe"])[-1]
    if encoding.lower().startswith(b"32-bit_rle_xyze"):
        return primaries.XYZ
    if not encoding.lower().startswith(b"32-bit_rle_rgbe"):
        raise UnsupportedError(f"the Radiance FORMAT {quoted(encoding)} is neither RGBE nor XYZE")
    if b"PRIMARIES" not in variables:
        return primaries.REC709
    stated = _numbers(b"PRIMARIES", variables[b"PRIMARIES"][-1], 8)
    unknown = not any(stated) or primaries.same(stated, NOMINAL_PRIMARIES)
    return primaries.REC709 if unknown else stated


def _undo_exposure(pixels: Array, variables: dict[bytes, list[bytes]], job: Reading) -> None:
    (exposure,) = _product(variables, b"EXPOSURE", 1)
    factors = [exposure * correction for correction in _product(variables, b"COLORCORR", 3)]
    if factors == [1, 1, 1]:
        return
    spelled = " ".join(
        f"{factor:.6g}" for factor in (factors[:1] if len({*factors}) == 1 else factors)
    )
    if not all(1e-37 < factor < 1e37 for factor in factors):
        raise DecodeError(f"the Radiance header gives an EXPOSURE of {spelled}")
    if job.keep_samples:
        warn(f"the samples were kept, not divided by their EXPOSURE of {spelled}")
        return
    warn(f"the samples were divided by their EXPOSURE of {spelled}")
    pixels /= np.array(factors, np.float32)
