"""The numcodecs codec, which is the compressor of an array in Zarr's format 2."""

from typing import Any

from numcodecs.abc import Codec
from numcodecs.compat import ensure_bytes, ensure_ndarray, ndarray_copy

from . import CODEC_NAME
from .chunks import checked_settings, decode_chunk, encode_chunk


class JpegXT(Codec):  # type: ignore[misc]
    """Lossless, unless `quality` or `max_error` is given. All are as for `xtcore.encode`."""

    codec_id = CODEC_NAME

    def __init__(
        self, quality: int | None = None, max_error: int | None = None, effort: int | None = None
    ) -> None:
        self.quality = quality
        self.max_error = max_error
        self.effort = effort
        self._settings = checked_settings(quality, max_error, effort)

    def get_config(self) -> dict[str, Any]:
        return {"id": CODEC_NAME, **self._settings}

    def encode(self, buf: Any) -> bytes:
        chunk = ensure_ndarray(buf)
        # Zarr takes a decoded chunk in the order of its memory.
        is_transposed = chunk.flags.f_contiguous and not chunk.flags.c_contiguous
        return encode_chunk(chunk.T if is_transposed else chunk, self._settings)

    def decode(self, buf: Any, out: Any = None) -> Any:
        return ndarray_copy(decode_chunk(ensure_bytes(buf)), out)
