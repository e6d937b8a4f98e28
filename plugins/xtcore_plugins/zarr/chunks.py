"""A chunk of any shape as one image, and back. Its comment names the chunk's type."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

import xtcore
from xtcore._plugin_api import MAX_PIXELS

_COMMENT = "Zarr chunk of {}"
_STATED_TYPE = re.compile(rb"Zarr chunk of ([<>|](?:u1|u2|i2|f2|f4|f8))")


def checked_settings(
    quality: int | None, max_error: int | None, effort: int | None
) -> dict[str, int]:
    """Those that were given. A wrong one fails here, and not when the first chunk is written."""
    given = {"quality": quality, "max_error": max_error, "effort": effort}
    settings = {name: value for name, value in given.items() if value is not None}
    if quality is not None and max_error is not None:
        raise ValueError("quality cannot be combined with max_error")
    encode_chunk(np.zeros((1, 1), np.uint8), settings)
    return {name: int(value) for name, value in settings.items()}


def encode_chunk(chunk: NDArray[Any], settings: dict[str, Any]) -> bytes:
    """A last axis of up to 4 beside two others is the channels. Further axes are stacked down."""
    options: Any = {"lossless": not settings.keys() & {"quality", "max_error"}, **settings}
    has_channels = chunk.ndim > 2 and chunk.shape[-1] <= 4
    row = chunk.shape[-2:] if has_channels else chunk.shape[-1:] or (1,)
    comment = _COMMENT.format(chunk.dtype.str)
    # Zarr and dask run several chunks at once.
    return xtcore.encode(chunk.reshape(-1, *row), comment=comment, threads=1, **options)


def decode_chunk(data: Any, shape: tuple[int, ...] | None = None) -> NDArray[Any]:
    """In the type that the chunk had. With a `shape`, the image must have as many samples."""
    file = xtcore.open(data, max_pixels=MAX_PIXELS if shape is None else math.prod(shape))
    if shape is not None and file.size != math.prod(shape):
        raise xtcore.DecodeError(f"an image of {file.shape} is no chunk of {shape}")
    stated = _STATED_TYPE.fullmatch(file.info.comment or b"")
    image = file.decode(dtype=stated and stated[1].decode(), threads=1)
    return image if shape is None else image.reshape(shape)
