import os
from dataclasses import fields
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
from PIL import Image, ImageSequence, JpegImagePlugin
from plugin_samples import (
    assert_same,
    bad_specification,
    damaged,
    exif_with,
    on_disk,
    opened,
    picture,
    reference,
    reference_with_alpha,
    saved,
    scene,
    stock,
    stock_pixels,
    vector,
)

import xtcore


def mean_error(image, other):
    return np.abs(np.asarray(image, float) - np.asarray(other, float)).mean()


@pytest.mark.parametrize("source", ["a.jxt", "a.jpg"])
def test_saving_as_jpeg_is_left_to_pillow(source):
    with stock():
        expected = saved(opened("hdr-c"), "JPEG")
    warns = pytest.warns(xtcore.XTWarning, match="left out the depth")
    with Image.open(on_disk(vector("hdr-c"), source)) as im, warns:
        im.save("b.jpg")
    assert Path("b.jpg").read_bytes() == expected


@pytest.mark.parametrize(
    "array",
    [
        *(scene(channels, np.uint8) for channels in (1, 2, 3, 4)),
        scene(1, np.uint16),
        scene(1, ">u2"),
        scene(1, np.float16).astype(np.float32),
    ],
    ids=lambda array: Image.fromarray(array).mode,
)
def test_native_modes_come_back_exactly_and_open_in_stock_pillow(array):
    Image.fromarray(array).save("a.jxt", lossless=True)
    with Image.open("a.jxt") as im:
        assert im.format == "JXT"
        assert np.array_equal(im.hdr(), array)
        assert array.itemsize > 1 or np.array_equal(im, array)
    assert stock_pixels(Path("a.jxt").read_bytes()).shape[:2] == array.shape[:2]
    assert opened(saved(Image.fromarray(array))).format == "JXT"


def keyed(image, key):
    image.info["transparency"] = key
    return image


@pytest.mark.parametrize(
    ("make", "mode"),
    [
        (lambda: picture().convert("1"), "L"),
        (lambda: picture().convert("P"), "RGB"),
        (lambda: keyed(picture().quantize(8), 3), "RGBA"),
        (lambda: picture(4).quantize(8), "RGBA"),
        (lambda: Image.merge("PA", [picture().quantize(8), picture(1)]), "RGBA"),
        (lambda: keyed(picture(1), 0), "LA"),
        (lambda: keyed(picture(), (0, 0, 0)), "RGBA"),
    ],
)
def test_other_8_bit_modes_are_converted_with_their_transparency(make, mode):
    result = opened(saved(make(), lossless=True))
    assert_same(result, make().convert(mode))
    assert "A" not in mode or result.getchannel("A").getextrema()[0] < 255


@pytest.mark.parametrize("mode", ["CMYK", "HSV", "LAB", "RGBa", "YCbCr"])
def test_the_remaining_modes_are_refused(mode):
    with pytest.raises(OSError, match=f"cannot write mode {mode}"):
        Image.new(mode, (4, 4)).save("a.jxt")
    assert not os.listdir()


@pytest.mark.parametrize("formats", [None, ["JPEG"]])
@pytest.mark.parametrize("name", ["hdr-a", "alpha-16-all-layers", "lossless-8"])
def test_an_unchanged_image_keeps_its_coded_layers(name, formats):
    im = opened(name, formats=formats)
    assert saved(im, exif=im.info["exif"]) == vector(name)
    for options in {}, {"quality": "keep"}, {"comment": "new", "optimize": True}:
        result = saved(im, **options)
        assert xtcore.split(result)[1] == xtcore.split(vector(name))[1]
        assert_same(opened(result).hdr(), im.hdr())


def test_a_copy_keeps_its_colour_profile_but_exif_only_on_request():
    im = opened(xtcore.replace_metadata(vector("hdr-c"), exif=exif_with(6), icc_profile=b"icc"))
    info = opened(saved(im)).info
    assert (info["icc_profile"], info["dpi"], "exif" in info) == (b"icc", (96, 96), False)
    assert "icc_profile" not in opened(saved(im, icc_profile=None)).info


@pytest.mark.parametrize("name", ["hdr-c", "idr-10", "alpha-12-refined", "alpha-8-matte"])
def test_coding_options_recode_the_full_image_and_not_the_8_bit_one(name):
    im = opened(name)
    result = opened(saved(im, lossless=True))
    assert result.xt.info.lossless
    assert_same(result.hdr(), im.hdr())
    assert result.xt.info.sample_facts() == im.xt.info.sample_facts()
    assert mean_error(result, im) < 4


@pytest.mark.parametrize("formats", [None, ["JPEG"]])
@pytest.mark.parametrize(
    "edit",
    [
        lambda im: im.thumbnail((20, 20)),
        lambda im: im.paste("red", (0, 0, 9, 9)),
        lambda im: im.putpixel((3, 3), (im.getpixel((3, 3))[0] ^ 1, *im.getpixel((3, 3))[1:])),
        lambda im: im.rotate(90),
    ],
    ids=["thumbnail", "paste", "putpixel", "derived"],
)
def test_an_edited_image_is_saved_as_its_pixels_with_a_warning(edit, formats):
    im = opened("hdr-c", formats=formats)
    im = edit(im) or im
    with pytest.warns(xtcore.XTWarning, match="precision was lost") as caught:
        result = opened(saved(im, lossless=True))
    assert_same(result.hdr(), im)
    assert Path(caught[0].filename).name == "plugin_samples.py"


def test_losing_alpha_is_a_loss_too():
    im = opened("alpha-8", formats=["JPEG"])
    im.thumbnail((20, 20))
    with pytest.warns(xtcore.XTWarning, match="precision was lost"):
        saved(im)


def test_an_edit_that_loses_nothing_gives_no_warning():
    im = opened("alpha-8-lossless")
    im.putpixel((0, 0), (1, 2, 3, 4))
    assert_same(opened(saved(im, lossless=True)), im)


@pytest.mark.parametrize("make", [lambda: damaged("hdr-c", b"RESI"), bad_specification])
def test_damaged_layers_are_not_copied(make):
    with pytest.warns(xtcore.XTWarning, match="precision was lost"):
        assert opened(saved(opened(make(), formats=["JPEG"]))).hdr().dtype == np.uint8


def test_the_image_becomes_the_base_of_the_array():
    hdr, base = scene(3, np.float16), picture().point(lambda level: 40 + level // 2)
    result = opened(saved(base, hdr=hdr, lossless=True))
    assert_same(result.hdr(dtype=np.float16), hdr)
    assert mean_error(result, base) < 2


@pytest.mark.parametrize(("dtype", "opaque"), [(np.float32, 1), (np.uint16, 65535)])
def test_the_images_alpha_serves_an_array_that_has_none(dtype, opaque):
    alpha = opened(saved(picture(4), hdr=scene(3, dtype))).hdr()[..., 3]
    assert np.abs(alpha / opaque - np.array(picture(4))[..., 3] / 255).max() < 0.001


@pytest.mark.parametrize("name", ["idr-10", "alpha-8-premultiplied"])
def test_the_depth_and_the_kind_of_alpha_come_from_the_images_file(name):
    im = opened(name)
    assert opened(saved(im, hdr=im.hdr())).xt.info.sample_facts() == im.xt.info.sample_facts()


def test_a_premultiplied_picture_keeps_its_look():
    image = scene(4)
    image[..., :3] *= image[..., 3:]
    im = opened(xtcore.encode(image, alpha="premultiplied", quality=95))
    again = opened(saved(im, hdr=im.hdr(), quality=95))
    assert mean_error(np.array(again)[2:], np.array(im)[2:]) < 4


@pytest.mark.parametrize("hdr", [scene()[1:], scene().swapaxes(0, 1), np.float32(1)])
def test_an_array_of_another_size_is_refused(hdr):
    with pytest.raises(ValueError, match="48 x 32"):
        saved(picture(), hdr=hdr)


@pytest.mark.parametrize("position", [0, 2])
def test_an_images_own_frames_are_saved_as_its_layers(position):
    im = opened("alpha-16-all-layers")
    im.seek(position)
    result = opened(saved(im, save_all=True))
    assert_same(result.hdr(), reference_with_alpha("alpha-16-all-layers"))
    assert (result.n_frames, im.tell()) == (8, position)


def test_copies_of_layers_are_not_further_pictures():
    layers = [im.copy() for im in ImageSequence.Iterator(opened("hdr-c"))][1:]
    result = opened(saved(opened("hdr-c"), save_all=True, append_images=layers))
    assert_same(result.hdr(), reference("hdr-c"))


def test_several_pictures_are_refused_and_one_is_not():
    animation = opened(saved(picture(), "GIF", save_all=True, append_images=[picture(1)]))
    edited = opened("hdr-c")
    edited.seek(1)
    edited.paste("red", (0, 0, 9, 9))
    for im, appended in (animation, []), (edited, []), (picture(), [picture()]):
        with pytest.raises(ValueError, match="one picture"):
            saved(im, save_all=True, append_images=appended)
    assert saved(picture(), save_all=True) == saved(picture())


def test_without_save_all_the_current_frame_is_saved():
    im = opened("hdr-c")
    im.seek(1)
    assert_same(opened(saved(im, lossless=True)), im)


@pytest.mark.parametrize(
    "options",
    [
        {},
        *({"quality": quality} for quality in (-1, 0, 30, 100)),
        *({"subsampling": value} for value in (-1, 0, 1, 2, "4:2:2", "4:1:1", "web_high")),
        {"progressive": True},
        {"progression": 1},
        {"optimize": True, "no_such_option": 1},
        {"dpi": (300, 150.2)},
        {"exif": exif_with(3)},
        {"exif": exif_with(3).tobytes()},
        {"icc_profile": bytes(range(256)) * 300},
        {"comment": "naïve"},
        {"comment": b"bytes", "exif": b"", "icc_profile": None},
    ],
    ids=lambda options: "-".join(options),
)
def test_jpeg_options_mean_what_they_mean_to_pillows_jpeg_writer(options):
    def look(data):
        with stock():
            im = opened(data)
        tables = [im.quantization[component[3]] for component in im.layer]
        return tables, JpegImagePlugin.get_sampling(im), im.info

    source = picture()
    source.info.update(comment=b"inherited", icc_profile=b"not inherited", dpi=(10, 10))
    assert look(saved(source, **options)) == look(saved(source, "JPEG", **options))


def test_xmp_is_where_stock_pillow_finds_it():
    with_xmp = saved(picture(), xmp=b"<x/>")
    with stock():
        assert ("APP1", b"http://ns.adobe.com/xap/1.0/\0<x/>") in opened(with_xmp).applist


def test_keep_and_presets_give_the_nearest_quality():
    jpeg = opened(saved(picture(), "JPEG", quality=42, subsampling=1))
    kept = opened(saved(jpeg, quality="keep"))
    assert kept.quantization == jpeg.quantization
    assert JpegImagePlugin.get_sampling(kept) == 1
    for preset in "web_low", "web_high":
        ours, theirs = (opened(saved(jpeg, format, quality=preset)) for format in ("JXT", "JPEG"))
        assert sum(ours.quantization[0]) == pytest.approx(sum(theirs.quantization[0]), rel=0.05)
    with pytest.raises(ValueError, match="not a JPEG"):
        saved(picture(), quality="keep")


@pytest.mark.parametrize(("name", "format"), [("a.jxt", None), ("a.jpg", "JXT")])
def test_an_image_can_be_saved_over_its_source(name, format):
    with Image.open(on_disk(vector("hdr-c"), name)) as im:
        im.save(name, format, comment="again")
    with Image.open(name) as im:
        assert im.info["comment"] == b"again"
        assert_same(im.hdr(), reference("hdr-c"))


def test_a_failure_leaves_the_source_whole():
    with Image.open(on_disk(vector("hdr-c"))) as im, pytest.raises(ValueError, match="quality"):
        im.save("picture.jxt", quality=500)
    assert Path("picture.jxt").read_bytes() == vector("hdr-c")
    assert os.listdir() == ["picture.jxt"]


# For each option, an image and a value other than the default, with any other options it needs.
ENCODER_OPTIONS = {
    "quality": (scene(), 40, {}),
    "effort": (scene(), 1, {}),
    "tune": (scene(), "psnr", {}),
    "max_bytes": (scene(), 2500, {}),
    "lossless": (scene(3, np.float16), True, {}),
    "max_error": (scene(3, np.uint16), 9, {}),
    "profile": (scene(), "A", {}),
    "bits": (scene(3, np.uint16) >> 4, 12, {}),
    "ldr": (scene(), 255 - scene(3, np.uint8), {}),
    "tonemap": (scene(), "drago03", {}),
    "exposure": (scene(), 1, {}),
    "contrast": (scene(), 1.5, {}),
    "hue_compensation": (scene(), True, {}),
    "optimize_structure": (scene(), True, {}),
    "overviews": (scene(), True, {}),
    "gain_map": (scene(), True, {}),
    "gain_map_headroom": (scene(), 1, {}),
    "gain_map_scale": (scene(), 2, {}),
    "base_quality": (scene(), 30, {}),
    "residual_quality": (scene(), 30, {}),
    "refinement": (scene(), 3, {}),
    "residual_refinement": (scene(), 3, {}),
    "subsampling": (scene(), "4:2:2", {}),
    "progressive": (scene(), True, {"effort": 1}),
    "lossless_transform": (scene(3, np.uint16), "lifting", {"lossless": True, "effort": 1}),
    "alpha": (scene(4), "premultiplied", {}),
    "alpha_quality": (scene(4), 30, {}),
    "exif": (scene(), exif_with(3), {}),
    "icc_profile": (scene(), b"icc", {}),
    "xmp": (scene(), "<x/>", {}),
    "comment": (scene(), "words", {}),
    "colour_space": (scene(), "Display P3", {}),
    "exr_attributes": (scene(), b"a\0b\0\0\0\0\0", {}),
    "dpi": (scene(), (72, 72), {}),
    "display_referred": (scene(), True, {}),
    "threads": (scene(), 1, {}),
}


@pytest.mark.parametrize("name", [field.name for field in fields(xtcore.Options)])
def test_every_encoder_option_reaches_the_encoder_from_both_plugins(name):
    image, value, others = ENCODER_OPTIONS[name]
    options = {name: value, **others}
    assert iio.imwrite("<bytes>", image, plugin="JXT", **options) == xtcore.encode(image, **options)
    base = {} if name in ("tonemap", "ldr", "exposure", "contrast") else {"ldr": scene(3, np.uint8)}
    assert saved(picture(), hdr=image, **options) == xtcore.encode(image, **base, **options)
