"""A thumbnail keeps its light whatever else is done to it, and paint costs what it covers."""

import io
import tracemalloc

import numpy as np
import pytest
from format_samples import noticed
from night import LUMINANCE, SOURCES, assert_keeps_its_light, kept, luminance_of, source
from patchwork import gains_of, phone
from PIL import Image, ImageDraw, ImageEnhance, ImageOps
from plugin_samples import opened, saved_as

import xtcore

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("keep_hdr")]

SIZE = 300, 150


def thumbnail(image, side=300, **options):
    image.thumbnail((side, side), **options)
    return image


def with_a_dot(image):
    ImageDraw.Draw(image).rectangle((5, 5, 9, 9), "grey")
    return image


EDITS = {
    "thumbnail": thumbnail,
    "thumbnail of a draft": lambda im: thumbnail(im, 90),
    "reduce": lambda im: im.reduce(3),
    "Lanczos": lambda im: im.resize(SIZE, Image.Resampling.LANCZOS),
    "twice": lambda im: im.resize((500, 250)).resize(SIZE),
    "mirrored twice": lambda im: ImageOps.mirror(thumbnail(ImageOps.mirror(im))),
    "paint after": lambda im: with_a_dot(thumbnail(im)),
    "paint after Lanczos": lambda im: with_a_dot(im.resize(SIZE, Image.Resampling.LANCZOS)),
    "paint after bilinear": lambda im: with_a_dot(im.resize(SIZE, Image.Resampling.BILINEAR)),
    "paint before": lambda im: thumbnail(with_a_dot(im)),
    "adjusted before": lambda im: thumbnail(ImageEnhance.Brightness(im).enhance(1)),
    "adjusted after": lambda im: ImageEnhance.Brightness(thumbnail(im)).enhance(1),
    "alpha and back": lambda im: thumbnail(im.convert("RGBA")).convert("RGB"),
    "on a canvas before": lambda im: thumbnail(ImageOps.crop(ImageOps.expand(im, 64), 64), 384),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("name", SOURCES)
def test_a_smaller_copy_keeps_its_light(name, edit, pillow_jxt):
    wanted = luminance_of(source(name))
    image = EDITS[edit](opened(source(name)))
    data = saved_as(image, quality=90)
    assert_keeps_its_light(wanted, data)
    light = pillow_jxt.edited_hdr(image).astype("f4") @ LUMINANCE
    assert light.mean() == pytest.approx(wanted.mean(), 0.05)
    pillow_jxt.register(view="named", keep_hdr="gain-map")
    assert_keeps_its_light(wanted, saved_as(image, quality=90))


def test_straightening_before_shrinking_keeps_most_of_it():
    image = thumbnail(opened(source("colour map")).rotate(2, expand=True))
    area = 768 * 384 / np.prod(opened(source("colour map")).rotate(2, expand=True).size)
    total = luminance_of(saved_as(image, quality=90)).mean() / area
    assert total == pytest.approx(luminance_of(source("colour map")).mean(), 0.15)


@pytest.mark.parametrize("name", ["colour map", "layers"])
def test_enlarging_brings_back_no_detail_that_shrinking_has_taken(name):
    image = opened(source(name)).resize((16, 8)).resize((160, 80), Image.Resampling.BILINEAR)
    light = luminance_of(saved_as(image, quality=95))
    assert abs(np.diff(np.log2(light), axis=1)).max() < 0.5


@pytest.mark.parametrize("name", ["colour map", "sun", "layers"])
@pytest.mark.parametrize("is_painted_first", [False, True])
def test_a_smaller_copy_shows_no_light_under_paint(name, is_painted_first):
    def painted(image):
        ImageDraw.Draw(image).rectangle((0, image.height // 5, *image.size), (128,) * 3)
        return image

    image = opened(source(name))
    image = thumbnail(painted(image)) if is_painted_first else painted(thumbnail(image))
    assert abs(gains_of(saved_as(image, quality=90))[34:]).max() < 0.1


def test_transparent_pixels_get_no_light_from_the_colours_that_they_hide():
    light = np.full((200, 300, 4), (4, 3, 2, 1), np.float32)
    light[:, 150:, 3] = 0
    data = xtcore.encode(light, display_referred=True, gain_map=True)
    image = thumbnail(opened(data, formats=["JXT"]), 150)
    data = noticed(saved_as, image.convert("RGB"), gain_map=True)[0]
    assert luminance_of(data, headroom=8)[:, 85:].max() < 0.2


def large_photograph(gain):
    sdr = np.linspace((90, 120, 160), (200, 210, 220), 1800)[:, None].repeat(2400, 1)
    return phone(sdr=sdr, gain=gain)


@pytest.mark.parametrize(
    ("shape", "level", "width"),
    [((450, 600, 3), 170, 1200), ((450, 600), 0, 600), ((1800, 2400, 3), 170, 2400)],
)
def test_a_caption_takes_little_memory_and_no_finer_map_than_it_needs(shape, level, width):
    image = opened(large_photograph(np.full(shape, level)))
    ImageDraw.Draw(image).rectangle((21, 21, 200, 60), "white")
    tracemalloc.start()
    try:
        data = saved_as(image, quality=80)
        assert tracemalloc.get_traced_memory()[1] < 4 * 2400 * 1800 * 3
    finally:
        tracemalloc.stop()
    gains = gains_of(data)
    assert xtcore.open(data).info.gain_map.width == width
    assert abs(gains[23:59, 23:199]).max() < 0.15
    gains[18:64, 18:204] = level / 85
    assert abs(gains - level / 85).max() < 0.15


@pytest.mark.parametrize("opacity", [255, 64])
@pytest.mark.parametrize("is_mirrored", [False, True])
@pytest.mark.parametrize("name", ["colour map", "grey map", "large offsets and a gamma"])
def test_paint_takes_its_share_of_the_gain_and_leaves_the_rest(name, is_mirrored, opacity):
    """An image that has only been painted takes a way of its own."""
    image = opened(source(name))
    image.paste("grey", (400, 0, 768, 384), Image.new("L", (368, 384), opacity))
    data = saved_as(ImageOps.mirror(image) if is_mirrored else image, quality=97, subsampling=0)
    old, new = (np.atleast_3d(stops_of(each)).mean(axis=2) for each in (source(name), data))
    new = new[:, ::-1] if is_mirrored else new
    is_lamp = old > old.max() / 2
    old[:, 400:] *= 1 - opacity / 255
    for part in np.s_[:, :392], np.s_[:, 408:]:
        assert new[part][is_lamp[part]].mean() == pytest.approx(
            old[part][is_lamp[part]].mean(), 0.1, 0.02
        )


def stops_of(data):
    found = xtcore.open(data).info.gain_map
    lowest, highest, gamma = (values[0] for values in found.gains.triples[:3])
    shares = np.asarray(Image.open(io.BytesIO(found.jpeg))) / 255
    return lowest + (highest - lowest) * shares ** (1 / gamma)


def test_the_measure_notices_a_copy_without_its_map(pillow_jxt):
    pillow_jxt.register(keep_hdr=False)
    data = saved_as(thumbnail(opened(source("colour map"))))
    assert kept(luminance_of(source("colour map")), data, colour_space="linear sRGB")[0] < 0.5
