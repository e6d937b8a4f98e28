"""`xtcore.transform` and `jxt transform`."""

import io
import itertools
import struct
from pathlib import Path

import imagecodecs
import libjpeg
import numpy as np
import pytest
from command_runs import fails, succeeds
from format_samples import noise, noticed, pillow_file
from numpy.testing import assert_array_equal
from patchwork import KINDS, LIGHT, SDR, base_of, exif_with, kind_of, layered, phone, stops_off
from photographs import PHOTOGRAPHS, RATING, jpeg, packet, segment, stops_between
from PIL import Image, ImageOps, IptcImagePlugin, JpegImagePlugin

import xtcore
from xtcore import formats

STEPS = [
    {"fit": (200, 200)},
    {"size": (411, 133)},
    {"crop": (103, 51, 601, 355)},
    {"rotate": -90},
    {"flip": "vertical"},
    {
        "upright": True,
        "crop": (50, 90, 380, 600),
        "rotate": 90,
        "flip": "horizontal",
        "fit": (170, 900),
    },
]


def by_pillow(image, upright=False, crop=None, rotate=0, flip=None, size=None, fit=None):
    image = (
        (ImageOps.exif_transpose(image) if upright else image)
        .crop(crop)
        .rotate(rotate, expand=True)
    )
    image = {"horizontal": ImageOps.mirror, "vertical": ImageOps.flip, None: Image.Image.copy}[
        flip
    ](image)
    image = image.resize(size or image.size)
    image.thumbnail(fit or image.size)
    return np.asarray(image)


def plain(data):
    return JpegImagePlugin.JpegImageFile(io.BytesIO(data))


@pytest.mark.parametrize("steps", STEPS, ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_the_result_is_the_same_kind_of_file_with_pillows_geometry(kind, steps):
    source = KINDS[kind](6)
    data = xtcore.transform(source, **steps)
    assert kind_of(data) == kind_of(source)
    assert stops_off(data) < 0.15
    assert abs(base_of(data).astype(int) - by_pillow(plain(source), **steps)).mean() < 2
    assert plain(data).getexif() == {0x0112: 1 if "upright" in steps else 6, 0x010F: "Maker"}


@pytest.mark.parametrize(("orientation", "rotate"), [*itertools.product(range(1, 9), (0, 90))])
def test_lossless_samples_stay_exact_for_the_reference_too(orientation, rotate, tmp_path):
    samples = noise((45, 61, 3), "u2")
    source = xtcore.encode(samples, lossless=True, exif=exif_with(orientation))
    steps = {"upright": True, "crop": (3, 5, 40, 41), "rotate": rotate}
    places = Image.fromarray(np.arange(45 * 61, dtype=np.int32).reshape(45, 61))
    places.getexif()[0x0112] = orientation
    data = xtcore.transform(source, **steps)
    assert_array_equal(
        libjpeg.decode(tmp_path, data)[0], samples.reshape(-1, 3)[by_pillow(places, **steps)]
    )
    assert abs(base_of(data).astype(int) - by_pillow(plain(source), **steps)).mean() < 20


@pytest.mark.parametrize("alpha", ["straight", "premultiplied", (0.25, 0.5, 1)])
def test_every_half_float_and_its_alpha_survive_turning(alpha):
    samples = np.arange(2**16, dtype=np.uint16).view(np.float16).reshape(128, 128, 4)
    data = xtcore.transform(xtcore.encode(samples, lossless=True, alpha=alpha), rotate=90)
    assert xtcore.decode(data, dtype=np.float16).tobytes() == np.rot90(samples).tobytes()


@pytest.mark.parametrize("kind", KINDS)
def test_a_map_alone_for_the_web(kind):
    data = xtcore.transform(KINDS[kind](), fit=(320, 320), format="ultrahdr")
    assert (kind_of(data), xtcore.open(data).info.is_xt) == ((False, True), False)
    assert stops_off(data, imagecodecs.ultrahdr_decode(data)) < 0.15


def test_a_photograph_gets_layers_on_request():
    data = xtcore.transform(phone(), rotate=180, format="jxt")
    assert kind_of(data) == (True, True)
    assert max(stops_off(data), stops_off(data, headroom=8)) < 0.1


@pytest.mark.parametrize("name", PHOTOGRAPHS)
def test_each_kind_of_photograph_keeps_its_light(name):
    data, said = noticed(xtcore.transform, PHOTOGRAPHS[name], flip="horizontal")
    old, new = (noticed(formats.read, each)[0].pixels for each in (PHOTOGRAPHS[name], data))
    assert stops_between(new, old[:, ::-1]).mean() < 0.06
    assert ("video" in said) == (name == "motion")


def test_a_plain_jpeg_stays_one_and_keeps_its_tables_and_nothing_is_done_for_nothing():
    source = jpeg(SDR, quality=61, subsampling=1)
    data = xtcore.transform(source, rotate=180)
    assert (plain(data).quantization, plain(data).layer) == (
        plain(source).quantization,
        plain(source).layer,
    )
    assert kind_of(data) == (False, False)
    assert kind_of(xtcore.transform(source, rotate=180, format="jxt")) == (False, False)
    assert "is SDR" in noticed(xtcore.transform, source, format="ultrahdr")[1]
    assert xtcore.transform(source, upright=True, fit=(9000, 9000)) == source


def test_metadata_stays_and_no_preview_shows_what_was_cropped():
    preview = jpeg(SDR[::16, ::16])
    first = struct.pack(">H HHII I", 1, 0x8769, 4, 1, 26, 56)
    sides = struct.pack(">H HHIH2x HHII 4x", 2, 0xA002, 3, 1, 640, 0xA003, 4, 1, 384)
    second = struct.pack(">H HHII HHII 4x", 2, 0x201, 4, 1, 86, 0x202, 4, 1, len(preview))
    exif = b"Exif\0\0MM\0*\0\0\0\x08" + first + sides + second + preview
    resources = b"8BIM\4\4\0\0\0\0\0\x09\x1c\2\x78\0\4Lake\0"
    resources += b"8BIM\4\x0c\0\0" + struct.pack(">I", len(preview)) + preview
    options = {"exif": exif, "xmp": packet(RATING), "comment": "Hello", "dpi": (300, 150)}
    source = jpeg(SDR, segment(0xED, b"Photoshop 3.0\0" + resources), **options)
    image = plain(data := xtcore.transform(source, crop=(0, 0, 100, 60), rotate=90))
    assert data.count(b"\xff\xd8\xff") == 1
    assert image.getexif().get_ifd(0x8769) == {0xA002: 60, 0xA003: 100}
    assert IptcImagePlugin.getiptcinfo(image) == {(2, 120): b"Lake"}
    assert (image.info["comment"], image.info["dpi"]) == (b"Hello", (150, 300))
    assert xtcore.open(data).info.xmp == packet(RATING)
    bare = xtcore.transform(source, rotate=90, exif=None, xmp=None, comment="New")
    assert (b"Exif" in bare, b"Lake" in bare, plain(bare).info["comment"]) == (False, False, b"New")


def test_photoshops_paths_are_named_when_they_are_left_out():
    source = jpeg(SDR, segment(0xED, b"Photoshop 3.0\0008BIM\7\xd0\0\0\0\0\0\4path"))
    assert "Photoshop's paths" in noticed(xtcore.transform, source, rotate=180)[1]


def test_metadata_that_cannot_be_written_is_named_and_stops_nothing():
    source = jpeg(SDR, dpi=(300, 257)).replace(b"\1\x2c\1\1", b"\1\x2c\0\0", 1)
    assert "out of range" in noticed(xtcore.transform, source, rotate=180)[1]


@pytest.mark.parametrize("kind", KINDS)
def test_max_bytes_counts_the_map(kind):
    data = xtcore.transform(KINDS[kind](), fit=(400, 400), max_bytes=14000)
    assert (len(data) <= 14000, kind_of(data)) == (True, kind_of(KINDS[kind]()))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"crop": (0, 0, 641, 10)}, "outside the image of 640 x 384"),
        ({"crop": (5, 5, 5, 9)}, "empty"),
        ({"crop": (1, 2)}, "left, top, right, bottom"),
        ({"rotate": 45}, "multiple of 90"),
        ({"flip": "up"}, "'horizontal', 'vertical'"),
        ({"size": (0, 5)}, "sides of 1 to 65500"),
        ({"fit": 300}, "width, height"),
        ({"format": "png"}, "'jxt', 'ultrahdr'"),
    ],
)
def test_a_wrong_argument_is_named(options, words):
    with pytest.raises(ValueError, match=words):
        xtcore.transform(phone(), **options)


def test_a_file_that_is_cut_too_large_or_no_jpeg_is_refused():
    for data in phone()[:-200], phone()[:3000], layered()[:-500], jpeg(SDR)[:-900]:
        with pytest.raises(xtcore.DecodeError):
            xtcore.transform(data, rotate=90)
    with pytest.raises(xtcore.TooLargeError):
        xtcore.transform(phone(), size=(60000, 60000))
    with pytest.raises(xtcore.UnsupportedError, match="this is PNG"):
        xtcore.transform(pillow_file(SDR, "PNG"), rotate=90)


def test_the_command_does_a_file_and_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in/day").mkdir(parents=True)
    sources = {"a.JPG": phone(6), "day/b.jxt": xtcore.encode(LIGHT, ldr=SDR)}
    for name, data in sources.items():
        Path("in", name).write_bytes(data)
    succeeds("transform in/a.JPG one.jpg --upright --crop 0,0,384,512 --size 96x128 --remove exif")
    assert (plain(one := Path("one.jpg").read_bytes()).size, b"Maker" in one) == ((96, 128), False)
    assert "2 converted" in succeeds("transform in out --fit 320 --jobs 1").out
    assert [kind_of(Path("out", name).read_bytes()) for name in sources] == [
        (False, True),
        (True, False),
    ]
    succeeds("transform in web --fit 320 --format ultrahdr --jobs 1")
    succeeds("transform in/day/b.jxt b.uhdr.jpg --rotate 90")
    for name in "web/day/b.uhdr.jpg", "b.uhdr.jpg":
        assert kind_of(Path(name).read_bytes()) == (False, True)
    assert "multiple of 90" in fails("transform in again --rotate 10")
    assert "exists" in fails("transform in/a.JPG one.jpg --fit 10")


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("steps", [{}, {"rotate": 180}])
def test_a_plain_jpeg_of_12_bits_becomes_one_that_viewers_show(channels, steps):
    ramp = np.linspace(0, 4095, 48 * 64).reshape(48, 64).astype(np.uint16)
    image = np.dstack([ramp] * channels).squeeze()
    data = imagecodecs.jpeg8_encode(image, level=95, bitspersample=12)
    result, _ = noticed(xtcore.transform, data, format="ultrahdr", **steps)
    expected = np.rot90(image, steps.get("rotate", 0) // 90) / 4095 * 255
    assert np.abs(np.asarray(Image.open(io.BytesIO(result))) - expected).max() < 4
