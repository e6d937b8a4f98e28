"""Gain maps of every layout are read by the formula, and damaged ones are refused by name."""

import json

import numpy as np
import pytest
from command_runs import succeeds
from format_samples import noticed
from photographs import (
    HDRGM,
    ISO_ID,
    PHOTOGRAPHS,
    RAMP,
    SDR,
    adobe_map,
    iso_map,
    iso_photo,
    jpeg,
    packet,
    primary,
    segment,
    with_index,
)

import xtcore
from xtcore import DecodeError, formats

GREY, WHITE = np.full((16, 16, 3), 128), np.full((4, 4), 255)
LIGHT = ((128 / 255 + 0.055) / 1.055) ** 2.4
NO_OFFSETS = 'hdrgm:OffsetSDR="0" hdrgm:OffsetHDR="0"'


def light_of(data, **options):
    return noticed(formats.read, data, **options)[0].pixels


@pytest.mark.parametrize("stops", [(2,), (2, 1.5, 1), (10,), (25,)])
def test_gains_are_applied_for_each_channel_and_never_clipped(stops):
    data = with_index(primary(GREY), adobe_map(WHITE, stops, NO_OFFSETS))
    assert light_of(data)[8, 8] == pytest.approx(LIGHT * 2.0 ** np.resize(stops, 3), rel=2e-3)


@pytest.mark.parametrize(("headroom", "stops"), [(0, 0), (1, 0), (2, 1.5), (3, 3), (9, 3)])
def test_headroom_gives_a_share_of_the_gain(headroom, stops):
    data = with_index(
        primary(GREY), adobe_map(WHITE, (3,), NO_OFFSETS + ' hdrgm:HDRCapacityMin="1"')
    )
    assert light_of(data, headroom=headroom)[8, 8, 0] == pytest.approx(LIGHT * 2**stops, rel=2e-3)


def test_a_base_that_is_the_brighter_rendition_is_dimmed_for_less_headroom():
    data = with_index(primary(GREY), iso_map(0x40, [2, 0, 0, 2, 1, 0, 0], WHITE))
    assert light_of(data)[8, 8, 0] == pytest.approx(LIGHT, rel=2e-3)
    assert light_of(data, headroom=0)[8, 8, 0] == pytest.approx(LIGHT / 4, rel=2e-3)


def test_iso_wins_over_xmp_and_may_have_one_denominator():
    both = iso_map(0x48, [0, 1, 0, 1, 1, 0, 0], WHITE, xmp=packet(HDRGM + 'hdrgm:GainMapMax="5"'))
    assert light_of(with_index(primary(GREY), both))[8, 8, 0] == pytest.approx(2 * LIGHT, rel=2e-3)


@pytest.mark.parametrize(
    "data",
    [
        with_index(primary(), adobe_map(), error=7),
        with_index(primary(), adobe_map(), error=7, gap=b"\xff\xd8\xff junk"),
        with_index(jpeg(SDR), adobe_map()),
        primary() + adobe_map(),
        primary() + bytes(9) + adobe_map() + b"trailer",
    ],
    ids=["wrong offset", "and a gap", "not announced", "no index", "padded"],
)
def test_the_map_is_found_in_any_layout(data):
    np.testing.assert_array_equal(light_of(data), light_of(PHOTOGRAPHS["android"]))


def test_a_side_may_exceed_8192_pixels():
    data = with_index(primary(np.full((8, 9000, 3), 128)), adobe_map(WHITE, (1,), NO_OFFSETS))
    assert light_of(data)[4, -1, 0] == pytest.approx(2 * LIGHT, rel=2e-3)


BOMB = b'<!DOCTYPE x [<!ENTITY a "3"><!ENTITY b "&a;">]>' + packet(HDRGM + 'hdrgm:GainMapMax="&b;"')


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (with_index(primary(), jpeg(RAMP, xmp=BOMB)), "no metadata"),
        (with_index(primary(), jpeg(RAMP, xmp=b"<a>" * 9000)), "no metadata"),
        (with_index(primary(), adobe_map(highest=(1, 2))), "one number or three"),
        (with_index(primary(), adobe_map(highest=(1e9,))), "beyond 60"),
        (with_index(primary(), adobe_map(more='hdrgm:Gamma="nan"')), "gamma"),
        (iso_photo(0x40, [0, 3, 0]), "is cut"),
        (with_index(primary(), jpeg(RAMP, segment(0xE2, ISO_ID + b"\0\2\0\2\0"))), "version 2"),
        (with_index(primary(), *[b"\xff\xd8\xff\xd9"] * 1100), "more than 1024 pictures"),
        (PHOTOGRAPHS["android"][:-9], "ends before"),
        (PHOTOGRAPHS["older apple"].replace(b"Apple iOS", b"Other OS "), "no headroom"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_map_is_named_and_the_picture_still_decodes(data, message):
    with pytest.raises(DecodeError, match=message):
        formats.read(data)
    assert xtcore.open(data).info.gain_map is None
    assert xtcore.decode(data).shape == SDR.shape


def test_the_command_describes_the_map(tmp_path):
    (path := tmp_path / "a.jpg").write_bytes(PHOTOGRAPHS["per channel"])
    assert "Ultra HDR, 96 x 64, RGB" in succeeds("info", path).out
    assert json.loads(succeeds("info --json", path).out)["gain_map"]["highest"] == [2, 1.5, 1]


def test_headroom_without_a_map_is_reported():
    assert "headroom=2 has no effect" in noticed(formats.read, jpeg(SDR), headroom=2)[1]
    with pytest.raises(ValueError, match="headroom"):
        formats.read(PHOTOGRAPHS["iso"], headroom=-1)
