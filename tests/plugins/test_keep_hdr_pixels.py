"""With `keep_hdr`: pixels that are written back, translucent paint, and changes of channels."""

import io

import numpy as np
import pytest
from format_samples import noticed
from patchwork import LIGHT, base_of, gains_of, phone
from PIL import Image, ImageCms, ImageDraw, ImageFilter, ImageFont, ImageOps
from plugin_samples import opened, saved_as

import xtcore
from xtcore import formats

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("keep_hdr")]

SIZE = 480, 320
BOX, INSIDE = (120, 96, 360, 224), np.s_[108:212, 132:348]


def landscape(kind="phone"):
    """A smooth sky over rough ground. Every pixel has 2 stops of gain."""
    chance = np.random.default_rng(0)
    sdr = np.linspace((110, 150, 210), (200, 210, 230), 320)[:, None].repeat(480, axis=1)
    grains = Image.fromarray(chance.integers(50, 200, (40, 120, 3), np.uint8))
    sdr[160:] = grains.resize((480, 160), Image.Resampling.BICUBIC)
    sdr = np.uint8(sdr + chance.normal(0, 1, sdr.shape))
    data = phone(sdr=sdr, gain=np.full((80, 120), 170), quality=95)
    if kind == "layers":
        noticed(formats.convert, data, stream := io.BytesIO(), format="jxt")
        return stream.getvalue()
    return data


def sign(kind):
    """White in the SDR image. Only the HDR has its stripes, which are 2 stops apart."""
    light = np.full((320, 480, 3), 0.2, np.float16)
    light[64:256, 80:400] = 4
    light[128:192, 160:320] = np.where(np.arange(160) % 16 < 8, 16, 4)[:, None]
    sdr = np.uint8(np.rint(light.astype("f4").clip(0, 1) ** (1 / 2.2) * 255))
    if kind == "layers":
        return xtcore.encode(light, ldr=sdr, display_referred=True, lossless=True)
    return phone(sdr=sdr, gain=np.log2(light[::2, ::2, 0].clip(1)) * 255 / 4)


def stripes(data):
    """By how many stops the gain of the stripes differs from that between them."""
    light = noticed(formats.read, data)[0].pixels.astype(float)
    shown = (base_of(data) / 255) ** 2.2
    row = np.log2((light + 0.02) / (shown + 0.02))[144:176, 176:304, 1].mean(axis=0)
    return abs((row[8:] - row[:-8])[np.arange(120) % 16 < 8].mean())


def unfollowed(image):
    return Image.frombytes(image.mode, image.size, image.tobytes())


def by_frombytes(image, new):
    image.frombytes(new.tobytes())


def by_putdata(image, new):
    image.putdata(list(map(tuple, np.reshape(new, (-1, 3)).tolist())))


def by_the_core(image, new):
    image.load()
    image.im.paste(new.im, (0, 0, *image.size))


WRITERS = {"frombytes": by_frombytes, "putdata": by_putdata, "the core": by_the_core}


def rewritten(data, change, writer="frombytes"):
    image = opened(data)
    WRITERS[writer](image, change(unfollowed(image)).convert("RGB"))
    return saved_as(image, quality=95, subsampling=0)


def with_noise(image):
    noise = np.random.default_rng(1).normal(0, 8, (*image.size[::-1], 1))
    return Image.fromarray(np.uint8((np.asarray(image) + noise).clip(0, 255)))


FILTERS = {
    "a little brighter": lambda im: im.point(lambda level: level + 3),
    "much darker": lambda im: im.point(lambda level: level * 0.4),
    "gamma": lambda im: im.point(lambda level: 255 * (level / 255) ** 0.6),
    "equalised": ImageOps.equalize,
    "posterised": lambda im: ImageOps.posterize(im, 4),
    "grey": lambda im: im.convert("L"),
    "sepia": lambda im: ImageOps.colorize(im.convert("L"), "#200800", "#ffe8c0"),
    "sharpened": lambda im: im.filter(ImageFilter.UnsharpMask(2, 200, 0)),
    "noise": with_noise,
    "median": lambda im: im.filter(ImageFilter.MedianFilter(3)),
    "soft": lambda im: im.filter(ImageFilter.GaussianBlur(0.6)),
    "blurred": lambda im: im.filter(ImageFilter.BoxBlur(9)),
    "through a JPEG": lambda im: opened(saved_as(im, quality=50)),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("name", FILTERS)
def test_a_filter_that_is_written_back_keeps_the_gain(name, writer):
    gains = gains_of(rewritten(landscape(), FILTERS[name], writer))
    assert gains.mean() > 1.9
    assert np.percentile(gains, 2) > 1.5


def watermark(fill):
    mark = Image.new("RGBA", SIZE)
    for top in 40, 200:
        ImageDraw.Draw(mark).text((30, top), "(c) Studio", fill, ImageFont.load_default(80))
    return mark


@pytest.mark.parametrize("fill", [(0, 0, 0, 77), (255, 255, 255, 100), (255, 0, 0, 255)])
@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("kind", ["phone", "layers"])
def test_a_watermark_keeps_its_share_and_darkens_nothing_beside_it(kind, writer, fill):
    mark = watermark(fill)
    data = rewritten(
        landscape(kind), lambda im: Image.alpha_composite(im.convert("RGBA"), mark), writer
    )
    gains = gains_of(data)
    ink = mark.getchannel("A")
    is_within = np.asarray(ink.filter(ImageFilter.MinFilter(3))) == fill[3]
    is_near = np.asarray(ink.filter(ImageFilter.MaxFilter(3))) > 0
    for half in np.s_[:160], np.s_[160:]:
        kept = np.median(gains[half][is_within[half]])
        assert kept == pytest.approx(2 * (1 - fill[3] / 255), abs=0.25)
    assert np.count_nonzero(gains[~is_near] < 1) < is_within.sum() / 100


def in_the_box(change, box=BOX):
    def changed(image):
        image.paste(change(image.crop(box)), box)
        return image

    return changed


def flat(level):
    return lambda part: Image.new("RGB", part.size, (level,) * 3)


COVERS = {
    "black": flat(0),
    "the sky's own colour": lambda part: Image.new("RGB", part.size, part.getpixel((0, 32))),
    "another image": lambda part: part.rotate(180),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("cover", COVERS)
def test_a_cover_that_is_written_back_is_sdr_and_the_rest_is_not(cover, writer):
    gains = gains_of(rewritten(landscape(), in_the_box(COVERS[cover]), writer))
    assert np.percentile(abs(gains[INSIDE]), 98) < 0.15
    gains[92:228, 116:364] = 2
    assert gains.min() > 1.7


def grainy(darkest, grain):
    def cover(part):
        shape = part.height // grain, part.width // grain
        levels = np.random.default_rng(0).integers(darkest, 256, shape, np.uint8)
        return Image.fromarray(levels).resize(part.size, Image.Resampling.NEAREST).convert("RGB")

    return cover


HIDINGS = {
    "fine light grain": in_the_box(grainy(235, 1)),
    "coarse light grain": in_the_box(grainy(200, 4)),
    "grain of all tones": in_the_box(grainy(60, 2)),
    **{f"a box of {level}": in_the_box(flat(level)) for level in (0, 128, 200, 250)},
    "a wider box": in_the_box(flat(240), (60, 40, 420, 220)),
    "blur": lambda im: im.filter(ImageFilter.GaussianBlur(10)),
    "blur of a part": in_the_box(
        lambda part: part.filter(ImageFilter.BoxBlur(12)), (40, 40, 440, 200)
    ),
    "a filter and a box": lambda im: in_the_box(flat(128))(im.point(lambda level: level - 9)),
}


@pytest.mark.parametrize("hiding", HIDINGS)
@pytest.mark.parametrize("kind", ["phone", "layers"])
def test_what_only_the_hdr_shows_is_hidden_with_its_pixels(kind, hiding):
    assert stripes(sign(kind)) > 1
    assert stripes(rewritten(sign(kind), HIDINGS[hiding])) < 0.1


def test_a_blurred_part_keeps_its_brightness():
    blur = in_the_box(lambda part: part.filter(ImageFilter.GaussianBlur(8)))
    assert gains_of(rewritten(landscape(), blur)).min() > 1.7


def test_a_filter_keeps_what_only_the_hdr_shows():
    assert stripes(rewritten(sign("phone"), FILTERS["much darker"])) > 1


@pytest.mark.parametrize(
    "hiding",
    [
        flat(255),
        lambda part: part.filter(ImageFilter.GaussianBlur(12)),
        lambda part: part.reduce(32).resize(part.size, Image.Resampling.NEAREST),
    ],
    ids=["white", "blur", "pixelation"],
)
def test_the_gain_of_the_white_between_letters_is_hidden_with_them(hiding):
    is_letter = np.zeros((320, 480), bool)
    is_letter[128:192, 160:328] = np.arange(168) % 16 < 8
    sdr = np.where(is_letter, 30, 255)[..., None].repeat(3, axis=2)
    data = phone(sdr=sdr, gain=170 * ~is_letter[::2, ::2], quality=100)
    assert stripes(rewritten(data, in_the_box(hiding))) < 0.15


def test_a_lossless_file_stays_exact_beside_pixels_that_are_written_back():
    light = np.float16(LIGHT)
    image = opened(xtcore.encode(light, lossless=True))
    by_frombytes(image, in_the_box(flat(9))(unfollowed(image)))
    is_same = (xtcore.decode(saved_as(image)) == light).all(axis=2)
    assert not is_same[INSIDE].any()
    is_same[96:224, 120:360] = True
    assert is_same.all()


def on_an_earlier_canvas(image):
    canvas = Image.new("RGB", image.size)
    pen = ImageDraw.Draw(canvas)
    canvas.paste(image)
    return canvas, pen


def before_colour_management(image):
    image = image.copy()
    pen = ImageDraw.Draw(image)
    srgb = ImageCms.createProfile("sRGB")
    ImageCms.profileToProfile(image, srgb, srgb, inPlace=True)
    return image, pen


def before_the_mode(image):
    import pillow_jxt

    canvas = Image.new("RGB", image.size)
    pillow_jxt.register(keep_hdr=False)
    pen = ImageDraw.Draw(canvas)
    pillow_jxt.register(keep_hdr=True)
    canvas.paste(image)
    return canvas, pen


@pytest.mark.parametrize("begin", [on_an_earlier_canvas, before_colour_management, before_the_mode])
@pytest.mark.parametrize("kind", ["phone", "layers"])
def test_white_on_white_counts_whenever_the_drawing_was_begun(kind, begin):
    image, pen = begin(opened(sign(kind)))
    pen.rectangle(BOX, "white")
    assert stripes(saved_as(image)) < 0.1


@pytest.mark.parametrize("kind", ["phone", "layers"])
def test_white_on_white_counts_by_putpixel(kind):
    image = opened(sign(kind))
    for y, x in np.ndindex(32, 160):
        image.putpixel((160 + x, 144 + y), (255, 255, 255))
    assert stripes(saved_as(image)) < 0.1


def test_a_drawing_that_has_lost_its_image_paints_nothing():
    image = opened(landscape())
    pen = ImageDraw.Draw(image)
    image.thumbnail((240, 240))
    pen.rectangle((0, 0, 99, 99), "white")
    assert gains_of(saved_as(image)).min() > 1.5


@pytest.mark.parametrize("alpha", [25, 128, 230])
@pytest.mark.parametrize("kind", ["phone", "layers"])
def test_translucent_strokes_keep_their_share_and_add_up(kind, alpha):
    image = opened(landscape(kind))
    pen = ImageDraw.Draw(image, "RGBA")
    pen.rectangle((0, 0, 479, 319), (0, 0, 60, 25))
    pen.ellipse((100, 20, 380, 300), (255, 255, 255, alpha))
    image.load()[10, 10] = 0, 0, 0
    pen.rectangle((400, 0, 479, 99), "white")
    gains = gains_of(saved_as(image, quality=95))
    first = 2 * (1 - 25 / 255)
    assert np.median(gains[:, 30:90]) == pytest.approx(first, abs=0.06)
    assert np.median(gains[120:200, 200:280]) == pytest.approx(first * (1 - alpha / 255), abs=0.06)
    assert abs(gains[9:90, 410:]).max() < 0.1


def test_a_cover_is_noticed_under_a_translucent_stroke():
    image = opened(sign("phone"))
    ImageDraw.Draw(image, "RGBA").rectangle((0, 0, *SIZE), (0, 0, 0, 25))
    image.im.paste((0, 0, 0), BOX)
    assert abs(gains_of(saved_as(image, quality=95))[INSIDE]).max() < 0.1


def with_hues_turned(image):
    hue, saturation, value = image.convert("HSV").split()
    turned = hue.point(lambda level: (level + 85) % 256)
    return Image.merge("HSV", (turned, saturation, value)).convert("RGB")


def with_luma_edited(image):
    luma, *chroma = image.convert("YCbCr").split()
    return Image.merge("YCbCr", (luma.point(lambda level: level), *chroma)).convert("RGB")


def swapped_through_bytes(image):
    image.frombytes(image.tobytes("raw", "BGR"))
    return image


RED, GREEN, BLUE = 12, 0.4, 0.2
SWAPPING = ImageFilter.Color3DLUT.generate(2, lambda red, green, blue: (blue, green, red))
# Each edit, the light of a red lamp after it, and the share of the largest that it may be off by.
CHANNEL_EDITS = {
    "split and merge": (lambda im: Image.merge("RGB", im.split()), (RED, GREEN, BLUE), 0.03),
    "swapped": (lambda im: Image.merge("RGB", im.split()[::-1]), (BLUE, GREEN, RED), 0.03),
    "matrix": (
        lambda im: im.convert("RGB", (0, 1, 0, 0, 0, 0, 1, 0, 1, 0, 0, 0)),
        (GREEN, BLUE, RED),
        0.03,
    ),
    "repeated": (lambda im: Image.merge("RGB", [im.getchannel("G")] * 3), (GREEN,) * 3, 0.06),
    "one band": (lambda im: im.getchannel("R").convert("RGB"), (RED,) * 3, 0.03),
    "copied band": (
        lambda im: Image.merge("RGB", (im.getchannel(2).copy(), *im.split()[:2])),
        (BLUE, RED, GREEN),
        0.03,
    ),
    "luma": (with_luma_edited, (RED, GREEN, BLUE), 0.05),
    "hue": (with_hues_turned, (BLUE, RED, GREEN), 0.35),
    "table": (lambda im: im.filter(SWAPPING), (BLUE, GREEN, RED), 0.35),
    "bytes": (swapped_through_bytes, (BLUE, GREEN, RED), 0.35),
}


@pytest.mark.parametrize("mode", [True, "gain-map"])
@pytest.mark.parametrize("name", CHANNEL_EDITS)
def test_the_gain_follows_the_channels(name, mode, pillow_jxt):
    light = np.dstack([0.05 + np.mgrid[:96, :128][1] / 400] * 3).astype("f4")
    light *= 1, 0.9, 0.8
    light[24:72, 32:96] = RED, GREEN, BLUE
    source = xtcore.encode(light, display_referred=True, gain_map=True)
    pillow_jxt.register(view="named", keep_hdr=mode)
    edit, expected, share = CHANNEL_EDITS[name]
    data = saved_as(edit(opened(source)), quality=95)
    lamp = noticed(formats.read, data)[0].pixels[48, 64]
    assert abs(lamp - expected).max() < share * max(expected)


def test_an_alpha_band_has_no_gain_and_a_band_without_one_gets_that_of_the_others():
    *colours, alpha = opened(landscape()).convert("RGBA").split()
    assert not xtcore.open(saved_as(alpha)).info.gain_map
    merged = Image.merge("RGB", (Image.new("L", SIZE, 90), *colours[1:]))
    assert np.median(gains_of(saved_as(merged))) == pytest.approx(2, abs=0.05)


def test_an_adjustment_leaves_alpha_that_the_program_has_not_seen():
    alpha = np.linspace(0, 1, 640, dtype=np.float32)[None].repeat(384, axis=0)
    image = opened(xtcore.encode(np.dstack([LIGHT, alpha])))
    data = saved_as(image.convert("L").convert("RGB"))
    assert abs(xtcore.decode(data)[..., 3] - alpha).max() < 0.02


P3 = xtcore.open(xtcore.encode(LIGHT[:8, :8], colour_space="p3")).info.icc_profile
ADOBE = xtcore.open(xtcore.encode(LIGHT[:8, :8], colour_space="Adobe RGB")).info.icc_profile


@pytest.mark.parametrize(
    ("colour", "own_profile", "inset", "keeps_its_own"),
    [
        ("green", None, (64, 64), True),
        ("green", None, (560, 280), True),
        ("white", None, (64, 64), True),
        ("white", ADOBE, (560, 280), True),
        ("white", None, (560, 280), False),  # a grey border looks the same under any profile
        ("black", None, (600, 100), False),
    ],
)
def test_an_inset_does_not_change_its_canvas(colour, own_profile, inset, keeps_its_own):
    canvas = Image.new("RGB", (600, 300), colour)
    canvas.info["icc_profile"] = own_profile
    canvas.paste(opened(phone(icc_profile=P3)).resize(inset))
    data = saved_as(canvas, quality=95)
    profile = xtcore.open(data).info.icc_profile
    assert (profile != P3) == keeps_its_own
    srgb = ImageCms.createProfile("sRGB")
    shown = ImageCms.profileToProfile(Image.fromarray(base_of(data)), io.BytesIO(profile), srgb)
    assert abs(np.subtract(shown.getpixel((590, 295)), canvas.getpixel((590, 295)))).max() < 4
    assert gains_of(data)[: inset[1], : inset[0]].max() > 2
