"""Zarr finds the codec by its entry points, and each chunk is a JPEG."""

import json

import numcodecs
import numpy as np
import pytest
from data_samples import numbers
from numpy.testing import assert_array_equal
from PIL.JpegImagePlugin import JpegImageFile
from small_files import flipped, in_silence
from synthetic import half_codes, integers, scene

import xtcore
from fresh_python import run_python
from vectors import FOLDER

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
    array = zarr.create_array(folder, **layout, **FORMATS[format](settings or {}), **more)
    array[...] = data
    return zarr.open_array(array.store)[...]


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


def test_what_cannot_be_stored_is_refused_as_the_array_is_created():
    with pytest.raises(ValueError, match="quality must be"):
        numcodecs.get_codec({"id": "jpegxt", "quality": 0})
    with pytest.raises(ValueError):
        zarr.create_array({}, shape=(4, 9), dtype=str, **FORMATS[3]({}))


def test_an_image_of_another_size_is_no_chunk(tmp_path):
    stored(tmp_path, STACK[0], (50, 70), 3)
    xtcore.write(tmp_path / "c/0/0", STACK[0, :9], lossless=True)
    with pytest.raises(xtcore.DecodeError, match="is no chunk of"):
        zarr.open_array(tmp_path)[...]


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    "shape",
    [(), (1,), (70000,), (65537,), (2, 65537), (70000, 1, 3), (256, 256, 16), (3, 2, 5, 4, 2)],
)
def test_a_chunk_may_have_any_shape(format, shape):
    data = (np.arange(np.prod(shape, dtype=int)) % 1000 + 1).astype("u2").reshape(shape)
    assert_array_equal(stored({}, data, shape, format, {"effort": 1}), data)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    "dtype",
    ["?", "i1", "i4", ">i4", "u4", "i8", "u8", "f2", "f4", ">f4", "f8", "c8", "M8[s]", "S3", "U2"],
)
@pytest.mark.parametrize("settings", [{}, {"max_error": 0}])
@pytest.mark.filterwarnings("ignore:The data type")  # of strings, in format 3
def test_a_chunk_may_have_any_type(format, dtype, settings):
    dtype = np.dtype(dtype)
    small = (STACK[:, :9, :11] % 100).astype(dtype)
    bits = np.random.default_rng(0).bytes(small.nbytes)
    any_bits = np.frombuffer(bits, dtype).reshape(small.shape)
    for data in [small] if dtype.kind in "bU" else [small, any_bits]:
        found = stored({}, data, (2, 9, 8), format, settings)
        assert found.astype(dtype).tobytes() == data.tobytes()


def created(format, dtype, settings, fill_value=0, shape=(20, 30), chunks=(16, 16), **more):
    layout = {"shape": shape, "chunks": chunks, "dtype": dtype, "fill_value": fill_value}
    return zarr.create_array({}, **layout, zarr_format=format, **FORMATS[format](settings), **more)


def errors_of(found, data):
    if data.dtype.kind == "f":
        return abs(half_codes(found.astype("f2")) - half_codes(data.astype("f2")))
    return abs(found.astype(int) - data)


NOISE = np.random.default_rng(0).integers(0, 200, (20, 30))
FILLED = {
    "14 bits shifted": (NOISE * 4).astype("u2"),
    "every third value": (NOISE * 3).astype("u2"),
    "up to saturation": (65535 - NOISE // 8).astype("u2"),
    "down to the lowest": (NOISE // 8 - 32768).astype("i2"),
    "all of 8 bits": (NOISE * 255 // 199).astype("u1"),
    "signed bytes": (NOISE * 255 // 199 - 128).astype("i1"),
    "some rows beyond 16 bits": (NOISE + 65000 + 50 * np.arange(20)[:, None]).astype("i4"),
    "halves of both signs": ((NOISE - 100) / 7).astype("f2"),
    "the largest halves": (65504 - 32 * (NOISE // 20)).astype("f2").astype("f4"),
}


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("name", FILLED)
@pytest.mark.parametrize(("limit", "fill_value"), [(2, 0), (5, 7)])
def test_max_error_holds_however_a_chunk_is_filled(format, name, limit, fill_value):
    data = FILLED[name][:16, :16] if "rows" not in name else FILLED[name][4:, :16]
    array = created(format, data.dtype, {"max_error": limit}, fill_value, data.shape)
    for row in range(16):
        array[row] = data[row]
    assert errors_of(array[:], data).max() <= limit
    for column in range(0, 16, 5):
        array[:, column] = data[:, column]
        array[:] = array[:]
    assert errors_of(array[:], data).max() <= limit


def test_max_error_saves_about_as_much_as_in_a_file():
    counts = np.random.default_rng(0).poisson(900, (128, 128)).astype("u2")
    counts[5, 5] = 65535
    chunk = numcodecs.get_codec({"id": "jpegxt", "max_error": 3}).encode(counts)
    assert len(chunk) < 1.1 * len(xtcore.encode(counts, max_error=3))


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("settings", [{}, {"max_error": 4}, {"quality": 90}])
@pytest.mark.parametrize(
    ("dtype", "fill_value"),
    [
        ("f4", np.nan),
        ("f4", -9999),
        ("f4", -np.inf),
        ("f8", 1e20),
        ("f2", 0),
        ("i2", -9999),
        ("i4", -(2**31)),
        ("u2", 65535),
        ("u2", 1151),
        ("u1", 255),
    ],
)
def test_what_was_never_written_has_the_fill_value(format, settings, dtype, fill_value):
    data = (numbers("heights", 1, (9, 30)) / (8 if dtype == "u1" else 1)).astype(dtype)
    array = created(format, dtype, settings, fill_value)
    array[:5] = data[:5]
    array[5:9] = data[5:]
    assert_array_equal(array[9:], np.array(fill_value, dtype))
    allowed = 12 if "quality" in settings else settings.get("max_error", 0)
    assert abs(array[:9].astype(float) - data).max() <= allowed


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("settings", [{"max_error": 4}, {"quality": 90}])
def test_scattered_gaps_survive_lossy_coding(format, settings):
    data = numbers("heights", 1, (20, 30))
    data[::3, ::7], data[1, 1], data[2, 2] = np.nan, np.inf, -np.inf
    found = stored({}, data, (16, 16), format, settings)
    np.testing.assert_allclose(found, data, 0, 12)


def test_shards_know_the_fill_value():
    array = created(3, "i2", {"quality": 50}, 1151, shards=(32, 32))
    array[:19, :29] = numbers("heights", 1, (19, 29))
    assert_array_equal(array[19], 1151)


def test_chunks_are_data():
    chunk = numcodecs.get_codec({"id": "jpegxt"}).encode(numbers("sea floor"))
    file = xtcore.open(chunk)
    assert file.info.colour_space == "data" and np.ptp(file.base()) > 200


def test_no_damage_to_an_appendix_goes_unnoticed():
    codec = numcodecs.get_codec({"id": "jpegxt"})
    data = np.float32([[-9999, 1, 2], [3, 4, -9999]])
    chunk = codec.encode(data)
    start = chunk.rindex(b"\xff\xd9") + 2
    for position in range(start, len(chunk)):
        with pytest.raises(xtcore.DecodeError):
            codec.decode(chunk[:position])
        for bit in range(8):
            found = in_silence(codec.decode, flipped(chunk, position, bit))
            assert found is None or np.array_equal(found, data.ravel())


@pytest.mark.parametrize(
    "path", sorted(FOLDER.parent.glob("released/*/*.zarr-chunk")), ids=lambda path: path.stem
)
def test_the_chunks_of_each_release_are_read(path):
    found = numcodecs.get_codec({"id": "jpegxt"}).decode(path.read_bytes())
    expected = np.load(path.with_suffix(".npy"))
    assert found.dtype == expected.dtype
    assert_array_equal(found.ravel(), expected.ravel())


@pytest.mark.parametrize("beside", [1, np.inf, -9999, 2**20])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_signalling_nan_keeps_its_bits(dtype, beside):
    bits = {"f4": 0x7FA0_0000, "f8": 0x7FF4_0000_0000_0000}[dtype]  # of one that a half holds too
    chunk = np.array([[0, 1], [2, beside]], dtype)
    chunk.view(f"u{chunk.itemsize}")[0, 0] = bits
    codec = numcodecs.get_codec({"id": "jpegxt"})
    assert codec.decode(codec.encode(chunk)).tobytes() == chunk.tobytes()
