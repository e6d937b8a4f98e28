import gc
import io
import os
import threading
import warnings
import zipfile
from contextlib import ExitStack
from pathlib import Path

import imageio
import imageio.v2 as v2
import imageio.v3 as iio
import numpy as np
import pytest
from imageio.core.request import InitializationError, Request
from PIL import ImageOps
from plugin_samples import (
    ALL_LAYERS,
    arithmetic_residual,
    assert_same,
    bad_specification,
    cut_in_base,
    cut_in_layers,
    damaged,
    exif_with,
    not_xt,
    on_disk,
    opened,
    reference,
    reference_with_alpha,
    stock,
    stock_pixels,
    vector,
    with_segment,
)

import xtcore
from fresh_python import run_python
from xtcore._codec.codestream import sniff

NAMES = ["a.jxt", "a.jpg", "a.JPG", "a.jfif", "a.png", "a"]
ROUTES = [*NAMES, "Path", "bytes", "BytesIO", "file", "zip/a.jxt", "zip/a.jpg", "zip/a"]
READERS = pytest.mark.parametrize("read", [iio.imread, v2.imread], ids=["v3", "v2"])


@pytest.fixture(params=ROUTES)
def route(request):
    """Makes something that imageio can read out of some bytes."""

    def make(data):
        if request.param.startswith("zip/"):
            with zipfile.ZipFile("a.zip", "w") as archive:
                archive.writestr(request.param[4:], data)
            return f"a.{request.param}"
        return {
            "Path": lambda: Path(on_disk(data)),
            "bytes": lambda: data,
            "BytesIO": lambda: io.BytesIO(data),
            "file": lambda: files.enter_context(Path(on_disk(data)).open("rb")),
        }.get(request.param, lambda: on_disk(data, request.param))()

    with ExitStack() as files:
        yield make


class Pipe(io.RawIOBase):
    """A stream that cannot seek."""

    def __init__(self, data):
        self.rest = io.BytesIO(data)

    def readable(self):
        return True

    def readinto(self, buffer):
        return self.rest.readinto(buffer)


@READERS
def test_every_route_gives_the_full_image(read, route):
    for name in "hdr-c", "idr-16-grey":
        assert_same(read(route(vector(name))), reference(name))
    assert_same(read(route(vector("alpha-16"))), reference_with_alpha("alpha-16"))


def test_a_stream_is_read_from_its_position_or_else_its_start_and_stays_open():
    embedded, just_written = io.BytesIO(b"head" + vector("hdr-c")), io.BytesIO()
    embedded.seek(4)
    just_written.write(vector("hdr-c"))
    for stream in embedded, just_written:
        assert_same(iio.imread(stream), reference("hdr-c"))
        assert not stream.closed


def test_boxes_after_the_scan_are_found_in_a_file_named_jxt():
    jpeg, extension = xtcore.split(vector("hdr-c"))
    assert_same(iio.imread(on_disk(jpeg[:-2] + extension + jpeg[-2:])), reference("hdr-c"))


def test_half_floats_are_float32_unless_asked_for():
    name = on_disk(vector("lossless-half"))
    assert iio.imread(name).dtype == np.float32
    assert_same(iio.imread(name, dtype="float16"), reference("lossless-half").astype(np.float16))


@READERS
def test_other_files_are_read_as_without_the_plugin(read, route):
    for data in not_xt().values():
        with stock():
            expected = read(route(data)), iio.immeta(route(data))
        assert_same(read(route(data)), expected[0])
        assert iio.immeta(route(data)) == expected[1]


@READERS
@pytest.mark.parametrize("name", ["a.jpg", "a"])
@pytest.mark.filterwarnings("ignore")
def test_what_is_no_image_fails_as_without_the_plugin(read, name):
    on_disk(b"no image at all", name)
    with stock(), pytest.raises((OSError, ValueError)) as expected:
        read(name)
    with pytest.raises(expected.type) as raised:
        read(name)
    assert str(raised.value) == str(expected.value)
    del expected, raised
    gc.collect()  # old versions of imageio leave the file open, which is not the next test's fault


def test_declining_leaves_no_file_open():
    gc.collect()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ResourceWarning)
        for name in NAMES:
            iio.imread(on_disk(not_xt()["jpeg"], name))
        gc.collect()
    assert not [warning for warning in caught if warning.category is ResourceWarning]


def test_the_sniffer_stops_at_the_first_scan_and_restores_the_position():
    class Watched(io.BytesIO):
        furthest = 0

        def read(self, size=-1):
            data = super().read(size)
            self.furthest = max(self.furthest, self.tell())
            return data

    data = b"head" + not_xt()["jpeg"]
    stream = Watched(data)
    stream.seek(4)
    assert not sniff.is_xt(stream)
    assert (stream.tell(), stream.furthest) == (4, data.index(b"\xff\xda") + 4)


def test_the_sniffer_is_not_misled_by_fill_bytes_or_by_a_thumbnail():
    xt, plain = vector("hdr-c"), not_xt()["jpeg"]
    assert sniff.is_xt(io.BytesIO(xt[:2] + b"\xff\xff" + xt[2:]))
    assert sniff.is_xt(io.BytesIO(with_segment(xt, 0xE1, plain)))
    assert not sniff.is_xt(io.BytesIO(with_segment(plain, 0xE1, xt)))


@pytest.mark.parametrize("name", ["hdr-c", "alpha-8"])
@pytest.mark.parametrize("file_name", ["a.jpg", "a.jxt", None])
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_asking_for_a_mode_or_for_pillow_gives_the_stock_picture(name, file_name):
    source = on_disk(vector(name), file_name) if file_name else vector(name)
    for read in (
        lambda: iio.imread(source, mode="L"),
        lambda: iio.imread(source, mode="RGB" if "alpha" in name else "RGBA", index=...),
        lambda: list(iio.imiter(source, mode="RGB")),
        lambda: v2.imread(source, pilmode="RGB"),
        lambda: iio.imread(source, plugin="pillow"),
        lambda: v2.imread(source, format="JPEG-PIL"),
    ):
        with stock():
            expected = read()
        assert_same(read(), expected)


def test_pillows_other_read_options_are_accepted():
    options = {"rotate": False, "exifrotate": False, "apply_gamma": True, "writeable_output": True}
    result = iio.imread(vector("hdr-c"), **options)
    assert_same(result, reference("hdr-c"))
    assert result.flags.writeable


@pytest.mark.parametrize("setup", ["no sniffing", "only pillow_jxt"])
@pytest.mark.parametrize("name", ["hdr-c", "alpha-8", "lossless-8"])
def test_without_sniffing_jpg_and_bytes_are_as_stock(name, setup, imageio_jxt):
    expected = stock_pixels(name)
    if setup == "no sniffing":
        imageio_jxt.register(sniff=False)
        assert_same(iio.imread(on_disk(vector(name))), opened(name).hdr())
    else:
        imageio_jxt.unregister()
    for source in on_disk(vector(name), "a.jpg"), vector(name):
        assert_same(iio.imread(source), expected)
        assert_same(v2.mimread(source), [expected])


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_registering_twice_and_unregistering_restores_imageios_tables(imageio_jxt):
    def tables():
        entries = imageio.config.known_extensions.items()
        priorities = {
            name: [(e.priority[:], e.default_priority[:]) for e in es] for name, es in entries
        }
        return list(imageio.config.known_plugins), priorities

    once = tables()
    imageio_jxt.register()
    assert tables() == once
    imageio_jxt.unregister()
    assert "JXT" in repr(once) and "JXT" not in repr(tables())


def assert_sniffer_declines(source):
    with pytest.raises(InitializationError):
        imageio.config.known_plugins["JXT-SNIFFER"].plugin_class(Request(source, "r"))


def test_a_stream_that_cannot_seek_is_not_sniffed_but_read_on_request():
    pipe = Pipe(vector("hdr-c"))
    assert_sniffer_declines(pipe)
    assert (pipe.rest.tell(), pipe.closed) == (0, False)
    for hint in {"extension": ".jxt"}, {"plugin": "JXT"}:
        assert_same(iio.imread(Pipe(vector("hdr-c")), **hint), reference("hdr-c"))
        plain = not_xt()["jpeg"]
        assert_same(iio.imread(Pipe(plain), **hint), stock_pixels(plain))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_the_sniffer_does_not_even_open_a_named_pipe():
    os.mkfifo("picture.jxt")
    threading.Thread(target=on_disk, args=(vector("hdr-c"),), daemon=True).start()
    assert_sniffer_declines("picture.jxt")
    assert_same(iio.imread("picture.jxt"), reference("hdr-c"))


def test_a_file_named_as_a_jpeg_holds_one_image():
    name, expected = on_disk(vector("hdr-c"), "a.jpg"), reference("hdr-c")[None]
    with open(name, "rb") as stream:
        for images in list(iio.imiter(name)), v2.mimread(name), list(iio.imiter(stream)):
            assert_same(images, expected)
    assert_same(iio.imread(name, index=...), expected)
    assert iio.improps(name, index=...).shape == expected.shape
    with pytest.raises(IndexError):
        iio.imread(name, index=1)


@pytest.mark.parametrize(("name", "plugin"), [("a.jxt", None), ("a", None), ("a.jpg", "JXT")])
def test_other_input_has_the_exact_layers_in_pillows_order(name, plugin):
    im, source = opened("alpha-16-all-layers"), on_disk(vector("alpha-16-all-layers"), name)
    expected = [reference_with_alpha("alpha-16-all-layers"), *map(im.layer_samples, ALL_LAYERS[1:])]
    for index, (image, wanted) in enumerate(
        zip(iio.imiter(source, plugin=plugin), expected, strict=True)
    ):
        assert_same(image, wanted)
        assert_same(iio.imread(source, plugin=plugin, index=index), wanted)
    with pytest.raises(IndexError):
        iio.imread(source, plugin=plugin, index=8)
    with pytest.raises(ValueError, match="cannot stack"):
        iio.imread(source, plugin=plugin, index=...)


def test_images_stack_if_they_are_alike():
    single = xtcore.encode(stock_pixels("hdr-c"))
    assert_same(iio.imread(single, index=...), [iio.imread(single)])


def test_a_negative_index_counts_from_the_end():
    assert_same(iio.imread(vector("alpha-8"), index=-1), reference("alpha-8", "alpha"))


@pytest.mark.parametrize("name", ["alpha-16-all-layers", "hdr-a", "lossless-16", "hdr-c-grey"])
def test_properties_agree_with_the_images(name):
    images = list(iio.imiter(vector(name)))
    for index, image in enumerate(images):
        properties = iio.improps(vector(name), index=index)
        assert (properties.shape, properties.dtype) == (image.shape, image.dtype)
    with v2.get_reader(vector(name)) as reader:
        assert len(reader) == len(images)
        assert_same(reader.get_data(1), images[1])
        assert [image.meta["layer"] for image in reader] == opened(name).layer_names


def test_properties_and_metadata_need_no_decoding(no_decoding):
    exif = exif_with(6).tobytes()
    data = xtcore.replace_metadata(vector("alpha-16-all-layers"), exif=exif, icc_profile=b"icc")
    assert iio.improps(data).shape == (43, 61, 4)
    assert iio.improps(data, index=...).n_images == 8
    expected = {
        "bit_depth": 16,
        "alpha_mode": "straight",
        "layers": ALL_LAYERS,
        "exif": exif,
        "icc_profile": b"icc",
        "Orientation": 6,
    }
    with v2.get_reader(data) as reader:
        for metadata in iio.immeta(data), reader.get_meta_data():
            assert {key: metadata[key] for key in expected} == expected


def test_unreadable_exif_does_not_hide_the_image():
    data = xtcore.replace_metadata(vector("hdr-c"), exif=b"this is no TIFF header")
    assert iio.immeta(data)["bit_depth"] == 16
    assert_same(iio.imread(data, rotate=True), reference("hdr-c"))


@pytest.mark.parametrize("orientation", range(10))
@pytest.mark.parametrize("name", ["lossless-8", "alpha-8-grey"])
def test_orientation_is_applied_on_request_as_by_exif_transpose(name, orientation):
    data = xtcore.replace_metadata(vector(name), exif=exif_with(orientation))
    assert_same(iio.imread(data), opened(data))
    for option in "rotate", "exifrotate":
        assert_same(iio.imread(data, **{option: True}), ImageOps.exif_transpose(opened(data)))


@READERS
def test_damage_is_an_error_that_names_its_cause(read, route):
    data = vector("hdr-c")
    for bad, cause in [
        (cut_in_base(), "ends before"),
        (cut_in_layers(), "ends inside"),
        (data[: data.index(b"ftypjpxt") + 16], "ends"),
        (damaged("hdr-c", b"RESI"), "residual"),
        (damaged("alpha-8", b"ALFA"), "alpha"),
        (arithmetic_residual(), "arithmetic"),
        (bad_specification(), "extra bits"),
        (data.replace(b"SPEC", b"free"), "no SPEC box"),
    ]:
        with pytest.raises(OSError, match=cause):
            read(route(bad))


def test_the_cause_is_named_when_the_plugin_is_too():
    with pytest.raises(OSError, match="extra bits"):
        iio.imread(bad_specification(), plugin="JXT")
    with pytest.raises(xtcore.TooLargeError):
        iio.imread(vector("hdr-c"), plugin="JXT", max_pixels=1000)


@pytest.mark.parametrize("name", ["a.jxt", "a.jpg"])
@pytest.mark.parametrize("mode", ["RGBA", "LA"])
def test_a_mode_with_alpha_gets_the_files_alpha(name, mode):
    pixels = iio.imread(on_disk(vector("alpha-8-on-hdr"), name), mode=mode)
    assert_same(pixels[..., -1], reference("alpha-8-on-hdr", "alpha"))
    assert iio.immeta(name)["mode"] == "RGBA"


def test_a_mode_goes_with_the_other_options():
    data = xtcore.replace_metadata(vector("alpha-8"), exif=exif_with(6))
    with pytest.raises(xtcore.TooLargeError):
        iio.imread(data, mode="RGB", max_pixels=10)
    upright = np.rot90(iio.imread(data, mode="RGBA"), -1)
    assert_same(iio.imread(data, mode="RGBA", rotate=True), upright)
    with pytest.warns(xtcore.XTWarning, match="dtype has no effect"):
        iio.imread(data, mode="RGB", dtype="float32")


def test_neither_the_import_nor_a_plain_jpeg_loads_the_codec():
    on_disk(not_xt()["jpeg"], "a.jpg")
    program = """
import sys, imageio.v3, imageio_jxt
imageio.v3.imread("a.jpg")
print("xtcore._kernels" in sys.modules)
"""
    assert run_python("-c", program).stdout == "False\n"
