"""The serializer of an array in Zarr's format 3."""

import asyncio
from dataclasses import dataclass
from typing import Any

import numpy as np
from zarr.abc.codec import ArrayBytesCodec

from . import CODEC_NAME
from .chunks import check_type, checked_settings, decode_chunk, encode_chunk


@dataclass(frozen=True)
class JpegXTCodec(ArrayBytesCodec):  # type: ignore[misc]
    """Lossless, unless `quality` or `max_error` is given. All are as for `xtcore.encode`."""

    quality: int | None = None
    max_error: int | None = None
    effort: int | None = None

    is_fixed_size = False

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "_settings", checked_settings(self.quality, self.max_error, self.effort)
        )

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "JpegXTCodec":
        settings = dict(data.get("configuration", {}))
        settings.pop("id", None)  # which a configuration of numcodecs has
        return cls(**settings)

    def to_dict(self) -> dict[str, Any]:
        return {"name": CODEC_NAME, "configuration": dict(self._settings)}

    def evolve_from_array_spec(self, array_spec: Any) -> "JpegXTCodec":
        """Zarr calls this as an array is created, also for the codecs inside a shard."""
        check_type(_dtype_of(array_spec))
        return self

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: Any) -> int:
        raise NotImplementedError("the size of a chunk depends on its content")

    async def _encode_single(self, chunk_array: Any, chunk_spec: Any) -> Any:
        chunk = chunk_array.as_numpy_array()
        data = await asyncio.to_thread(encode_chunk, chunk, self._settings, chunk_spec.fill_value)
        return chunk_spec.prototype.buffer.from_bytes(data)

    async def _decode_single(self, chunk_bytes: Any, chunk_spec: Any) -> Any:
        chunk = await asyncio.to_thread(decode_chunk, chunk_bytes.to_bytes(), chunk_spec.shape)
        dtype = _dtype_of(chunk_spec)
        chunk = chunk.view(dtype) if dtype.kind == "V" else chunk.astype(dtype, copy=False)
        return chunk_spec.prototype.nd_buffer.from_numpy_array(chunk)


def _dtype_of(spec: Any) -> np.dtype[Any]:
    dtype = spec.dtype  # NumPy's own before Zarr 3.1
    return dtype if isinstance(dtype, np.dtype) else dtype.to_native_dtype()
