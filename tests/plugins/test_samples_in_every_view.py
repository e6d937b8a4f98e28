"""What holds for the samples in each view: modes, properties, metadata, and saving deep grey."""

import imageio.v2 as v2
import imageio.v3 as iio
import numpy as np
import pytest
from data_samples import numbers
from format_samples import camera_exif
from numpy.testing import assert_array_equal
from PIL import Image
from synthetic import integers, scene

import xtcore
from xtcore import XTWarning

COUNTS = numbers("counts")


@pytest.fixture(params=["auto", "named", "data"])
def any_view(request, imageio_jxt):
    imageio_jxt.register(view=request.param)


@pytest.mark.parametrize("name", ["a.jxt", "a.jpg"])
@pytest.mark.parametrize(
    ("samples", "mode", "dtype"),
    [
        (COUNTS, "I;16", "u2"),
        (COUNTS, "I;16B", ">u2"),
        (COUNTS, "I", "i4"),
        (COUNTS, "F", "f4"),
        (numbers("CT"), "I", "i4"),
        (numbers("CT"), "F", "f4"),
        (numbers("vectors"), "F", "f4"),
        (numbers("labels"), "L", "u1"),
        (numbers("labels"), "F", "f4"),
        (numbers("labels", 2), "LA", "u1"),
        (integers(8), "RGB", "u1"),
        (integers(8, channels=4), "RGBA", "u1"),
    ],
)
def test_a_mode_that_can_hold_the_samples_gives_them(any_view, name, samples, mode, dtype):
    xtcore.write(name, samples, lossless=True, exif=camera_exif())
    for found in iio.imread(name, mode=mode), v2.imread(name, pilmode=mode):
        assert found.dtype == dtype
        assert_array_equal(found, samples)
    assert_array_equal(iio.imread(name, mode=mode, rotate=True), np.rot90(samples, -1))


@pytest.mark.parametrize(("kind", "mode"), [("CT", "I;16"), ("vectors", "I")])
def test_a_wide_mode_that_cannot_hold_them_says_so(any_view, kind, mode):
    xtcore.write("a.jxt", samples := numbers(kind), lossless=True)
    with pytest.warns(XTWarning, match="cannot hold"):
        found = iio.imread("a.jxt", mode=mode)
    assert_array_equal(found, np.trunc(samples).clip(np.iinfo(found.dtype).min))


@pytest.mark.parametrize("samples", [COUNTS, scene(48, 64, 4), integers(8, 48, 64)])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"index": -1},
        {"dtype": "f4"},
        {"mode": "F"},
        {"mode": "RGBA", "rotate": True},
        {"mode": "L", "index": ...},
        {"reduce": 4, "region": (3, 5, 40, 30)},
        {"rotate": True},
        {"version": 1, "reduce": 2, "rotate": True},
    ],
    ids=str,
)
def test_improps_agrees_with_imread(any_view, samples, options):
    old = xtcore.encode(np.tile(samples, (2, 1, 1)[: samples.ndim]), exif=camera_exif())
    with open("a.jxt", "wb") as file:
        file.write(xtcore.add_version(old, samples, lossless=True))
    found, image = iio.improps("a.jxt", **options), iio.imread("a.jxt", **options)
    assert (found.shape, found.dtype) == (image.shape, image.dtype)


@pytest.mark.parametrize("target", ["b.jxt", "b.jpg"])
@pytest.mark.parametrize(
    ("samples", "options"),
    [
        (COUNTS, {"lossless": True, "bits": 12, "dpi": (300, 300), "comment": b"note"}),
        (numbers("CT", 2), {"colour_space": "data"}),
        (numbers("vectors", 3), {"colour_space": "data", "overviews": True}),
        (scene(channels=4), {"lossless": True, "alpha": "premultiplied", "colour_space": "ACEScg"}),
        (integers(16), {"lossless": True, "colour_space": "Display P3", "exif": camera_exif()}),
        (scene(), {"lossless": True, "display_referred": True, "gain_map": True}),
    ],
)
def test_the_metadata_of_a_file_writes_its_like(any_view, target, samples, options):
    xtcore.write("a.jxt", samples, **options)
    iio.imwrite(target, iio.imread("a.jxt"), **iio.immeta("a.jxt"))
    assert_array_equal(iio.imread(target), samples)
    old, new = xtcore.open("a.jxt").info, xtcore.open(target).info
    assert (new.facts(), new.metadata()) == (old.facts(), old.metadata())


@pytest.mark.parametrize("source", ["a.png", "a.tif", "a.jpg"])
def test_the_metadata_of_another_format_is_taken_too(source):
    iio.imwrite(source, integers(8))
    samples = iio.imread(source)
    iio.imwrite("b.jxt", samples, **iio.immeta(source), lossless=True)
    assert_array_equal(iio.imread("b.jxt"), samples)


def test_a_misspelt_option_is_still_noticed(any_view):
    with pytest.raises(TypeError, match="losless"):
        iio.imwrite("a.jxt", COUNTS, losless=True)
    iio.imwrite("a.jxt", COUNTS)
    with pytest.warns(XTWarning, match="did you mean lossless"):
        iio.imwrite("b.jxt", COUNTS, **iio.immeta("a.jxt"), losless=True)


@pytest.mark.parametrize("view", ["auto", "named", "layers", "jpeg"])
@pytest.mark.parametrize("target", ["b.png", "b.tif", "b.pgm"])
@pytest.mark.parametrize("kind", ["counts", "CT", "heights"])
def test_saving_the_preview_of_deep_grey_names_the_data_view(pillow_jxt, view, target, kind):
    pillow_jxt.register(view=view)
    xtcore.write("a.jxt", numbers(kind), lossless=True)
    with Image.open("a.jxt") as image:
        with pytest.warns(XTWarning, match="view='data'"):
            image.save(target)
        assert image._repr_png_()  # a notebook only shows it
        image.thumbnail((20, 20))
        image.save(target)


@pytest.mark.parametrize("mode", ["I;16", "I", "F"])
def test_widening_the_preview_of_deep_grey_names_the_data_view(mode):
    xtcore.write("a.jxt", COUNTS, lossless=True)
    with Image.open("a.jxt") as image, pytest.warns(XTWarning, match="view='data'"):
        image.convert(mode)
