"""Ultra HDR output takes the photographer's own SDR image, and the settings of its map."""

import io

import imagecodecs
import numpy as np
import pytest
from command_runs import succeeds
from format_samples import noticed, written
from night import converted
from numpy.testing import assert_allclose, assert_array_equal
from patchwork import exif_with, phone
from photographs import jpeg, stops_between
from PIL import Image

import xtcore
from xtcore import formats
from xtcore.colour import icc
from xtcore.colour.spaces import SPACES

LIGHT = np.geomspace((0.02, 0.03, 0.05), (7, 5, 4), 96, dtype="f4")[:, None].repeat(128, 1)
GRADED = np.uint8(255 * (LIGHT / (1 + LIGHT)) ** 0.45 * (1, 0.9, 0.8))


def read(data, **options):
    return noticed(formats.read, data, **options)[0].pixels


def sdr_of(data):
    return np.asarray(Image.open(io.BytesIO(data)))


P3 = icc.profile_of(SPACES["Display P3"])
BASES = {
    "ours": None,
    "bytes": GRADED,
    "16 bits": np.uint16(GRADED) * 257,
    "a Pillow image": Image.fromarray(GRADED),
    "a JPEG": jpeg(GRADED),
    "a JPEG in P3": jpeg(GRADED, icc_profile=P3),
    "a JPEG with a map": phone(sdr=GRADED),
    "JPEG XT": xtcore.encode(LIGHT, ldr=GRADED),
}


@pytest.mark.parametrize("headroom", [None, 1.5])
@pytest.mark.parametrize("scale", [None, 1, 3])
@pytest.mark.parametrize("base", BASES)
def test_the_options_work_together(base, scale, headroom):
    options = {"ldr": BASES[base], "gain_map_scale": scale, "gain_map_headroom": headroom}
    data, said = noticed(written, LIGHT, "ultrahdr", **options)
    assert ("above 2.828 were clipped" in said) if headroom else not said
    info = xtcore.open(data).info
    assert (info.is_xt, info.gain_map.width) == (False, -(-128 // (scale or 1)))
    assert info.gain_map.headroom == pytest.approx(headroom or np.log2(7), abs=0.1)
    if base != "ours":
        assert abs(sdr_of(data).astype(int) - GRADED).mean() < 1
    is_within = LIGHT.max(axis=2) < 2 ** (headroom or 9)
    assert np.percentile(stops_between(read(data), LIGHT)[is_within], 95) < 0.08
    assert read(data, colour_space="source").max() < 1.06 * 2 ** (headroom or 9)
    theirs = imagecodecs.ultrahdr_decode(data)[..., :3]
    assert np.median(stops_between(theirs, read(data, colour_space="source"))) < 0.05


def test_a_jpeg_keeps_its_scans_and_its_metadata_unless_other_is_given():
    base = jpeg(GRADED, exif=exif_with(1), comment=b"old", icc_profile=P3)
    data, said = noticed(written, LIGHT, "ultrahdr", ldr=base, comment="new", quality=50)
    assert said == "quality=50 has no effect on a JPEG that is kept as it is"
    assert base[base.index(b"\xff\xda") :] in data
    info = xtcore.open(data).info
    assert (b"Maker" in info.exif, info.comment, info.icc_profile) == (True, b"new", P3)
    assert not xtcore.open(written(LIGHT, "ultrahdr", ldr=base, exif=None)).info.exif


@pytest.mark.parametrize("space", ["Display P3", "ACEScg"])
@pytest.mark.parametrize("ldr", [None, GRADED], ids=["ours", "given"])
def test_the_samples_may_be_in_another_space_and_pixels_mean_what_they_do_to_encode(space, ldr):
    data = written(LIGHT, "ultrahdr", ldr=ldr, colour_space=space)
    assert_allclose(read(data, colour_space=space), LIGHT, 0.08, 0.005)
    if ldr is not None:
        layers = xtcore.encode(LIGHT, ldr=ldr, colour_space=space, gain_map=True)
        ours, theirs = (icc.space_of(xtcore.open(each).info.icc_profile) for each in (data, layers))
        assert ours == theirs


def test_a_profile_describes_both_the_samples_and_the_pixels():
    data = written(LIGHT, "ultrahdr", ldr=GRADED, icc_profile=P3)
    assert xtcore.open(data).info.icc_profile == P3
    assert_allclose(read(data, colour_space="Display P3"), LIGHT, 0.08, 0.005)


def test_a_large_headroom_keeps_the_sun():
    light = LIGHT.copy()
    light[40:44, 40:44] = 50000
    assert read(written(light, "ultrahdr", gain_map_headroom=16)).mean(dtype="f4") == pytest.approx(
        light.mean(), 0.03
    )


@pytest.mark.parametrize(
    ("ldr", "words"),
    [(GRADED[1:], "has the shape"), (LIGHT, "uint8 or uint16"), (jpeg(GRADED[1:]), "128 x 95")],
    ids=["size", "floats", "JPEG"],
)
def test_a_wrong_base_is_refused(ldr, words):
    with pytest.raises(ValueError, match=words):
        written(LIGHT, "ultrahdr", ldr=ldr)


WAYS = {
    "convert": lambda data, **options: converted(data, format="ultrahdr", **options),
    "transform": lambda data, **options: xtcore.transform(data, format="ultrahdr", **options),
    "turning": lambda data, **options: xtcore.transform(
        data, format="ultrahdr", flip="horizontal", **options
    ),
}
FILES = {
    "photograph": written(LIGHT, "ultrahdr"),
    "layers": xtcore.encode(LIGHT, display_referred=True),
    "both": xtcore.encode(LIGHT, display_referred=True, gain_map=True),
}


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("way", WAYS)
def test_a_file_takes_them_too(way, kind):
    source = FILES[kind]
    for base in GRADED, jpeg(GRADED):
        data = WAYS[way](source, ldr=base)
        assert not xtcore.open(data).info.is_xt
        assert abs(sdr_of(data).astype(int) - GRADED).mean() < 1.5
        assert np.percentile(stops_between(read(data), LIGHT), 90) < 0.15
    data = WAYS[way](source, gain_map_scale=8, gain_map_headroom=1)
    found = xtcore.open(data).info.gain_map
    assert (found.width, found.headroom) == (16, 1)
    assert 1.7 < read(data).max() < 2.4


def test_the_command_takes_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    formats.write("in.exr", LIGHT)
    Image.fromarray(GRADED).save("sdr.png")
    (tmp_path / "sdr.jpg").write_bytes(jpeg(GRADED))
    succeeds("encode in.exr a.uhdr --ldr sdr.png --gain-map-scale 2 --gain-map-headroom 3")
    succeeds("encode in.exr b.uhdr --ldr sdr.jpg")
    first, second = ((tmp_path / name).read_bytes() for name in ("a.uhdr", "b.uhdr"))
    assert xtcore.open(first).info.gain_map.width == 64
    assert abs(sdr_of(first).astype(int) - GRADED).mean() < 1
    assert_array_equal(sdr_of(second), sdr_of(jpeg(GRADED)))
