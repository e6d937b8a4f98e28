"""A phone's photograph has the same two renditions after a conversion, as Chromium shows them."""

import io
import struct

import browser
import imagecodecs
import numpy as np
import pytest
from colour_judges import colour, viewed
from command_runs import succeeds
from format_samples import noticed, pillow_file
from photographs import adobe_map, primary, stops_between, with_index
from PIL import Image

import xtcore
from xtcore import formats
from xtcore.formats.heif.items import AVIF_BRANDS, Item, pack_items, parse_items

ACROSS = np.linspace(0, 1, 96)[None].repeat(64, 0)
SDR = np.uint8(np.dstack([60 + 180 * ACROSS, 70 + 160 * ACROSS, 90 + 110 * ACROSS]))
GAIN = np.uint8(120 + 100 * ACROSS**2)  # it lifts the mid-tones too, as newer phones do
SDR_LIGHT = colour.models.eotf_sRGB(SDR / 255)
HDR_LIGHT = SDR_LIGHT * 2 ** (3 * (GAIN[..., None] / 255))


def avif_photograph(gain=GAIN, map_properties=()):
    items, other = (parse_items(bytes(imagecodecs.avif_encode(e, 100))) for e in (SDR, gain))
    gain_map = other.by_number[other.primary]
    gain_map.properties += map_properties
    gain_map.is_hidden = True
    numbers = b"".join(struct.pack(">iI", n, 1) for n in (0, 3, 0, 3, 1, 0, 0))
    inputs = [(b"dimg", items.primary), (b"dimg", items.add(gain_map))]
    items.add(Item(b"tmap", data=bytes(5) + b"\x40" + numbers, references=inputs))
    return pack_items(items, AVIF_BRANDS + b"tmap")


SOURCES = {
    "avif": avif_photograph,
    "ultrahdr": lambda: with_index(
        primary(SDR), adobe_map(GAIN, more='hdrgm:OffsetSDR="0" hdrgm:OffsetHDR="0"')
    ),
}


def converted(data, *steps, **options):
    for format in steps:
        _, said = noticed(formats.convert, data, stream := io.BytesIO(), format=format, **options)
        data = stream.getvalue()
    return data, said


ROUTES = [("jxt",), ("ultrahdr",), ("avif",), ("jxt", "ultrahdr"), ("jxl", "jxt"), ("avif", "jxt")]


@pytest.mark.parametrize("source", SOURCES)
def test_chromium_shows_the_same_at_every_headroom(source):
    files = [converted(SOURCES[source](), *route)[0] for route in ROUTES]
    expected = {0: SDR_LIGHT, 1.5: np.sqrt(SDR_LIGHT * HDR_LIGHT), 3: HDR_LIGHT}
    cells = [(route, stops) for route in ROUTES for stops in expected]
    drawn = browser.drawn([(data, stops) for data in files for stops in expected])
    for (route, stops), light in zip(cells, drawn, strict=True):
        assert np.percentile(stops_between(light, expected[stops]), 90) < 0.12, (route, stops)


@pytest.mark.parametrize("source", SOURCES)
def test_the_layers_hold_the_hdr_image_and_the_map_its_headroom(source):
    file = xtcore.open(converted(SOURCES[source](), "jxt")[0])
    assert np.percentile(stops_between(file.decode(), HDR_LIGHT), 90) < 0.08
    assert (file.info.gain_map.headroom, file.info.display_referred) == (3, True)


@pytest.mark.parametrize("format", ["jpeg", "webp", "bmp"])
def test_an_sdr_output_is_the_photographs_own_sdr_image(format):
    data, said = converted(avif_photograph(), format)
    assert abs(viewed(data) - SDR).mean() < 1.5
    assert "left out the gain map" in said


def test_the_tonemap_command_gives_the_cameras_picture(tmp_path):
    (source := tmp_path / "in.avif").write_bytes(avif_photograph())
    succeeds("tonemap", source, tmp_path / "out.png")
    assert abs(viewed((tmp_path / "out.png").read_bytes()) - SDR).max() <= 1


def test_a_maps_own_crop_is_applied():
    aperture = b"clap", struct.pack(">IIIIiIiI", 96, 1, 64, 1, 16, 1, 0, 1), True
    data = avif_photograph(np.pad(GAIN, ((0, 0), (32, 0))), [aperture])
    assert stops_between(noticed(formats.read, data)[0].pixels, HDR_LIGHT).max() < 0.05
    seen = imagecodecs.ultrahdr_decode(converted(data, "ultrahdr")[0])[..., :3]
    assert np.percentile(stops_between(seen, HDR_LIGHT), 90) < 0.1


def test_a_jpeg_that_was_recompressed_as_jpeg_xl_keeps_or_names_its_map():
    picture, said = noticed(
        formats.read, bytes(imagecodecs.jpegxl_encode_jpeg(SOURCES["ultrahdr"]()))
    )
    assert "gain map" in said or stops_between(picture.pixels, HDR_LIGHT).mean() < 0.05


@pytest.mark.parametrize("format", ["jpeg", "ultrahdr"])
def test_noise_is_written_although_pillow_cannot_optimise_its_tables(format):
    noise = np.random.default_rng(0).integers(0, 256, (400, 400, 3), np.uint8)
    data, _ = converted(pillow_file(noise, "PNG"), format, quality=94)
    assert Image.open(io.BytesIO(data)).size == (400, 400)
    assert abs(viewed(data) - noise).mean() < 12
