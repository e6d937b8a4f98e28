"""A smaller copy, and every new map, keeps the light of small lamps and of the sun."""

import numpy as np
import pytest
from format_samples import noticed, written
from night import (
    LUMINANCE,
    SOURCES,
    assert_keeps_its_light,
    by_the_formula,
    converted,
    kept,
    luminance_of,
    source,
    street,
)
from patchwork import phone

import xtcore
from xtcore import formats

# Each with what it does to an array, apart from resizing it.
TRANSFORMS = {
    "half": ({"fit": (384, 384)}, lambda light: light),
    "an odd size": ({"fit": (227, 227)}, lambda light: light),
    "a tenth": ({"fit": (77, 77)}, lambda light: light),
    "a little": ({"fit": (700, 700)}, lambda light: light),
    "one side": ({"size": (300, 384)}, lambda light: light),
    "turned": ({"rotate": 90, "fit": (300, 300)}, np.rot90),
    "cropped": ({"crop": (3, 5, 763, 380), "fit": (300, 300)}, lambda light: light[5:380, 3:763]),
    "only cropped": ({"crop": (3, 5, 763, 380)}, lambda light: light[5:380, 3:763]),
}


@pytest.mark.parametrize("format", [None, "ultrahdr", "jxt"])
@pytest.mark.parametrize("steps", TRANSFORMS)
@pytest.mark.parametrize("name", SOURCES)
def test_transform_keeps_it_in_the_map_and_in_the_layers(name, steps, format):
    options, moved = TRANSFORMS[steps]
    data = xtcore.transform(source(name), format=format, **options)
    wanted = np.ascontiguousarray(moved(luminance_of(source(name))))
    assert_keeps_its_light(wanted, data)
    if xtcore.open(data).info.gain_map:
        assert_keeps_its_light(wanted, data, headroom=16)


@pytest.mark.parametrize("format", ["ultrahdr", "jxt", "avif", "exr"])
@pytest.mark.parametrize("reduce", [2, 8])
@pytest.mark.parametrize("name", [name for name in SOURCES if name != "layers"])
def test_a_reduced_conversion_keeps_it(name, reduce, format):
    data = converted(source(name), format=format, reduce=reduce)
    assert_keeps_its_light(luminance_of(source(name)), data)
    assert_keeps_its_light(luminance_of(source(name)), data, headroom=16)


NEW_MAPS = {
    "encode": lambda light: xtcore.encode(light, display_referred=True, gain_map=True),
    "add_gain_map": lambda light: xtcore.add_gain_map(xtcore.encode(light, display_referred=True)),
    "a local operator": lambda light: xtcore.encode(
        light, display_referred=True, gain_map=True, tonemap="durand02"
    ),
    "Ultra HDR": lambda light: written(light, "ultrahdr"),
}


@pytest.mark.parametrize("size", [(384, 768), (1500, 2000)], ids=str)
@pytest.mark.parametrize("way", NEW_MAPS)
def test_a_new_map_keeps_it(way, size):
    """Of the larger image, only some rows are judged."""
    light = street(*size)
    assert_keeps_its_light(light @ LUMINANCE, NEW_MAPS[way](light), headroom=16)


@pytest.mark.parametrize("row", [3, 700, 1499])
def test_a_sun_is_seen_in_whichever_row_of_a_large_image_it_lies(row):
    light = street(1500, 2000, count=0)
    light[row, 1001] = 60000
    data = xtcore.encode(light, display_referred=True, gain_map_headroom=16)
    assert luminance_of(data, headroom=16).mean() == pytest.approx((light @ LUMINANCE).mean(), 0.05)


def test_a_sun_keeps_its_light_wherever_it_lies_in_a_cell():
    for place in range(100, 111):
        light = np.full((256, 512), 0.1, np.float32)
        light[place, place] = 30000
        assert xtcore.resize(light, (100, 50)).mean() == pytest.approx(light.mean(), 1e-4)
    for corner in (0, 0), (-1, -1):
        light[corner] = 30000
        assert xtcore.resize(light, (100, 50)).mean() == pytest.approx(light.mean(), 1e-4)


def test_layers_whose_only_highlight_is_one_lamp_get_a_map():
    light = street(600, 900, count=0)
    light[301, 403] = 40
    layers = xtcore.encode(light, display_referred=True)
    data = xtcore.transform(layers, format="ultrahdr", flip="vertical")
    assert luminance_of(data).max() > 20


def map_width(data):
    return xtcore.open(data).info.gain_map.width


def test_the_error_chooses_the_resolution():
    by_day = np.geomspace((0.2, 0.3, 0.4), (3, 4, 5), 384)[:, None].repeat(768, 1)
    assert map_width(xtcore.transform(by_the_formula(by_day, 3), fit=(600, 600))) == 150
    at_night = source("colour map")
    assert map_width(xtcore.transform(at_night, fit=(600, 600))) == 600
    coarse = xtcore.transform(at_night, fit=(600, 600), gain_map_scale=4)
    assert (map_width(coarse), kept(luminance_of(at_night), coarse)[1] < 0.88) == (150, True)


def test_thin_highlights_are_kept_as_by_a_map_of_full_size():
    light = np.full((600, 900, 3), 0.3, np.float32)
    light[:, np.arange(900) % 60 < 4] = 8
    data = by_the_formula(light, 3.2)
    assert_keeps_its_light(luminance_of(data), xtcore.transform(data, fit=(600, 600)))


@pytest.mark.parametrize("name", ["colour map", "large offsets and a gamma"])
@pytest.mark.parametrize("headroom", [0.7, 1.2])
def test_a_display_with_little_headroom_shows_as_much_as_before(name, headroom):
    smooth = np.geomspace((0.01, 0.02, 0.03), (12, 9, 5), 768)[None].repeat(384, 0)
    gains = xtcore.open(source(name)).info.gain_map.gains
    data = by_the_formula(smooth, gains.highest[0], gains.base_offset[0], gains.gamma[0])
    wanted = luminance_of(data, headroom=headroom)
    assert_keeps_its_light(wanted, xtcore.transform(data, fit=(300, 300)), headroom=headroom)
    limited = xtcore.transform(data, fit=(300, 300), gain_map_headroom=headroom)
    assert_keeps_its_light(wanted, limited)
    assert_keeps_its_light(wanted, converted(data, format="ultrahdr", gain_map_headroom=headroom))


def test_an_unedited_map_is_copied_and_a_crop_keeps_its_resolution():
    old = xtcore.open(phone()).info.gain_map
    new = xtcore.open(xtcore.transform(phone(), quality=70)).info.gain_map
    assert new.jpeg[new.jpeg.index(b"\xff\xda") :] == old.jpeg[old.jpeg.index(b"\xff\xda") :]
    assert map_width(xtcore.transform(phone(), crop=(0, 0, 400, 300))) == 100
    assert map_width(xtcore.transform(source("colour map"), crop=(0, 0, 400, 300))) == 400


@pytest.mark.parametrize(
    "make",
    [
        lambda **options: xtcore.encode(street(), display_referred=True, gain_map=True, **options),
        lambda **options: xtcore.transform(source("colour map"), fit=(700, 700), **options),
    ],
)
def test_only_max_bytes_makes_a_map_coarser_than_its_light_needs(make):
    whole = make(quality=80)
    assert map_width(make(quality=80, max_bytes=2 * len(whole))) == map_width(whole)
    small = make(max_bytes=len(whole) // 3)
    assert len(small) <= len(whole) // 3
    assert map_width(small) < map_width(whole)


@pytest.mark.parametrize("reduce", [2, 4, 16])
def test_reading_at_a_smaller_size_gives_the_means_of_the_light(reduce):
    data = by_the_formula(street(203, 301), 4)
    light = noticed(formats.read, data)[0].pixels.astype(float)
    rows, columns = (np.arange(0, side, reduce) for side in light.shape[:2])

    def sums(values):
        return np.add.reduceat(np.add.reduceat(values, rows), columns, axis=1)

    small = noticed(formats.read, data, reduce=reduce)[0].pixels
    np.testing.assert_allclose(small, sums(light) / sums(np.ones_like(light)), 2e-3, 1e-4)
