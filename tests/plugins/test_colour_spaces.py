"""The plugins take a colour space, give it back, and keep it when they save again."""

import io

import imageio.v3 as iio
import numpy as np
import pytest
from PIL import Image
from plugin_samples import saved

import xtcore

LIGHT = np.geomspace((0.01, 0.02, 0.04), (9, 5, 2), 32 * 48).reshape(32, 48, 3).astype("f2")


def space_of(data):
    return xtcore.open(data).info.colour_space


@pytest.mark.parametrize("name", ["ACEScg", "Display P3"])
def test_both_plugins_give_the_space_back(name):
    data = iio.imwrite("<bytes>", LIGHT, extension=".jxt", colour_space=name)
    assert iio.immeta(data)["colour_space"] == name
    assert Image.open(io.BytesIO(data)).info["colour_space"] == name


@pytest.mark.parametrize("name", ["ACEScg", "Display P3"])
def test_saving_again_keeps_it(name):
    image = Image.open(io.BytesIO(xtcore.encode(LIGHT, colour_space=name)))
    for options in {}, {"quality": 60}, {"hdr": image.hdr()}:
        data = saved(image, **options)
        assert space_of(data) == name
        assert xtcore.open(data).info.icc_profile == image.info.get("icc_profile")
    assert space_of(xtcore.encode(image)) == name


def test_the_picture_alone_does_not_claim_the_space_of_the_full_image():
    image = Image.open(io.BytesIO(xtcore.encode(LIGHT, colour_space="ACEScg")))
    with pytest.warns(xtcore.XTWarning):
        assert space_of(saved(image.rotate(180), **image.info)) is None
