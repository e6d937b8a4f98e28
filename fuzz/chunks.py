"""Zarr's chunks: any values must keep their promises, and any appendix must be read or refused."""

import struct
import zlib
from contextlib import suppress

import atheris
import numpy as np
from synthetic import half_codes

import xtcore
from xtcore_plugins.zarr.appendix import SIGNATURE
from xtcore_plugins.zarr.chunks import decode_chunk, encode_chunk

TYPES = ["?", "u1", "i1", "u2", ">u2", "i2", "i4", "u8", "f2", ">f2", "f4", "f8", "c8", "S3"]
SETTINGS = [{}, {"quality": 50}, *({"max_error": n} for n in (1, 2, 7, 300, 65535))]
HOSTS = [
    encode_chunk(np.float32([[-9999, 1, 2], [3, 4, -9999]]), {}),
    encode_chunk(np.float64([0.1, 0.2]), {}),
    encode_chunk(np.int8([[-128, 5, 127]]), {"max_error": 2}),
]


def target(data):
    if data and data[0] % 2:
        with_appendix(HOSTS[data[0] // 2 % len(HOSTS)], data[1:])
    else:
        written_twice(atheris.FuzzedDataProvider(data[1:]))


def parts(chunk):
    """The JPEG, and the content of the appendix."""
    start = len(chunk) - 8 - struct.unpack(">I", chunk[-8:-4])[0]
    return chunk[:start], zlib.decompress(chunk[start:-8])


def with_appendix(host, content):
    packed = zlib.compress(content)
    with suppress(xtcore.DecodeError):
        decode_chunk(parts(host)[0] + packed + struct.pack(">I", len(packed)) + SIGNATURE, (2, 3))


def written_twice(source):
    dtype = np.dtype(source.PickValueInList(TYPES))
    settings = source.PickValueInList(SETTINGS) | {"effort": source.ConsumeIntInRange(1, 2)}
    shape = [source.ConsumeIntInRange(1, 6) for _ in range(source.ConsumeIntInRange(0, 3))]
    narrow = np.dtype(
        source.PickValueInList([dtype, "u1", "i2", "f2"][: 4 if dtype.kind == "f" else 3])
    )
    knows_fill = source.ConsumeBool()
    bits = source.ConsumeBytes(source.remaining_bytes()).ljust(narrow.itemsize, b"\1")
    values = np.frombuffer(
        bits, "u1" if narrow.kind == "b" else narrow, len(bits) // narrow.itemsize
    )
    with np.errstate(all="ignore"):
        chunk = np.resize(values, shape).astype(dtype)
    fill_value = chunk.flat[0] if knows_fill else None
    found = chunk
    for _ in range(2):
        found = decode_chunk(encode_chunk(found, settings, fill_value), chunk.shape)
        check(chunk, found, settings, fill_value)


def check(chunk, found, settings, fill_value):
    assert found.dtype.type == chunk.dtype.type
    found = found.astype(chunk.dtype)
    if chunk.dtype.kind not in "iuf" or settings.keys() == {"effort"}:
        assert found.tobytes() == chunk.tobytes()
        return
    with np.errstate(all="ignore"):
        is_kept = ~np.isfinite(chunk) | (chunk == fill_value)
        assert np.array_equal(found[is_kept], chunk[is_kept], equal_nan=True)
        old, new = chunk[~is_kept], found[~is_kept]
        if chunk.dtype.kind == "f":
            old, new = half_codes(old.astype("f2")), half_codes(new.astype("f2"))
    errors = [abs(one - other) for one, other in zip(old.tolist(), new.tolist(), strict=True)]
    assert "quality" in settings or max(errors, default=0) <= settings["max_error"]


def seeds():
    rng = np.random.default_rng(0)
    appendices = [bytes([2 * n + 1]) + parts(host)[1] for n, host in enumerate(HOSTS)]
    return appendices + [b"\0" + rng.bytes(100) for _ in range(40)]
