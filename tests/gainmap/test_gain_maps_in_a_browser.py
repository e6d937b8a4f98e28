"""Chromium shows our files in HDR, and reads other people's as we do."""

import io

import numpy as np
import pytest
from browser import drawn
from format_samples import noticed
from photographs import PHOTOGRAPHS, RATING, packet, stops_between
from synthetic import scene

import xtcore
from xtcore import formats

LIGHT = scene(240, 320)
LUMINANCE = np.float32([0.2126, 0.7152, 0.0722])
PLAIN = xtcore.encode(LIGHT)
OURS = {
    "default": xtcore.encode(LIGHT, gain_map=True),
    "added": xtcore.add_gain_map(PLAIN),
    "lossless": xtcore.encode(LIGHT, gain_map=True, lossless=True, xmp=packet(RATING)),
    "profile B": xtcore.encode(LIGHT, gain_map=True, profile="B", subsampling="4:2:0"),
    "grey": noticed(xtcore.encode, LIGHT[..., 1], gain_map=True)[0],
    "local operator": xtcore.encode(LIGHT, gain_map=True, tonemap="durand02"),
    "odd size": xtcore.encode(LIGHT[:237, :317], gain_map=True),
}
OURS["edited"] = xtcore.replace_metadata(OURS["lossless"], xmp=None, comment="new")
OURS["grey Ultra HDR"] = noticed(xtcore.transform, OURS["grey"], format="ultrahdr")[0]
OURS["split"] = xtcore.split(OURS["default"])[0]


def converted(data):
    noticed(formats.convert, data, stream := io.BytesIO(), format="jxt")
    return noticed(xtcore.replace_metadata, stream.getvalue(), exif=None, xmp=None)[0]


@pytest.fixture(scope="module")
def pixels():
    files = [PLAIN, *OURS.values(), *PHOTOGRAPHS.values(), *map(converted, PHOTOGRAPHS.values())]
    requests = [(data, stops) for data in files for stops in (1, 4)]
    return dict(zip(requests, drawn(requests), strict=True))


def test_a_file_without_a_map_is_drawn_in_sdr(pixels):
    assert (pixels[PLAIN, 4] @ LUMINANCE).max() < 1.01


@pytest.mark.parametrize("name", OURS)
def test_a_file_with_a_map_is_drawn_as_the_scene(name, pixels):
    shown = pixels[OURS[name], 4]
    light = np.float32(LIGHT[: shown.shape[0], : shown.shape[1]])
    light = light[..., [1, 1, 1]] if name.startswith("grey") else light
    assert (shown @ LUMINANCE).max() > 4
    errors = stops_between(shown, np.minimum(light * np.median(shown / light), 16))
    assert np.median(errors) < 0.06


@pytest.mark.parametrize("stops", [1, 4])
@pytest.mark.parametrize("name", PHOTOGRAPHS)
def test_we_read_a_photograph_as_the_browser_does_and_converting_keeps_that(name, stops, pixels):
    data = PHOTOGRAPHS[name]
    errors = stops_between(
        noticed(formats.read, data, headroom=stops)[0].pixels, pixels[data, stops]
    )
    assert np.median(errors) < 0.01
    assert np.percentile(errors, 99) < 0.1
    np.testing.assert_array_equal(pixels[converted(data), stops], pixels[data, stops])
