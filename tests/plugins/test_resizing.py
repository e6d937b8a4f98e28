import numpy as np
import pytest
from PIL import Image
from plugin_samples import assert_same, exif_with, on_disk, scene, vector

import xtcore
from fresh_python import run_python
from resources import ROOT


def stripes(dark, light, dtype):
    """Columns of two pixel values in turn."""
    return np.tile(np.array([[dark, light]], dtype), (8, 16, 1)).squeeze()


def middle(image, **options):
    return xtcore.resize(image, (4, 2), **options)[0, 1]


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, ">u2", np.float16, np.float32, np.float64])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_type_and_channels_stay_and_the_same_size_changes_nothing(dtype, channels):
    image = scene(channels, dtype)
    for width, height in (7, 5), (100, 70), (1, 1):
        result = xtcore.resize(image, (width, height))
        assert (result.shape, result.dtype) == ((height, width, *image.shape[2:]), image.dtype)
    np.testing.assert_allclose(xtcore.resize(image, (48, 32)), image, rtol=1e-6)


@pytest.mark.parametrize("size", [(16, 16), (160, 160)])
def test_a_highlight_keeps_its_light_and_gets_no_dark_ring(size):
    image = np.full((64, 64), 0.01, np.float32)
    image[28:36, 28:36] = 5000
    result = xtcore.resize(image, size)
    assert result.mean() == pytest.approx(image.mean(), rel=0.02)
    assert result.min() == pytest.approx(0.01)


@pytest.mark.parametrize("space", ["pq", "hlg", "Display P3"])
def test_a_flat_colour_keeps_its_codes_in_any_space(space):
    image = np.full((8, 8, 3), (700, 300, 100), np.uint16)
    assert middle(image, bits=10, colour_space=space).tolist() == [700, 300, 100]


def test_integers_are_averaged_as_light():
    assert middle(stripes([0], [255], np.uint8)) == 188  # half of white, in sRGB
    assert middle(stripes([0], [1023], np.uint16), bits=10) == 752
    assert middle(stripes([0], [1000], np.uint16), linear=True) == 500


def test_hidden_colour_does_not_bleed_and_light_without_alpha_is_kept():
    image = stripes([8, 0, 0, 0], [0, 2, 0, 1], np.float32)
    assert middle(image) == pytest.approx([0, 2, 0, 0.5])
    assert middle(image, alpha="premultiplied") == pytest.approx([4, 1, 0, 0.5])
    premultiplied = stripes([0, 0], [200, 200], np.uint8)
    assert middle(premultiplied, alpha="premultiplied").tolist() == [100, 100]


def test_samples_that_are_not_finite_do_not_spread():
    image = np.ones((8, 8), np.float32)
    image[0, :2] = np.nan, np.inf
    with pytest.warns(xtcore.XTWarning, match="2 samples"):
        assert np.isfinite(xtcore.resize(image, (2, 2))).all()
    assert np.isnan(image[0, 0])


@pytest.mark.parametrize("options", [{"size": (0, 4)}, {"bits": 12}, {"alpha": "over"}])
def test_wrong_arguments_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        xtcore.resize(scene(3, np.uint16), **{"size": (4, 4), **options})


@pytest.mark.parametrize("name", ["alpha-8-on-hdr", "idr-10"])
def test_the_example_makes_a_thumbnail_with_the_range_and_the_look_of_its_source(name):
    source = on_disk(xtcore.replace_metadata(vector(name), exif=exif_with(6)), "a.jpg")
    run_python(ROOT / "examples/thumbnail.py", source, "small.jxt", 30)
    with Image.open(source) as large, Image.open("small.jxt") as small:
        assert (small.size, small.getexif()[0x0112]) == ((30, 21), 6)
        assert small.info["bit_depth"] == large.info["bit_depth"]
        for look in lambda im: im.hdr(), lambda im: np.array(im.convert("RGB")):
            assert_same(look(small).shape[2:], look(large).shape[2:])
            assert look(small).mean() == pytest.approx(look(large).mean(), rel=0.1)
