"""A warning names the user's line, and no key of `info` passes for an image's provenance."""

import io
import pickle
import sys
import warnings

import imageio.v2 as v2
import imageio.v3 as iio
import numpy as np
import pytest
from PIL import Image, ImageOps, PngImagePlugin
from plugin_samples import opened, picture, saved, scene, stock, vector

import xtcore
from xtcore import XTWarning, formats, tonemap

NAN = np.full((16, 16, 3), np.nan, np.float32)
DARK = np.arange(4096, dtype=np.uint16).reshape(64, 64)
AS_IT_IS = {"display_referred": True}  # and so it is not stretched
STALE = vector("hdr-c")[:-12] + b"\x55" + vector("hdr-c")[-11:]
DAMAGED = vector("hdr-c").replace(b"OCON", b"LTRF")
CALLS = {
    "encode": lambda: xtcore.encode(NAN),
    "write": lambda: xtcore.write("a.jxt", NAN, alpha_quality=9),
    "deep in the encoder": lambda: xtcore.encode(
        DARK, hue_compensation=True, optimize_structure=True, **AS_IT_IS
    ),
    "decode": lambda: xtcore.decode(STALE),
    "a method": lambda: xtcore.open(STALE).verify(),
    "join": lambda: xtcore.replace_metadata(vector("hdr-c") + b"more", exif=None),
    "resize": lambda: xtcore.resize(NAN, (4, 4)),
    "tonemap": lambda: tonemap.apply(DARK, **AS_IT_IS),
    "an operator": lambda: tonemap.OPERATORS["default"](DARK, **AS_IT_IS),
    "formats.read": lambda: formats.read(STALE, part=1),
    "formats.write": lambda: formats.write("a.jxt", NAN),
    "formats.convert": lambda: formats.convert(STALE, "a.png"),
    "imread": lambda: iio.imread(STALE),
    "imiter": lambda: list(iio.imiter(STALE)),
    "v2.imread": lambda: v2.imread(STALE),
    "imwrite": lambda: iio.imwrite("a.jpg", NAN),
    "v2.imwrite": lambda: v2.imwrite("a.jxt", NAN),
    "save": lambda: opened("hdr-c").save("a.jxt", losless=True),
    "save as JPEG": lambda: opened("hdr-c").save("a.jpg"),
    "save a copy": lambda: opened("hdr-c").copy().save("a.jxt"),
    "hdr": lambda: opened(STALE).hdr(),
    "load": lambda: opened(DAMAGED).load(),
    "load within Pillow": lambda: ImageOps.mirror(opened(DAMAGED)),
    "load within NumPy": lambda: np.stack([opened(DAMAGED)]),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_warning_names_the_line_of_the_call(name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        CALLS[name]()
    code = CALLS[name].__code__
    places = {
        (each.filename, each.lineno) for each in caught if issubclass(each.category, XTWarning)
    }
    assert places == {(__file__, code.co_firstlineno)}


def test_a_warning_from_a_users_operator_names_that_operator():
    def operator(image):
        lines.append(sys._getframe().f_lineno + 1)
        return tonemap.apply(image, **AS_IT_IS)

    lines = []
    with pytest.warns(XTWarning, match="nearly black") as caught:
        xtcore.encode(DARK, tonemap=operator)
    assert [each.lineno for each in caught] == lines


@pytest.mark.parametrize("name", ["hdr-c", "alpha-8", "lossless-8"])
@pytest.mark.parametrize("formats", [None, ["JPEG"]])
def test_showing_an_image_in_a_notebook_does_not_warn(name, formats):
    im = opened(name, formats=formats)
    for image in im.convert("RGB"), im.convert("L").resize((9, 9)), opened(name, formats=["JPEG"]):
        assert image._repr_jpeg_().startswith(b"\xff\xd8")
        assert image._repr_png_().startswith(b"\x89PNG")


def test_a_png_whose_text_has_the_plugins_keys_is_saved_like_any_other():
    text = PngImagePlugin.PngInfo()
    keys = {
        *opened("alpha-8-premultiplied").info,
        "is_exact",
        "colour_space",
        "has_gain_map",
        "matte",
    }
    for key in keys:
        text.add_text(key, "base")
    image = Image.open(io.BytesIO(saved(picture(), "PNG", pnginfo=text)))
    assert image.info.keys() >= keys
    with stock():
        assert saved(image, "JPEG") == (expected := saved(picture(), "JPEG"))
    assert saved(image, "JPEG") == expected
    assert saved(image) == saved(picture())
    assert saved(image, hdr=scene()) == saved(picture(), hdr=scene())
    assert xtcore.encode(image) == xtcore.encode(picture())


def test_the_released_keys_of_info_are_only_output():
    im = opened("lossless-8").copy()
    expected = saved(im)
    im.info.update(layer="residual", bit_depth=16, view="jpeg")
    del im.info["is_exact"]
    assert saved(im) == expected


def test_a_derived_image_keeps_its_provenance_through_pickling():
    twin = pickle.loads(pickle.dumps(opened("hdr-c").resize((9, 9))))
    with pytest.warns(XTWarning, match="precision was lost"):
        saved(twin)


def test_our_own_options_are_named_where_pillows_jpeg_writer_ignores_them():
    with pytest.warns(XTWarning) as caught:
        saved(opened("hdr-c"), "JPEG", effort=3, tune="visual", quality=80)
    assert ["effort has no effect" in str(each.message) for each in caught] == [False, True]
