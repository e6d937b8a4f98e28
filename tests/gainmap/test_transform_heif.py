"""`transform` takes HEIC and AVIF, and writes AVIF."""

import io
from pathlib import Path

import browser
import numpy as np
import pytest
from command_runs import succeeds
from format_samples import noticed, written
from numpy.testing import assert_allclose, assert_array_equal
from patchwork import KINDS, LIGHT, SDR, exif_with, phone
from PIL import Image, ImageOps
from uploads import HEIC_FOLDER, UPLOADS, avif, heic, stops_off

import xtcore
from xtcore import formats
from xtcore.formats.heif.items import parse_items

SOURCES = KINDS | UPLOADS
STEPS = {
    "none": ({}, (384, 640)),
    "fit": ({"fit": (320, 320)}, (192, 320)),
    "upright": ({"upright": True, "crop": (9, 30, 309, 600)}, (300, 570)),
    "all": ({"upright": True, "rotate": 90, "flip": "vertical", "size": (300, 200)}, (300, 200)),
}


def kind(data):
    return formats.identify(data).name


def shown_size(data):
    return ImageOps.exif_transpose(Image.open(io.BytesIO(data))).size


def light_of(data):
    return noticed(formats.read, data, colour_space="linear sRGB")[0].pixels


@pytest.mark.parametrize("steps", STEPS)
@pytest.mark.parametrize(
    ("source", "format", "expected"),
    [
        *((name, "avif", "avif") for name in SOURCES),
        ("heic", None, "ultrahdr"),
        ("heic", "jxt", "jxt"),
        ("avif", None, "avif"),
        ("avif", "ultrahdr", "ultrahdr"),
    ],
)
def test_the_hdr_and_the_metadata_follow(source, format, expected, steps):
    options, size = STEPS[steps]
    data = xtcore.transform(SOURCES[source](6), format=format, **options)
    assert (kind(data), shown_size(data)) == (expected, size)
    assert stops_off(data) < 0.15
    assert Image.open(io.BytesIO(data)).getexif()[0x010F] == "Maker"


def test_chromium_shows_each_in_hdr():
    files = [xtcore.transform(make(), fit=(320, 320), format="avif") for make in SOURCES.values()]
    files.append(xtcore.transform(heic(), fit=(320, 320)))
    for data, light in zip(files, browser.drawn([(each, 3) for each in files]), strict=True):
        assert stops_off(data, light) < 0.15


def test_an_avif_that_needs_no_coding_keeps_its_coded_pictures():
    def coded(data):
        items = parse_items(data).by_number.values()
        return [item.data for item in items if item.kind in (b"av01", b"tmap")]

    source = avif(6)
    assert xtcore.transform(source, fit=(999, 999)) == source
    bare = xtcore.transform(source, exif=None)
    assert (coded(bare), b"Maker" in bare, shown_size(bare)) == (coded(source), False, (384, 640))
    assert_array_equal(*browser.drawn([(source, 3), (bare, 3)]))
    assert shown_size(xtcore.transform(source, upright=True, rotate=90)) == (640, 384)


@pytest.mark.parametrize("format", [None, "ultrahdr", "jxt"])
@pytest.mark.parametrize("space", ["pq", "hlg"])
def test_pq_and_hlg_keep_their_light(space, format):
    source = noticed(
        written, formats.Picture(LIGHT / 2), "avif", colour_space=space, exif=exif_with(3)
    )[0]
    data = xtcore.transform(source, upright=True, fit=(160, 160), format=format)
    assert kind(data) == (format or "avif")
    assert_allclose(light_of(data)[16::32, 16::32], LIGHT[-64::-128, -64::-128] / 2, 0.08, 0.02)
    if format is None:
        assert formats.read(data).kind == formats.read(source).kind


def test_an_sdr_heic_becomes_a_plain_jpeg_without_a_warning():
    data = xtcore.transform(HEIC_FOLDER / "turned.heic", upright=True, max_bytes=9000)
    assert (kind(data), shown_size(data), b"Maker" in data) == ("jpeg", (32, 48), True)


@pytest.mark.parametrize("format", ["avif", "jxt", "ultrahdr"])
@pytest.mark.parametrize("source", ["avif", "sdr", "layers"])
def test_alpha_is_kept_or_warned_of(source, format):
    alpha = np.linspace(0, 255, 640).astype(np.uint8)[None].repeat(384, axis=0)
    data = {
        "avif": lambda: avif(sdr=np.dstack([SDR, alpha])),
        "sdr": lambda: written(np.dstack([SDR, alpha]), "avif"),
        "layers": lambda: xtcore.encode(np.dstack([LIGHT, alpha / np.float32(255)])),
    }[source]()
    data, said = noticed(xtcore.transform, data, size=(320, 192), format=format)
    assert ("alpha was left out" in said) == (format == "ultrahdr")
    if format != "ultrahdr":
        assert abs(light_of(data)[..., 3] - alpha[::2, ::2] / 255).max() < 0.03


def test_a_grey_map_costs_no_more_in_avif_than_in_jpeg():
    grain = np.random.default_rng(0).normal(128, 3, (192, 320))
    source = phone(gain=grain)
    in_jpeg = xtcore.open(xtcore.transform(source, rotate=180)).info.gain_map.jpeg
    items = parse_items(xtcore.transform(source, rotate=180, format="avif")).by_number.values()
    assert len(next(item.data for item in items if item.is_hidden)) < len(in_jpeg)


def test_the_options_of_avif_count_and_those_of_jpeg_are_refused():
    def job(**options):
        return xtcore.transform(phone(), fit=(320, 320), format="avif", **options)

    assert len(job(quality=20)) < len(job()) < len(job(quality=100, subsampling="4:4:4"))
    assert formats.read(job(gain_map=False)).bits == 8
    assert light_of(job(gain_map_headroom=1)).max() < light_of(job()).max() / 3
    for name, value in {"lossless": True, "max_bytes": 9000, "progressive": True}.items():
        with pytest.raises(TypeError, match=f"AVIF output has no option {name}"):
            job(**{name: value})


@pytest.mark.parametrize("source", UPLOADS)
def test_a_cut_or_oversized_upload_is_refused(source):
    data = UPLOADS[source]()
    for steps in {}, {"rotate": 90}:
        with pytest.raises(xtcore.DecodeError):
            xtcore.transform(data[:-40], **steps)
        with pytest.raises(xtcore.TooLargeError):
            xtcore.transform(data, max_pixels=9999, **steps)


def test_an_avif_whose_main_picture_is_metadata_is_refused():
    data = written(SDR, "avif").replace(b"av01\0", b"Exif\0")
    with pytest.raises(xtcore.DecodeError, match="AVIF"):
        xtcore.transform(data, exif=None)


def test_the_command_names_each_file_for_what_it_is(tmp_path):
    (tmp_path / "in").mkdir()
    for name, data in {
        "a.jpg": phone(),
        "a.HEIC": heic(),
        "b.heic": heic(),
        "c.avif": avif(),
    }.items():
        (tmp_path / "in" / name).write_bytes(data)
    succeeds("transform --fit 200 --jobs 1", tmp_path / "in", tmp_path / "out")
    succeeds("transform", tmp_path / "in/c.avif", tmp_path / "out/d.jpg")
    succeeds("transform", tmp_path / "in/b.heic", tmp_path / "out/e.avif")
    kinds = {path.name: kind(path.read_bytes()) for path in Path(tmp_path, "out").iterdir()}
    jpegs = dict.fromkeys(("a.jpg", "a.HEIC.jpg", "b.jpg", "d.jpg"), "ultrahdr")
    assert kinds == jpegs | {"c.avif": "avif", "e.avif": "avif"}


@pytest.mark.parametrize(("source", "line"), [("heic", "Apple, 320 x 192"), ("avif", "160 x 96")])
def test_the_command_describes_the_map_of_an_upload(source, line, tmp_path):
    (tmp_path / "photo").write_bytes(UPLOADS[source]())
    result = succeeds("info", tmp_path / "photo")
    assert (line in result.out, "0.00 to 3.00 stops" in result.out, result.err) == (True, True, "")
