"""Filters keep the HDR, paint makes it SDR, and the HDR never shows what the picture hides."""

import io
import pickle
from functools import reduce

import numpy as np
import pytest
from colour_judges import system_profile
from format_samples import noticed
from patchwork import KINDS, PATCHES, SDR, STOPS, gains_of, kind_of, phone
from PIL import Image, ImageChops, ImageCms, ImageDraw, ImageEnhance, ImageFilter, ImageOps
from plugin_samples import opened, saved_as

import xtcore
from xtcore import formats

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("keep_hdr")]

BOX, INSIDE = (96, 96, 320, 192), np.s_[104:184, 104:312]
CENTRES = np.s_[64::128, 64::128]


def by_pixel_access(image, fill):
    pixels = image.load()
    for y, x in np.ndindex(96, 224):
        pixels[96 + x, 96 + y] = fill


def by_a_stamp(image, fill):
    stamp = Image.new("RGBA", image.size)
    stamp.paste((*fill, 255), BOX)
    return Image.alpha_composite(image.convert("RGBA"), stamp).convert("RGB")


def by_an_array(image, fill):
    pixels = np.array(image)
    pixels[96:192, 96:320] = fill
    image.frombytes(pixels.tobytes())


def by_an_early_pen(image, fill):
    pen = ImageDraw.Draw(image)
    image.copy()
    pen.polygon([BOX[:2], (320, 96), BOX[2:], (96, 192)], fill)


def by_a_mask(image, fill):
    mask = Image.new("1", image.size)
    mask.paste(1, BOX)
    return Image.composite(Image.new("RGB", image.size, fill), image, mask)


PAINTS = {
    "rectangle": lambda im, fill: ImageDraw.Draw(im).rectangle(BOX, fill),
    "paste": lambda im, fill: im.paste(fill, BOX),
    "paste of an image": lambda im, fill: im.paste(Image.new("RGB", (224, 96), fill), BOX[:2]),
    "pixel access": by_pixel_access,
    "stamp": by_a_stamp,
    "array": by_an_array,
    "early pen": by_an_early_pen,
    "mask": by_a_mask,
}


def renderings(data):
    """The gains of the layers and of the map, as far as the file has them."""
    has_layers, has_map = kind_of(data)
    return [gains_of(data)] * has_layers + [gains_of(data, headroom=8)] * has_map


@pytest.mark.parametrize("paint", PAINTS)
@pytest.mark.parametrize("kind", ["phone", "layers", "both"])
def test_paint_is_sdr_and_the_rest_keeps_its_gain(kind, paint):
    image = opened(KINDS[kind]())
    image = PAINTS[paint](image, (128, 128, 128)) or image
    data = saved_as(ImageOps.flip(image), quality=92)
    assert kind_of(data) == kind_of(KINDS[kind]())
    for gains in renderings(data):
        assert abs(gains[::-1][INSIDE]).max() < 0.1
        assert abs(gains[::-1] - STOPS[PATCHES])[CENTRES][::2].max() < 0.12


def number_plate(kind):
    """White with dark bars. The white is clipped, so only the gain has its finer stripes."""
    sdr, gain = SDR.copy(), np.zeros(SDR.shape[:2])
    sdr[80:208, 80:336] = 255
    sdr[112:176, 112:304] = np.where(np.arange(192) % 16 < 8, 30, 255)[:, None]
    gain[96:192, 96:320] = np.where(np.arange(224) % 16 < 8, 60, 255)
    data = phone(sdr=sdr, gain=gain[::4, ::4])
    if kind == "layers":
        noticed(formats.convert, data, stream := io.BytesIO(), format="jxt")
        return stream.getvalue()
    return data


def blurred(image, fill):
    image.paste(image.crop(BOX).filter(ImageFilter.GaussianBlur(14)), BOX)


def pixelated(image, fill):
    part = image.crop(BOX).resize((7, 3), Image.Resampling.BOX)
    image.paste(part.resize((224, 96), Image.Resampling.NEAREST), BOX)


def blacked_out(image, fill):
    image.paste(ImageEnhance.Brightness(image.crop(BOX)).enhance(0), BOX)


HIDINGS = {name: PAINTS[name] for name in PAINTS.keys() - {"pixel access", "array"}} | {
    "blur": blurred,
    "blur of all": lambda im, fill: im.filter(ImageFilter.BoxBlur(15.5)),
    "many small blurs": lambda im, fill: reduce(
        lambda each, _: each.filter(ImageFilter.BLUR), range(25), im
    ),
    "pixelation": pixelated,
    "black": blacked_out,
}


@pytest.mark.parametrize("hiding", sorted(HIDINGS))
@pytest.mark.parametrize("kind", ["phone", "layers"])
def test_what_is_hidden_has_no_stripes_in_hdr(kind, hiding):
    def stripes(data, **options):
        row = noticed(formats.read, data, **options)[0].pixels[[104, 144], 128:288, 1] + 0.02
        return abs(np.log2(row[:, 8:] / row[:, :-8], dtype=float)).mean()

    image = opened(source := number_plate(kind))
    data = saved_as(HIDINGS[hiding](image, (255, 255, 255)) or image, quality=92)
    assert stripes(source) > 2
    assert max(stripes(data), stripes(data, headroom=8)) < 0.15


def test_a_translucent_watermark_keeps_its_share_of_the_gain():
    image = opened(phone())
    image.paste("white", BOX, Image.new("L", (224, 96), 64))
    expected = STOPS[PATCHES] * 0.75
    assert np.median(abs(gains_of(saved_as(image)) - expected)[INSIDE]) < 0.05


def to_adobe_rgb(image, **options):
    target = ImageCms.ImageCmsProfile(io.BytesIO(system_profile("AdobeRGB1998.icc")))
    return (
        ImageCms.profileToProfile(image, ImageCms.createProfile("sRGB"), target, **options) or image
    )


ADJUSTMENTS = {
    "sharpen": lambda im: im.filter(ImageFilter.SHARPEN),
    "unsharp mask": lambda im: im.filter(ImageFilter.UnsharpMask),
    "smooth": lambda im: im.filter(ImageFilter.SMOOTH),
    "median": lambda im: im.filter(ImageFilter.MedianFilter(3)),
    "brightness": lambda im: ImageEnhance.Brightness(im).enhance(0.7),
    "contrast": lambda im: ImageEnhance.Contrast(im).enhance(1.2),
    "colour": lambda im: ImageEnhance.Color(im).enhance(0.5),
    "sharpness": lambda im: ImageEnhance.Sharpness(im).enhance(2),
    "gamma": lambda im: im.point(lambda level: 255 * (level / 255) ** 0.8),
    "tint": lambda im: ImageChops.multiply(Image.new("RGB", im.size, (255, 230, 200)), im),
    "grey": ImageOps.grayscale,
    "palette": lambda im: im.quantize(64).convert("RGB"),
    "alpha": lambda im: (im.putalpha(200), im.convert("RGB"))[1],
}


@pytest.mark.parametrize("name", ADJUSTMENTS)
@pytest.mark.parametrize("kind", ["phone", "both"])
def test_filters_and_adjustments_keep_the_gain(kind, name):
    data, said = noticed(saved_as, ADJUSTMENTS[name](opened(KINDS[kind]())), quality=92)
    assert bool(said) == (name == "grey" and kind == "both")  # which libultrahdr cannot read
    assert kind_of(data) == kind_of(KINDS[kind]())
    for gains in renderings(data):
        assert abs(gains - STOPS[PATCHES])[CENTRES].max() < 0.2


@pytest.mark.parametrize("options", [{}, {"inPlace": True}])
@pytest.mark.parametrize("kind", ["phone", "both"])
def test_a_colour_conversion_keeps_the_light(kind, options):
    data = saved_as(to_adobe_rgb(opened(source := KINDS[kind]()), **options), quality=95)
    old, new = (noticed(formats.read, each)[0].pixels[CENTRES] for each in (source, data))
    assert xtcore.open(data).info.icc_profile[:4] != bytes(4)
    assert (abs(new - old) < 0.06 * old.max(axis=2, keepdims=True)).all()


def test_an_adjustment_of_16_bits_changes_the_deep_samples_alike():
    samples = np.uint16(
        np.linspace((9000, 5000, 2000), (60000, 50000, 40000), 4096).reshape(64, 64, 3)
    )
    image = ImageEnhance.Brightness(opened(xtcore.encode(samples, lossless=True))).enhance(0.5)
    image.paste((255, 255, 255), (0, 0, 8, 8))
    got = xtcore.decode(saved_as(image, "JXT"))
    assert abs(got - samples / 2)[8:].mean() < 300
    assert (got[:8, :8].min(), len(np.unique(got[..., 0])) > 1000) == (65535, True)


LOSSES = {
    "invert": ImageOps.invert,
    "edges": lambda im: im.filter(ImageFilter.FIND_EDGES),
    "threshold": lambda im: im.convert("L").point(lambda level: 255 * (level > 128)),
    "offset": lambda im: ImageChops.offset(im, 100),
    "cmyk and back": lambda im: im.convert("CMYK").convert("RGB").resize((64, 64)),
    "covered": lambda im: (im.paste(Image.new("RGB", im.size, "red")), im)[1],
    "the core": lambda im: im._new(im.copy().im.transpose(Image.Transpose.ROTATE_90)),
}


@pytest.mark.parametrize("format", ["JPEG", "JXT"])
@pytest.mark.parametrize("name", LOSSES)
def test_an_edit_that_cannot_be_followed_gives_sdr_and_a_warning(name, format, pillow_jxt):
    image = LOSSES[name](opened(KINDS["both"]()))
    data, said = noticed(saved_as, image, format)
    assert (kind_of(data), said.count("the HDR was left out")) == ((False, False), 1)
    with pytest.raises(ValueError, match="has lost its HDR"):
        pillow_jxt.edited_hdr(image)


def test_thousands_of_steps_neither_explode_nor_overflow_the_stack():
    image, dot = opened(phone()).convert("RGBA"), Image.new("RGBA", (2, 2), "white")
    for number in range(1200):
        image.alpha_composite(dot, (number % 100 * 2, number // 100 * 2))
    gains = gains_of(saved_as(pickle.loads(pickle.dumps(image)).convert("RGB")))
    assert abs(gains[4:20, 140:190]).max() < 0.15
    assert gains[64, 192] == pytest.approx(2, abs=0.1)


def test_paint_on_a_large_image_is_found_by_its_smaller_witness():
    image = opened(phone()).resize((2560, 1536))
    by_pixel_access(image, (128, 128, 128))
    image.load()[700, 100] = 0, 0, 0
    gains = gains_of(saved_as(image.crop((600, 0, 800, 200)), quality=95))
    assert gains[100, 100] < 1 < gains[100, 110]


@pytest.mark.parametrize("is_on", [False, True])
@pytest.mark.parametrize("hiding", ["paste", "stamp", "blur", "pixelation"])
@pytest.mark.parametrize("fill", [0, 128, 255])
def test_an_hdr_that_shows_what_was_painted_out_is_warned_of(fill, hiding, is_on, pillow_jxt):
    pillow_jxt.register(view="named", keep_hdr=is_on)
    light = np.geomspace((0.02, 0.03, 0.04), (4, 3, 2), 384 * 640).reshape(384, 640, 3)
    light[96:192, 96:320] *= np.where(np.arange(224) % 16 < 8, 1, 0.1)[:, None]
    original = opened(xtcore.encode(light))
    small = {"hdr": xtcore.resize(original.hdr(), (320, 192))}
    assert not noticed(saved_as, original.resize((320, 192)), **small)[1]
    image = HIDINGS[hiding](original, (fill,) * 3) or original
    assert "no longer shows" in noticed(saved_as, image, hdr=original.hdr())[1]
    assert "no longer shows" in noticed(saved_as, image.resize((320, 192)), **small)[1]
