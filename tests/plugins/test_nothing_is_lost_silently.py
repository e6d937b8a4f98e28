import io
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import png
import pytest
import tifffile
from PIL import Image, ImageOps
from plugin_samples import (
    assert_same,
    exif_with,
    on_disk,
    opened,
    picture,
    reference,
    saved,
    scene,
    stock,
    vector,
)

import xtcore
from resources import PHOTOGRAPHS, exr_pixels
from xtcore import XTWarning, formats, tonemap

EXACT = ["lossless-8", "lossless-12", "lossless-half", "alpha-16-lossless", "near-lossless-16"]


def through_formats(source, **options):
    stream = io.BytesIO()
    write = (
        formats.convert if isinstance(source, bytes) else lambda a, b, **k: formats.write(b, a, **k)
    )
    write(source, stream, format="jxt", **options)
    return stream.getvalue()


AGAIN = {
    "save": lambda name, **options: saved(opened(name), **options),
    "hdr": lambda name, **options: saved(opened(name), hdr=opened(name).hdr(), **options),
    "encode": lambda name, **options: xtcore.encode(opened(name), **options),
    "imwrite": lambda name, **k: iio.imwrite("<bytes>", opened(name), extension=".jxt", **k),
    "convert": lambda name, **options: through_formats(vector(name), **options),
    "formats": lambda name, **options: through_formats(opened(name), **options),
}


@pytest.mark.parametrize("way", AGAIN)
@pytest.mark.parametrize("name", EXACT)
def test_a_lossless_file_stays_lossless_unless_a_lossy_option_is_given(name, way):
    expected = xtcore.decode(vector(name))
    for options in {"progressive": False}, {"effort": 1, "subsampling": "4:2:0"}:
        assert_same(xtcore.decode(AGAIN[way](name, **options)), expected)
    for options in {"quality": 50}, {"lossless": False}:
        assert not xtcore.open(AGAIN[way](name, **options)).info.is_exact


def test_an_edit_of_a_lossless_picture_is_saved_losslessly():
    turned = opened("lossless-8").rotate(90)
    assert_same(xtcore.decode(saved(turned)), turned)
    assert_same(xtcore.decode(xtcore.encode(turned)), turned)


def test_samples_that_can_no_longer_be_kept_exactly_are_noted():
    im = opened("lossless-half")
    with pytest.warns(XTWarning, match="source was lossless"):
        saved(im, hdr=im.hdr() / np.float32(3))


@pytest.mark.parametrize("way", ["encode", "imwrite", "formats"])
@pytest.mark.parametrize("name", ["hdr-c", "idr-10", "alpha-8-premultiplied"])
def test_an_opened_image_is_written_as_its_full_image(name, way):
    data = AGAIN[way](name, lossless=True)
    assert_same(xtcore.decode(data), opened(name).hdr())
    assert xtcore.open(data).info.sample_facts() == opened(name).xt.info.sample_facts()


def test_an_opened_image_given_to_imageio_for_a_jpg_keeps_its_depth():
    iio.imwrite("a.jpg", opened("idr-10"))
    assert xtcore.open("a.jpg").info.bits == 10


def test_an_image_that_only_has_the_8_bit_picture_warns_wherever_it_goes():
    small = opened("hdr-c").resize((20, 20))
    with stock():
        unread = opened("hdr-c")
    for write in xtcore.encode, saved, through_formats:
        for image in small, unread:
            with pytest.warns(XTWarning, match="precision was lost"):
                write(image)
    with pytest.warns(XTWarning, match="precision was lost"):
        iio.imwrite("a.jpg", small)


@pytest.mark.parametrize(
    ("name", "lost"), [("hdr-c", "depth"), ("alpha-8", "alpha"), ("lossless-8", "exact samples")]
)
def test_the_jpeg_writer_says_what_it_leaves_out(name, lost):
    with Image.open(on_disk(vector(name), "a.jpg")) as im:
        with pytest.raises(XTWarning, match=f"left out the {lost}"):
            im.save("a.jpg")
        assert Path("a.jpg").read_bytes() == vector(name)


def test_a_derived_picture_in_the_jpeg_writer_warns_at_the_callers_line():
    with pytest.warns(XTWarning, match="left out the depth") as caught:
        opened("hdr-c").resize((9, 9)).save("a.jpg")
    assert caught[0].filename == __file__


def test_hdr_makes_a_jpg_jpeg_xt_and_warns_in_other_formats():
    im = opened("hdr-c")
    for image in im, im.copy():
        image.save("a.jpg", hdr=im.hdr(), lossless=True)
        assert_same(xtcore.read("a.jpg"), reference("hdr-c"))
    with pytest.warns(XTWarning, match="hdr= has no effect"):
        im.save("a.png", hdr=im.hdr())


@pytest.mark.parametrize("kind", ["png", "tif", "ppm"])
@pytest.mark.parametrize("write", [saved, xtcore.encode])
def test_depth_that_pillow_has_cut_is_noted(kind, write):
    for dtype in np.uint8, np.uint16:
        pixels, depth = scene(3, dtype), 8 * np.dtype(dtype).itemsize
        png.from_array(pixels.reshape(32, -1), f"RGB;{depth}").save("a.png")
        tifffile.imwrite("a.tif", pixels)
        header = b"P6\n# 999\n48 32\n%d\n" % (2**depth - 1)
        on_disk(header + pixels.astype(f">u{depth // 8}").tobytes(), "a.ppm")
        with Image.open(f"a.{kind}") as im:
            im.load()
            if depth == 8:
                write(im)
            else:
                with pytest.warns(XTWarning, match="cut the samples"):
                    write(im)


def test_a_16_bit_png_from_a_stream_is_noted_too():
    png.from_array(scene(3, np.uint16).reshape(32, -1), "RGB;16").write(stream := io.BytesIO())
    with pytest.warns(XTWarning, match="cut the samples of this PNG"):
        saved(Image.open(stream))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_hdr_can_be_turned_like_the_picture(orientation):
    im = opened(xtcore.encode(scene(3, np.uint8), lossless=True, exif=exif_with(orientation)))
    assert_same(im.hdr(rotate=True), ImageOps.exif_transpose(im))


@pytest.mark.parametrize("name", PHOTOGRAPHS)
def test_hdr_that_is_turned_or_of_another_scene_warns_and_no_tone_mapper_does(name):
    hdr, other = (
        exr_pixels(n)[::3, ::3, :3] for n in (name, PHOTOGRAPHS[PHOTOGRAPHS.index(name) - 1])
    )
    for operator in tonemap.OPERATORS:
        shown = Image.fromarray(tonemap.apply(hdr, operator))
        saved(shown, hdr=hdr, effort=1)
    for turned in hdr[::-1], hdr[:, ::-1], hdr[::-1, ::-1]:
        with pytest.warns(XTWarning, match="mirrored or turned"):
            saved(shown, hdr=turned, effort=1)
    with pytest.warns(XTWarning, match="does not look like"):
        saved(shown, hdr=xtcore.resize(other, shown.size), effort=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"qtables": "web_low"}, "qtables has no effect"), ({"losless": True}, "mean lossless")],
)
def test_a_jpeg_option_that_we_lack_and_a_misspelt_one_are_noted(options, message):
    with pytest.warns(XTWarning, match=message):
        saved(picture(), **options)


def test_pillows_own_defaults_are_not_reported_as_idle_options():
    assert saved(picture(1), quality="web_low") != saved(picture(1))
    assert saved(picture(), base_quality=30) == saved(picture(), quality=30)


@pytest.mark.parametrize("name", ["lossless-8", "alpha-8", "idr-16-grey"])
@pytest.mark.parametrize("mode", ["L", "RGBA", "I"])
def test_what_the_jpeg_view_never_showed_is_noted_for_derived_images(name, mode):
    derived = opened(name, formats=["JPEG"]).convert(mode).convert("F" if mode == "I" else mode)
    with pytest.warns(XTWarning, match="precision was lost"):
        saved(derived)
    with pytest.warns(XTWarning, match="left out"):
        saved(derived.convert("L"), "JPEG")


def test_lossless_for_a_jpg_is_honoured_or_noted():
    opened("lossless-8").copy().save("a.jpg", lossless=True)
    assert_same(xtcore.read("a.jpg"), reference("lossless-8"))
    with pytest.warns(XTWarning, match="no effect on a plain JPEG"):
        iio.imwrite("a.jpg", scene(3, np.uint8), lossless=True)


def test_a_blank_picture_or_a_blank_image_does_not_belong_to_the_other():
    for image, hdr in (picture(), 0 * scene()), (Image.new("RGB", (48, 32)), scene()):
        with pytest.warns(XTWarning, match="does not look like"):
            saved(image, hdr=hdr)
