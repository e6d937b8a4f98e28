"""A gain map is added beside the layers, which it leaves as they are."""

import io

import imagecodecs
import libjpeg
import numpy as np
import pytest
from command_runs import fails, succeeds
from format_samples import noticed
from numpy.testing import assert_array_equal
from photographs import (
    PHOTOGRAPHS,
    RATING,
    VIDEO,
    listed_pictures,
    motion_photo,
    packet,
    stops_between,
)
from PIL import Image
from synthetic import integers, scene

import xtcore
from resources import exr_pixels
from xtcore import formats

LIGHT = scene(120, 160)


def shown(data):
    return noticed(formats.read, data, headroom=16)[0].pixels


@pytest.mark.parametrize("channels", [1, 3, 4])
@pytest.mark.parametrize("options", [{}, {"lossless": True}, {"profile": "C"}])
def test_the_layers_decode_as_without_it(options, channels, tmp_path):
    image = scene(61, 83, channels)
    plain = xtcore.encode(image, **options)
    at_once = noticed(xtcore.encode, image, gain_map=True, **options)[0]
    for data in at_once, noticed(xtcore.add_gain_map, plain)[0]:
        assert_array_equal(xtcore.decode(data), xtcore.decode(plain))
        expected = libjpeg.decode(tmp_path, plain, channels == 4)[0]
        assert_array_equal(libjpeg.decode(tmp_path, data, channels == 4)[0], expected)
        assert b"".join(listed_pictures(data)) == data
        assert Image.open(io.BytesIO(data)).format != "MPO"
    assert xtcore.open(plain).info.gain_map is None


def test_libultrahdr_reads_it_as_we_do():
    data = xtcore.encode(LIGHT, gain_map=True)
    assert np.median(stops_between(imagecodecs.ultrahdr_decode(data)[..., :3], shown(data))) < 0.05


@pytest.mark.parametrize(("name", "most"), [("Cannon", 1.1), ("MtTamWest", 1.15)])
def test_a_photograph_without_lamps_gets_a_small_map(name, most):
    image = exr_pixels(name)[..., :3]
    plain, data = (xtcore.encode(image, gain_map=flag) for flag in (False, True))
    assert len(plain) < len(data) <= most * len(plain)


def test_options_set_its_headroom_and_resolution():
    by_option = xtcore.encode(LIGHT, gain_map_headroom=1, gain_map_scale=2)
    for data in by_option, xtcore.add_gain_map(xtcore.encode(LIGHT), headroom=1, scale=2):
        found = xtcore.open(data).info.gain_map
        assert (found.width, found.height, found.headroom) == (80, 60, 1)
        assert np.percentile(shown(data), 99) == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(
    "options",
    [{"gain_map_headroom": 0}, {"gain_map_scale": 1.5}, {"gain_map": False, "gain_map_scale": 2}],
)
def test_wrong_options_are_refused(options):
    with pytest.raises(ValueError, match="gain_map_"):
        xtcore.encode(LIGHT, **options)


def test_units_do_not_matter_and_unusual_samples_do_no_harm():
    image = np.float32(LIGHT)
    expected = shown(xtcore.encode(image, gain_map=True))
    for factor, profile in (500, None), (1e12, "B"):
        data = xtcore.encode(image * factor, gain_map=True, profile=profile)
        assert np.median(stops_between(shown(data), expected)) < 0.03
    image[:4, :3] = np.nan, np.inf, -np.inf
    for odd in image, image[:1, :1], image[:3], np.zeros((9, 9), "f2"):
        assert np.isfinite(shown(noticed(xtcore.encode, odd, gain_map=True)[0])).all()


@pytest.mark.parametrize("space", ["Rec. 2100 PQ", "Display P3", "ACEScg"])
def test_the_map_restores_the_colours_of_any_space(space):
    bits, stream = 16 if "PQ" in space else None, io.BytesIO()
    options = {"format": "jxt", "colour_space": space, "bits": bits, "gain_map_scale": 1}
    noticed(formats.write, stream, formats.Picture(LIGHT), **options)
    light = shown(stream.getvalue())
    exposure = 1 if bits else np.median(light / LIGHT)
    assert np.median(stops_between(light, LIGHT * exposure)) < 0.05


def test_max_bytes_counts_the_map():
    data = xtcore.encode(LIGHT, gain_map=True, max_bytes=12000)
    assert 11000 < len(data) <= 12000
    assert xtcore.open(data).info.gain_map


def test_an_sdr_image_gets_none_and_says_so():
    data, notices = noticed(xtcore.encode, integers(16), gain_map=True)
    assert "no effect on an SDR image" in notices
    assert data == xtcore.encode(integers(16))
    with pytest.raises(ValueError, match="no HDR to show"):
        xtcore.add_gain_map(xtcore.encode(integers(8)))


def test_a_second_map_replaces_the_first_and_removing_it_leaves_no_trace():
    data = xtcore.encode(LIGHT, xmp=packet(RATING))
    once = xtcore.add_gain_map(data)
    twice = xtcore.add_gain_map(xtcore.add_gain_map(data, scale=8))
    assert (len(listed_pictures(twice)), xtcore.open(twice).info.gain_map.width) == (2, 80)
    assert np.median(stops_between(shown(twice), shown(once))) < 0.03
    bare = xtcore.replace_metadata(xtcore.remove_gain_map(once), icc_profile=None)
    assert bare == data


def test_maps_that_hide_behind_the_first_are_removed_too():
    data = xtcore.add_gain_map(xtcore.encode(LIGHT))
    hidden = b"other data" + xtcore.open(data).info.gain_map.jpeg
    broken = data.replace(b"</rdf:RDF>", b"</rdf:RDX>", 1)  # so that it keeps announcing one
    assert b"GainMapMax" not in xtcore.remove_gain_map(broken + 2 * hidden)
    with pytest.raises(xtcore.DecodeError, match="more than 8 gain maps"):
        xtcore.remove_gain_map(broken + 9 * hidden)


def test_the_map_goes_before_a_motion_photos_video():
    data = xtcore.encode(scene(64, 96), ldr=motion_photo(), gain_map=True)
    assert b"".join(listed_pictures(data)) + VIDEO == data
    packet = xtcore.open(data).info.xmp
    assert packet.index(b'"GainMap"') < packet.index(b'"MotionPhoto"')


def test_the_command_adds_keeps_and_removes_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    xtcore.write("plain.jxt", LIGHT)
    (tmp_path / "phone.jpg").write_bytes(PHOTOGRAPHS["android"])
    for line, has_map in {
        "encode plain.jxt a.jxt --gain-map": True,
        "encode a.jxt b.jxt": True,
        "encode a.jxt c.jxt --no-gain-map": False,
        "gain-map plain.jxt d.jxt --scale 2": True,
        "gain-map d.jxt e.jxt --remove": False,
        "encode phone.jpg f.jxt --no-gain-map": False,
    }.items():
        succeeds(line)
        assert (b"hdrgm" in (tmp_path / line.split()[2]).read_bytes()) == has_map, line
    assert "--gain-map-headroom" in fails("encode plain.jxt x.jxt --gain-map-headroom 99")
    assert "--profile B" in succeeds("encode phone.jpg g.jxt").err
