"""libvips, libultrahdr and three.js take our gain-map files, or a warning says why not."""

import io

import imagecodecs
import libjpeg
import numpy as np
import pytest
import pyvips
from format_samples import noticed, written
from night import converted
from numpy.testing import assert_array_equal
from patchwork import SDR, phone
from photographs import jpeg, segment, stops_between
from PIL import Image

import xtcore
from vectors import FOLDER
from xtcore import formats
from xtcore.colour import icc
from xtcore.colour.spaces import SPACES

LIGHT = np.float32(np.geomspace((0.01, 0.02, 0.04), (9, 5, 2), 120 * 160).reshape(120, 160, 3))
GREY = np.ascontiguousarray(LIGHT[..., 1])
GREY_SDR = np.uint8(255 * (GREY / (1 + GREY)) ** 0.45)


def grey_layers(**options):
    return noticed(xtcore.encode, GREY, display_referred=True, **options)[0]


def grey_phone(**options):
    return phone(sdr=SDR[..., 1], **options)


def is_read_by_libultrahdr(data):
    try:
        imagecodecs.ultrahdr_decode(data)
    except imagecodecs.UltrahdrError:
        return False
    return True


def mean_in_libvips(data):
    return pyvips.Image.new_from_buffer(data, "").avg()


GREY_PHOTOGRAPHS = {
    "written": lambda: written(GREY, "ultrahdr"),
    "over a grey JPEG": lambda: written(GREY, "ultrahdr", ldr=jpeg(GREY_SDR)),
    "over grey pixels": lambda: written(GREY, "ultrahdr", ldr=GREY_SDR),
    "resized": lambda: xtcore.transform(grey_phone(), fit=(200, 200)),
    "cropped": lambda: xtcore.transform(grey_phone(), crop=(0, 0, 201, 99)),
    "progressive": lambda: xtcore.transform(grey_phone(), rotate=90, progressive=True),
    "reduced": lambda: converted(grey_phone(), format="ultrahdr", reduce=2),
    "hidden": lambda: noticed(xtcore.hide, grey_phone(), [(0, 0, 32, 32)])[0],
    "from layers": lambda: xtcore.transform(grey_layers(), format="ultrahdr"),
    "from layers and a map": lambda: xtcore.transform(
        grey_layers(gain_map=True), format="ultrahdr"
    ),
    "of a new base": lambda: xtcore.transform(grey_layers(), format="ultrahdr", ldr=GREY_SDR),
    "converted": lambda: converted(grey_layers(gain_map=True), format="ultrahdr"),
}


@pytest.mark.parametrize("way", GREY_PHOTOGRAPHS)
def test_a_grey_photograph_is_hdr_in_libvips_and_libultrahdr(way):
    data = GREY_PHOTOGRAPHS[way]()
    pixels = np.asarray(Image.open(io.BytesIO(data)))
    assert pixels.ndim == 3 and (pixels == pixels[..., :1]).all()
    assert mean_in_libvips(data) == pytest.approx(pixels.mean(), abs=1)
    ours = noticed(formats.read, data)[0].pixels
    assert ours.max() > 1.5
    assert np.median(stops_between(imagecodecs.ultrahdr_decode(data)[..., :3], ours)) < 0.05


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"progressive": True},
        {"restart_marker_blocks": 3},
        {"subsampling": 2},
        {"icc_profile": icc.profile_of(SPACES["Adobe RGB"], is_grey=True)},
    ],
    ids=lambda options: next(iter(options), "plain"),
)
@pytest.mark.parametrize("shape", [(120, 160), (1, 1), (17, 33)], ids=str)
def test_a_grey_base_gets_its_chroma_without_being_recoded(options, shape, tmp_path):
    part = np.s_[: shape[0], : shape[1]]
    adobe_for_grey = segment(0xEE, b"Adobe\0\x64\0\0\0\0\0")
    grey = jpeg(GREY_SDR[part], adobe_for_grey, **options)
    data = written(GREY[part], "ultrahdr", ldr=grey)
    expected = np.asarray(Image.open(io.BytesIO(grey)))
    assert_array_equal(np.asarray(Image.open(io.BytesIO(data))), np.dstack([expected] * 3))
    assert abs(libjpeg.decode(tmp_path, data, False)[0] - expected[..., None]).max() <= 1
    assert not icc.is_for_grey(xtcore.open(data).info.icc_profile)
    assert (
        np.median(stops_between(noticed(formats.read, data)[0].pixels, LIGHT[part][..., 1:2])) < 0.1
    )


@pytest.mark.parametrize("name", ["grey-with-gain-map.jxt", "grey-ultra-hdr.jpg"])
def test_the_kept_grey_files_show_their_light(name):
    data = (FOLDER.parent / "released/0.4.0" / name).read_bytes()
    light = np.atleast_3d(noticed(formats.read, data, headroom=8)[0].pixels)
    expected = np.geomspace(0.02, 6, 24 * 40).reshape(24, 40, 1)
    assert np.median(stops_between(light, expected)) < 0.05
    assert xtcore.open(data).info.gain_map.is_ours


def test_the_key_brings_back_a_region_of_a_grey_photograph():
    hidden = noticed(xtcore.hide, grey_phone(), [(0, 0, 200, 200)], passphrase="a long phrase")[0]
    revealed = noticed(xtcore.reveal, hidden, passphrase="a long phrase")[0]
    assert abs(np.atleast_3d(revealed).astype(int) - SDR[..., 1:2]).mean() < 1


WIDE = np.resize(LIGHT, (16, 8200, 3))
OBSTACLES = {
    "a side over 8192": lambda: written(WIDE, "ultrahdr"),
    "side over 8192 pixels": lambda: xtcore.encode(WIDE.swapaxes(0, 1), gain_map=True),
    "coded as RGB": lambda: written(LIGHT, "ultrahdr", ldr=jpeg(LIGHT * 25, keep_rgb=True)),
    "RGB, without YCbCr": lambda: xtcore.encode(
        LIGHT, gain_map=True, ldr=jpeg(LIGHT * 25, keep_rgb=True)
    ),
    "subsampling": lambda: xtcore.encode(LIGHT, gain_map=True, subsampling="4:4:0"),
    "base is grey": lambda: xtcore.encode(GREY, gain_map=True),
    "whose base is grey": lambda: xtcore.add_gain_map(grey_layers(lossless=False)),
    "over 8192": lambda: xtcore.transform(
        noticed(xtcore.encode, WIDE, gain_map=True)[0], format="ultrahdr"
    ),
}


@pytest.mark.parametrize("words", OBSTACLES)
def test_what_libultrahdr_cannot_read_is_warned_of_and_still_opens_in_libvips(words):
    data, said = noticed(OBSTACLES[words])
    assert (words in said, said.count("libultrahdr")) == (True, 1)
    assert not is_read_by_libultrahdr(data)
    assert mean_in_libvips(data) > 10
    assert xtcore.open(data).info.gain_map.is_ours


@pytest.mark.parametrize("subsampling", ["4:4:4", "4:2:2", "4:2:0"])
def test_what_it_reads_gets_no_warning(subsampling):
    assert is_read_by_libultrahdr(xtcore.encode(LIGHT, gain_map=True, subsampling=subsampling))
    assert is_read_by_libultrahdr(written(WIDE[:, :8192], "ultrahdr"))


PANORAMA = np.geomspace(0.05, 8, 1030, dtype="f4")[None, :, None] * np.ones((515, 1, 3), "f4")
PANORAMAS = {
    "encoded": lambda: xtcore.encode(PANORAMA, gain_map=True),
    "of a given scale": lambda: written(PANORAMA, "ultrahdr", gain_map_scale=3),
    "added": lambda: xtcore.add_gain_map(xtcore.encode(PANORAMA)),
    "resized": lambda: xtcore.transform(written(PANORAMA, "ultrahdr"), fit=(750, 750)),
    "reduced": lambda: converted(
        written(PANORAMA[:514, :1028], "ultrahdr"), format="ultrahdr", reduce=2
    ),
    "cropped": lambda: xtcore.transform(phone(), crop=(0, 0, 634, 317)),
    "stretched": lambda: xtcore.transform(phone(), size=(1000, 500)),
}


@pytest.mark.parametrize("way", PANORAMAS)
def test_the_map_of_a_panorama_has_the_proportions_that_three_js_demands(way):
    info = xtcore.open(PANORAMAS[way]()).info
    assert (info.width, info.gain_map.width) == (2 * info.height, 2 * info.gain_map.height)
