"""A chunk as a JPEG XT file of data, and back. The file's comment names the chunk's type."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

import xtcore
from xtcore._plugin_api import MAX_PIXELS, REENCODING, count_inexact

from . import layout
from .appendix import SIGNATURE, Appendix, split_off
from .values import Mark, common_range, is_on_grid, likely_fill_values, marks_of, on_grid, without

_COMMENT = "Zarr chunk of {}"
_STATED_TYPE = re.compile(rb"Zarr chunk of ([<>|](?:u1|u2|i2|f2|f4|f8))")
_WITH_APPENDIX = b"Zarr chunk with an appendix"
_MOST_SAMPLES = 8 * MAX_PIXELS  # the planes of the largest chunk of complex doubles
_NOT_FINITE = [np.nan, np.inf, -np.inf]


def checked_settings(
    quality: int | None, max_error: int | None, effort: int | None
) -> dict[str, int]:
    """Those that were given. A wrong one fails here, and not when the first chunk is written."""
    given = {"quality": quality, "max_error": max_error, "effort": effort}
    settings = {name: value for name, value in given.items() if value is not None}
    if quality is not None and max_error is not None:
        raise ValueError("quality cannot be combined with max_error")
    REENCODING.checked(settings)
    return {name: int(value) for name, value in settings.items()}


def check_type(dtype: np.dtype[Any]) -> None:
    if dtype.hasobject or dtype.kind == "T":
        raise ValueError(f"JPEG XT cannot hold values of any length, as those of {dtype} are")


def encode_chunk(chunk: NDArray[Any], settings: dict[str, Any], fill_value: Any = None) -> bytes:
    """Of any shape and type. `fill_value` is None if it is not known."""
    check_type(chunk.dtype)
    effort = {"effort": settings.get("effort")}
    if chunk.dtype.kind in "iuf" and "quality" in settings:
        return _at_quality(chunk, fill_value, settings) or _exactly(chunk, fill_value, effort)
    if chunk.dtype.kind in "iuf" and settings.get("max_error"):
        near = _within_error(chunk, fill_value, settings["max_error"], effort)
        if near and settings.get("effort") == 1:
            return near
        # Rounding adds noise to smooth data, and gains nothing on data that has a grid of its own.
        return min(filter(None, [near, _exactly(chunk, fill_value, effort)]), key=len)
    return _exactly(chunk, fill_value, effort)


def _fill_marks(chunk: NDArray[Any], fill_value: Any) -> list[Mark]:
    return marks_of(chunk, likely_fill_values(chunk) if fill_value is None else [fill_value])


def _lossy_marks(chunk: NDArray[Any], fill_value: Any) -> list[Mark]:
    """For all that must not change."""
    marks = _fill_marks(chunk, fill_value)
    if chunk.dtype.kind != "f":
        return marks
    return [mark for mark in marks if np.isfinite(mark.value)] + marks_of(chunk, _NOT_FINITE)


def _exactly(chunk: NDArray[Any], fill_value: Any, options: dict[str, Any]) -> bytes:
    if (samples := _as_samples(chunk)) is not None:
        return _file(chunk, samples, [], options)
    if chunk.dtype.kind in "iuf":  # a fill value such as -9999.0 may be all that does not fit
        marks = [mark for mark in _fill_marks(chunk, fill_value) if _is_too_wide(mark.value)]
        if marks and (samples := _as_samples(without(chunk, marks))) is not None:
            return _file(chunk, samples, marks, options)
    return _file(chunk, layout.as_planes(chunk), [], options, has_planes=True)


def _is_too_wide(value: Any) -> bool:
    return bool(np.isfinite(value)) and _as_samples(np.array([value])) is None


def _at_quality(chunk: NDArray[Any], fill_value: Any, options: dict[str, Any]) -> bytes | None:
    """None for integers that do not fit in 16 bits."""
    marks = _lossy_marks(chunk, fill_value)
    rest = without(chunk, marks)
    samples = rest if rest.dtype.kind == "f" else _as_samples(rest)
    return None if samples is None else _file(chunk, samples, marks, options)


def _within_error(
    chunk: NDArray[Any], fill_value: Any, max_error: int, options: dict[str, Any]
) -> bytes | None:
    """None for values that have no grid, as they fit neither in 16 bits nor in half floats."""
    marks = _lossy_marks(chunk, fill_value)
    marks = [mark for mark in marks if not is_on_grid(mark.value, max_error)]
    samples = _as_samples(without(chunk, marks))
    if samples is None or samples.itemsize > 2:
        return None
    rounded, ends = on_grid(samples, max_error, chunk.dtype)
    # The encoder finds the grid by itself, but only if no sample lies off it.
    end_marks = marks_of(rounded, ends)
    return _file(chunk, without(rounded, end_marks), end_marks + marks, options)


def _as_samples(chunk: NDArray[Any]) -> NDArray[Any] | None:
    """The same values in a type that lossless coding takes, if there is one."""
    if chunk.dtype.kind == "f" and chunk.itemsize <= 8:
        return _as_float_samples(chunk)
    if chunk.dtype.kind not in "biu":
        return None
    if chunk.dtype.type in (np.uint8, np.uint16, np.int16):
        return chunk.astype(chunk.dtype.newbyteorder("="), copy=False)
    low, high = int(chunk.min()), int(chunk.max())
    for dtype in np.uint8, np.uint16, np.int16:
        if np.iinfo(dtype).min <= low and high <= np.iinfo(dtype).max:
            return chunk.astype(dtype)
    return None


def _as_float_samples(chunk: NDArray[Any]) -> NDArray[Any] | None:
    def holds(narrow: NDArray[Any]) -> bool:
        return narrow.astype(chunk.dtype).tobytes() == chunk.tobytes()

    with np.errstate(all="ignore"):
        # Doubles are decoded by way of float32, which makes a signalling NaN quiet.
        if chunk.itemsize == 8 and not holds(chunk.astype(np.float32)):
            return None
        if holds(halves := chunk.astype(np.float16)):
            return halves
        # The encoder scales what lies beyond the range of halves.
        is_scalable = np.isinf(halves).any() and not count_inexact(layout.as_image(chunk))
    return chunk if is_scalable else None


def _file(
    chunk: NDArray[Any],
    samples: NDArray[Any],
    marks: list[Mark],
    options: dict[str, Any],
    has_planes: bool = False,
) -> bytes:
    image = layout.as_image(samples)
    comment = _COMMENT.format(chunk.dtype.str).encode()
    is_whole = image.size == chunk.size and not (marks or has_planes)
    appendix = b""
    if not (is_whole and _STATED_TYPE.fullmatch(comment)):
        comment = _WITH_APPENDIX
        appendix = Appendix(chunk.dtype, chunk.size, has_planes, marks).pack()
    # Zarr and dask run several chunks at once.
    data = xtcore.encode(image, colour_space="data", comment=comment, threads=1, **options)
    return data + appendix


def decode_chunk(data: bytes, shape: tuple[int, ...] | None = None) -> NDArray[Any]:
    """In the type that the chunk had. With a `shape`, the chunk must have as many values."""
    size = MAX_PIXELS if shape is None else math.prod(shape)
    if data.endswith(SIGNATURE):
        chunk = _completed(*split_off(data, size))
    else:
        file = xtcore.open(data, max_pixels=size)
        if file.info.comment == _WITH_APPENDIX:
            raise xtcore.DecodeError("the appendix of the Zarr chunk is missing or damaged")
        stated = _STATED_TYPE.fullmatch(file.info.comment or b"")
        chunk = file.decode(dtype=stated and stated[1].decode(), threads=1)
    if shape is not None and chunk.size != size:
        raise xtcore.DecodeError(f"an image of {chunk.shape} is no chunk of {shape}")
    return chunk if shape is None else chunk.reshape(shape)


def _completed(jpeg: bytes, appendix: Appendix) -> NDArray[Any]:
    dtype = appendix.dtype
    count = appendix.size * (layout.plane_count(dtype) if appendix.has_planes else 1)
    file = xtcore.open(jpeg, max_pixels=min(layout.largest_image(count), _MOST_SAMPLES))
    if file.size < count or not (appendix.has_planes or dtype.kind in "biuf"):
        raise xtcore.DecodeError(f"an image of {file.shape} does not fit its Zarr chunk's appendix")
    samples = file.decode(threads=1).reshape(-1)[:count]
    if appendix.has_planes:
        return layout.from_planes(samples, dtype)
    if dtype.kind in "iu" and samples.dtype.kind in "iu":  # lossy coding may overshoot
        samples = samples.clip(*common_range(dtype, samples.dtype))
    chunk = samples.astype(dtype, copy=False)
    for value, places in appendix.marks:
        chunk[places] = value
    return chunk
