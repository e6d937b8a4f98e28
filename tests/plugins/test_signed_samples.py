"""int16, and Pillow's mode I, through both plugins."""

import imageio.v3 as iio
import numpy as np
import pytest
from PIL import Image
from synthetic import integers

import xtcore

SLICE = integers(12, channels=1).astype(np.int16) - np.int16(1024)


@pytest.mark.parametrize("name", ["a.jxt", "a.jpg"])
def test_imageio(name):
    iio.imwrite(name, SLICE, lossless=True)
    assert iio.improps(name).dtype == iio.imread(name).dtype == np.int16
    assert np.array_equal(iio.imread(name), SLICE)


@pytest.mark.parametrize(("samples", "dtype"), [(SLICE, "i2"), (SLICE.astype("i4") + 40000, "u2")])
def test_mode_i_is_saved_where_its_values_fit(samples, dtype):
    image = Image.fromarray(samples.astype("i4"))
    image.save("a.jxt", lossless=True)
    assert xtcore.encode(image, lossless=True) == xtcore.open("a.jxt").data
    with Image.open("a.jxt") as opened:
        assert opened.hdr().dtype == dtype and np.array_equal(opened.hdr(), samples)
        assert opened.mode == "L"


def test_mode_i_is_refused_where_they_do_not():
    with pytest.raises(ValueError, match="from -1 to 40000, which do not fit"):
        Image.fromarray(np.int32([[-1, 40000]])).save("a.jxt")


def test_edits_keep_the_signed_samples(keep_hdr):
    xtcore.write("a.jxt", SLICE, lossless=True)
    with Image.open("a.jxt") as image:
        image.crop((3, 5, 60, 50)).save("part.jxt")
        image.save("again.jxt", hdr=image.hdr(), effort=1)
    assert np.array_equal(xtcore.read("part.jxt"), SLICE[5:50, 3:60])
    assert np.array_equal(xtcore.read("again.jxt"), SLICE)
