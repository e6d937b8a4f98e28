"""Arguments, outputs and regions of the public functions."""

import io
import pickle

import libjpeg
import numpy as np
import pytest
from PIL import Image
from synthetic import integers, scene

import surgery
import xtcore
from vectors import vector


@pytest.fixture(scope="module")
def large():
    return scene(700, 600, 4)


def test_paths_streams_and_buffers_are_read_and_written(tmp_path):
    data, stream, path = xtcore.encode(scene()), io.BytesIO(), tmp_path / "é x.jxt"
    xtcore.write(stream, scene())
    xtcore.write(path, scene())
    assert stream.getvalue() == path.read_bytes() == data
    for source in (path, str(path), io.BytesIO(data), bytearray(data), np.frombuffer(data, "u1")):
        assert np.array_equal(xtcore.read(source), xtcore.decode(memoryview(data)))


def test_decode_does_not_take_a_name_for_a_path():
    with pytest.raises(TypeError, match="try read"):
        xtcore.decode("desk.jxt")


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", ">f2"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_out_is_filled_and_returned(dtype, order):
    expected = xtcore.decode(vector("hdr-c"))
    out = np.zeros(expected.shape, dtype, order)
    assert xtcore.decode(vector("hdr-c"), out=out) is out
    assert np.array_equal(out, expected)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("hdr-c", {"dtype": np.uint16}, "cannot hold"),
        ("idr-16", {"dtype": np.uint8}, "cannot hold"),
        ("idr-16", {"dtype": np.float16}, "cannot hold"),
        ("hdr-c", {"out": np.zeros((3, 3, 3), "f4")}, "of shape"),
        ("hdr-c", {"out": np.zeros((3, 3, 3), "f4"), "dtype": "f2"}, "but dtype is"),
        ("hdr-c", {"threads": 0}, "at least 1"),
        ("hdr-c", {"region": (0, 0, 999, 5)}, "outside"),
        ("hdr-c", {"region": (4, 4, 4, 9)}, "empty"),
        ("hdr-c", {"region": np.s_[::2, :]}, "steps"),
        ("hdr-c", {"region": (1, 2, 3)}, "left, top, right, bottom"),
    ],
)
def test_wrong_decoding_arguments_are_value_errors(name, arguments, message):
    with pytest.raises(ValueError, match=message):
        xtcore.decode(vector(name), **arguments)


def test_float16_output_warns_when_it_cannot_hold_the_image():
    data = xtcore.encode(scene().astype(np.float32) * 1e5, profile="B")
    with pytest.warns(xtcore.XTWarning, match="infinite in float16"):
        xtcore.decode(data, dtype=np.float16)


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (np.zeros((4, 4), np.int32), {}, "not int32"),
        (np.zeros((4, 4, 5), np.uint8), {}, r"\(4, 4, 5\)"),
        (np.zeros((2, 4, 4, 3), np.uint8), {}, r"\(2, 4, 4, 3\)"),
        (np.zeros((0, 4), np.uint8), {}, "sides of 1 to"),
        (np.zeros((1, 65501), np.uint8), {}, "sides of 1 to"),
        (scene(), {"quality": 0}, "from 1 to 100"),
        (scene(), {"quality": 85.5}, "whole number"),
        (scene(), {"effort": 4}, "from 1 to 3"),
        (scene(), {"profile": "E"}, "one of"),
        (scene(), {"subsampling": "4:1:1"}, "one of"),
        (scene(), {"refinement": 5}, "from 0 to 4"),
        (scene(), {"bits": 12}, "floats"),
        (scene(), {"lossless": True, "max_bytes": 999}, "max_bytes cannot"),
        (scene(), {"lossless": True, "max_error": 1}, "max_error cannot"),
        (scene(), {"lossless": True, "profile": "A"}, "profile cannot"),
        (scene(), {"profile": "D", "residual_quality": 50}, "no residual"),
        (scene(), {"profile": "A", "refinement": 2}, "refinement cannot"),
        (scene(), {"tonemap": "nonesuch"}, "unknown tone mapper"),
        (scene(), {"ldr": np.zeros((3, 3, 3), np.uint8)}, "ldr has the shape"),
        (scene(), {"ldr": scene()}, "ldr must be uint8"),
        (scene(), {"alpha": "associated"}, "alpha must be"),
        (scene(channels=4), {"alpha": (1, 2)}, "matte colour"),
        (scene(), {"exif": bytes(70000)}, "at most"),
        (scene(), {"quality": 10**400}, "from 1 to 100"),
        (scene(), {"tonemap": ""}, "unknown tone mapper"),
        (scene(), {"max_error": 1, "alpha_quality": 50}, "alpha_quality cannot"),
        (Image.new("P", (4, 4)), {}, "mode P must be converted"),
        (Image.new("CMYK", (4, 4)), {}, "mode CMYK must be converted"),
        (scene(), {"ldr": Image.new("YCbCr", (100, 72))}, "mode YCbCr must be converted"),
        (np.ma.masked_greater(scene(), 1), {}, "mask cannot be stored"),
        (integers(16), {"bits": 12}, "does not fit in bits=12"),
        (integers(8), {"bits": 12}, "does not go with uint8"),
        (integers(16), {"profile": "C"}, "for float images"),
    ],
)
def test_wrong_encoding_arguments_are_value_errors(image, options, message):
    with pytest.raises(ValueError, match=message):
        xtcore.encode(image, **options)


@pytest.mark.parametrize(
    "options", [{"qualty": 80}, {"quality": "high"}, {"icc_profile": "sRGB"}, {"dpi": 300}]
)
def test_unknown_options_and_wrong_types_are_type_errors(options):
    with pytest.raises(TypeError, match=next(iter(options))):
        xtcore.encode(scene(), **options)


def test_memory_layout_does_not_change_the_file():
    image = scene(40, 300).astype(np.float32)
    unaligned = np.frombuffer(b"\0" + image.tobytes(), np.float32, offset=1).reshape(image.shape)
    layouts = [np.asfortranarray(image), image.astype(">f4"), image.astype("f8"), unaligned]
    assert {xtcore.encode(layout) for layout in layouts} == {xtcore.encode(image)}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"profile": "A"},
        {"lossless": True},
        {"effort": 3, "subsampling": "4:2:0", "profile": "C"},
    ],
)
def test_threads_change_neither_the_file_nor_the_image(large, options):
    data = xtcore.encode(large, threads=1, **options)
    assert xtcore.encode(large, threads=3, **options) == data
    assert xtcore.decode(data, threads=3).tobytes() == xtcore.decode(data, threads=1).tobytes()


def assert_regions_match(data):
    file, rng = xtcore.open(data), np.random.default_rng(0)
    full = file.decode(threads=1)
    assert np.array_equal(file.decode(threads=2), full)
    for _ in range(25):
        top, bottom = sorted(rng.choice(full.shape[0] + 1, 2, replace=False))
        left, right = sorted(rng.choice(full.shape[1] + 1, 2, replace=False))
        part = file.decode(region=(left, top, right, bottom))
        assert np.array_equal(part, full[top:bottom, left:right])
    assert np.array_equal(file.decode(region=np.s_[-1:, 5:]), full[-1:, 5:])


@pytest.mark.parametrize(
    "options", [{}, {"profile": "B"}, {"subsampling": "4:2:0", "profile": "C"}]
)
def test_a_region_is_that_part_of_the_full_image(large, options):
    assert_regions_match(xtcore.encode(large, **options))


@pytest.mark.parametrize("options", ["", "-z 7 -rR 2 -v", "-z 50 -s 1x1,3x3,3x3 -sr 1x1,2x2,2x2"])
def test_regions_and_threads_work_on_the_references_files(tmp_path, large, options):
    assert_regions_match(
        libjpeg.encode(tmp_path, large[..., :3], None, f"-r -q 80 -Q 80 -h {options}")
    )


def test_a_region_does_not_read_the_intervals_before_it(large):
    data = surgery.unchecked(xtcore.encode(large[..., :3], progressive=False))
    scan = next(part for marker, part in surgery.segments(data) if marker == 0xDA)
    damaged = data.replace(scan, scan[:40] + scan[scan.index(b"\xff\xd0") :])
    with pytest.raises(xtcore.DecodeError):
        xtcore.decode(damaged)
    assert np.array_equal(xtcore.decode(damaged, region=np.s_[400:, :]), xtcore.decode(data)[400:])


def test_a_parsed_file_can_be_pickled():
    file = xtcore.open(vector("alpha-half"))
    assert np.array_equal(pickle.loads(pickle.dumps(file)).decode(), file.decode())
