"""Zarr finds the codec by its entry points, and each chunk is a JPEG."""

import json

import numcodecs
import numpy as np
import pytest
from PIL.JpegImagePlugin import JpegImageFile
from synthetic import integers, scene

import xtcore
from fresh_python import run_python

zarr = pytest.importorskip("zarr", "3", "needs Zarr 3, and so Python 3.11")

STACK = np.stack([integers(12, 50, 70, 1, seed) for seed in range(3)])
FORMATS = {
    2: lambda settings: {"compressors": {"id": "jpegxt", **settings}},
    3: lambda settings: {
        "serializer": {"name": "jpegxt", "configuration": settings},
        "compressors": None,
    },
}


def stored(folder, data, chunks, format, settings=None, **more):
    layout = {"shape": data.shape, "dtype": data.dtype, "chunks": chunks, "zarr_format": format}
    zarr.create_array(folder, **layout, **FORMATS[format](settings or {}), **more)[...] = data
    return zarr.open_array(folder)[...]


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    ("data", "chunks"),
    [
        (STACK, (1, 50, 70)),
        (STACK, (2, 32, 32)),
        (STACK[0, 0], (16,)),
        (STACK.astype("i2") - 1024, (1, 50, 70)),
        (STACK.astype(">u2"), (1, 50, 70)),
        (integers(8, 50, 70, 4), (32, 32, 4)),
        (scene(50, 70)[None], (1, 32, 70, 3)),
        (scene(50, 70).astype("f4"), (50, 70, 1)),
    ],
)
def test_arrays_come_back_exactly(tmp_path, format, data, chunks):
    found = stored(tmp_path, data, chunks, format)
    assert found.dtype.type == data.dtype.type and np.array_equal(found, data)


@pytest.mark.parametrize(("format", "key"), [(2, "1.0.0"), (3, "c/1/0/0")])
def test_a_chunk_is_a_jpeg_that_any_viewer_shows(tmp_path, format, key):
    stored(tmp_path, STACK, (1, 50, 70), format)
    with JpegImageFile(tmp_path / key) as image:
        assert np.corrcoef(np.ravel(image), STACK[1].ravel())[0, 1] > 0.99 and np.ptp(image) > 200
    assert np.array_equal(xtcore.read(tmp_path / key), STACK[1])
    program = f"import zarr; print(zarr.open_array({str(tmp_path)!r})[...].sum())"
    assert int(run_python("-c", program).stdout) == STACK.sum()


@pytest.mark.parametrize(("format", "name"), [(2, ".zarray"), (3, "zarr.json")])
def test_the_settings_are_stored_and_heeded(tmp_path, format, name):
    found = stored(tmp_path / "a", STACK, (1, 50, 70), format, {"max_error": 4})
    assert abs(found - STACK.astype(int)).max() == 4
    assert '"max_error": 4' in json.dumps(json.loads((tmp_path / "a" / name).read_text()))
    light = scene(50, 70).astype("f4") * np.float32(1.0001)
    found = stored(tmp_path / "b", light, (50, 70, 3), format, {"quality": 95})
    assert 0 < np.median(abs(found / light - 1)) < 0.02


def test_fortran_order_and_shards(tmp_path):
    assert np.array_equal(stored(tmp_path / "a", STACK, (2, 32, 20), 2, order="F"), STACK)
    assert np.array_equal(stored(tmp_path / "b", STACK, (1, 32, 32), 3, shards=(3, 64, 64)), STACK)
    found = stored(tmp_path / "c", STACK, (2, 32, 20), 3, config={"order": "F"})
    assert np.array_equal(found, STACK)


def test_the_codec_keeps_the_rules_of_numcodecs():
    codec = numcodecs.get_codec({"id": "jpegxt", "effort": 1})
    assert codec.get_config() == {"id": "jpegxt", "effort": 1}
    assert codec == numcodecs.get_codec(codec.get_config()) and "effort=1" in repr(codec)
    codec.decode(memoryview(codec.encode(STACK)), out=(out := np.empty_like(STACK)))
    assert np.array_equal(out, STACK)


def test_what_cannot_be_stored_is_refused(tmp_path):
    with pytest.raises(ValueError, match="quality must be"):
        numcodecs.get_codec({"id": "jpegxt", "quality": 0})
    with pytest.raises(ValueError, match="not exactly half"):
        stored(tmp_path / "a", np.full((4, 9), 0.1, "f4"), (4, 9), 3)
    with pytest.raises(ValueError, match="not int32"):
        stored(tmp_path / "b", np.ones((4, 9), "i4"), (4, 9), 2)
    stored(tmp_path / "c", STACK[0], (50, 70), 3)
    xtcore.write(tmp_path / "c/c/0/0", STACK[0, :9], lossless=True)
    with pytest.raises(xtcore.DecodeError, match="is no chunk of"):
        zarr.open_array(tmp_path / "c")[...]
