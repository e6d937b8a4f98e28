"""With `keep_hdr`, Pillow's own calls move the HDR as they move the picture."""

import copy
import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from format_samples import noise, noticed
from numpy.testing import assert_allclose, assert_array_equal
from patchwork import KINDS, LIGHT, SDR, base_of, kind_of, layered, phone, stops_off
from photographs import PHOTOGRAPHS, stops_between
from PIL import Image, ImageOps, ImageTransform
from plugin_samples import opened, saved_as

import xtcore
from xtcore import formats

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("keep_hdr")]


def in_place(change):
    def edit(image):
        change(image)
        return image

    return edit


def on_a_canvas(image, mode="RGB"):
    canvas = Image.new(mode, (image.width + 31, image.height - 20))
    canvas.paste(image, (17, -9))
    return canvas.convert("RGB")


EDITS = {
    "unchanged": lambda im: im,
    "thumbnail": in_place(lambda im: im.thumbnail((150, 150))),
    "thumbnail of a loaded image": in_place(lambda im: (im.load(), im.thumbnail((150, 150)))),
    "draft": in_place(lambda im: im.draft("RGB", (160, 90))),
    "draft and thumbnail": in_place(
        lambda im: (im.draft(None, (320, 190)), im.thumbnail((200, 200)))
    ),
    "resize": lambda im: im.resize((701, 233), Image.Resampling.LANCZOS),
    "resize of a box": lambda im: im.resize((200, 150), box=(40.5, 30, 500, 380), reducing_gap=1),
    "nearest": lambda im: im.resize(size=(211, 333), resample=Image.Resampling.NEAREST),
    "reduce": lambda im: im.reduce((3, 2), (5, 7, 600, 380)),
    "crop": lambda im: im.crop((103.4, 51, 601, 355)),
    "crop beyond the edges": lambda im: im.crop((-30, 100, 700, 420)),
    "transverse": lambda im: im.transpose(Image.Transpose.TRANSVERSE),
    "rotate": lambda im: im.rotate(17, Image.Resampling.BICUBIC, expand=True, fillcolor="white"),
    "quad": lambda im: im.transform(
        (300, 200), ImageTransform.QuadTransform((9, 0, 0, 380, 600, 300, 640, 30))
    ),
    "mesh": lambda im: im.transform(
        (300, 200), Image.Transform.MESH, [((0, 0, 300, 200), (0, 0, 90, 380, 500, 380, 640, 0))]
    ),
    "copy and convert": lambda im: copy.copy(im.copy().convert("RGBA")).convert("RGB"),
    "split and merge": lambda im: Image.merge("RGB", im.convert("RGBA").split()[:3]),
    "exif_transpose": ImageOps.exif_transpose,
    "exif_transpose in place": in_place(lambda im: ImageOps.exif_transpose(im, in_place=True)),
    "fit": lambda im: ImageOps.fit(im, (200, 200)),
    "pad": lambda im: ImageOps.pad(im, (300, 300)),
    "expand": lambda im: ImageOps.expand(im, 25, "white"),
    "canvas": on_a_canvas,
    "transparent canvas": lambda im: on_a_canvas(im, "RGBA"),
    "cleared info": in_place(lambda im: im.info.clear()),
    "pickled": lambda im: pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(im)).rotate(180))),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_hdr_follows_and_the_picture_is_pillows_own(kind, edit, pillow_jxt):
    source = KINDS[kind](6)
    data = saved_as(EDITS[edit](opened(source)), quality=90, progressive=True)
    assert kind_of(data) == kind_of(source)
    assert stops_off(data) < 0.15
    if kind == "both":
        assert stops_off(data, headroom=8) < 0.15
    pillow_jxt.unregister()
    plain = saved_as(EDITS[edit](opened(source)), quality=90, progressive=True)
    assert_array_equal(base_of(data), base_of(plain))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_turning_in_place_is_followed_in_each_orientation(orientation):
    ImageOps.exif_transpose(image := opened(phone(orientation)), in_place=True)
    assert stops_off(saved_as(image.crop((10, 20, 300, 350)))) < 0.1


def exact_step(chance, size):
    left, top = (chance.randrange(side // 4 + 1) for side in size)
    box = left, top, size[0] - chance.randrange(size[0] // 4 + 1), size[1]
    method, angle = chance.choice(list(Image.Transpose)), chance.randrange(360)
    other = chance.randrange(30, 90), chance.randrange(30, 90)
    steps = [
        lambda im: im.crop(box),
        lambda im: im.transpose(method),
        lambda im: im.resize(other, Image.Resampling.NEAREST),
        lambda im: im.rotate(angle),
        lambda im: ImageOps.expand(im, left),
    ]
    return chance.choice(steps)


@pytest.mark.parametrize("seed", range(12))
def test_a_lossless_file_keeps_every_sample_where_pillow_puts_its_pixel(seed, pillow_jxt):
    chance, channels = random.Random(seed), seed % 4 + 1
    samples = noise((53, 71, channels), "u2" if seed % 3 else "f2")
    image = opened(xtcore.encode(samples, lossless=True))
    places = Image.fromarray(np.arange(1, 53 * 71 + 1, dtype=np.int32).reshape(53, 71))
    for _ in range(4):
        step = exact_step(chance, image.size)
        image, places = step(image), step(places)
    file = xtcore.open(saved_as(image, quality=60))
    is_own, got = np.asarray(places) > 0, np.atleast_3d(file.decode())
    assert (file.info.lossless, got.shape[2]) == (True, channels)
    assert_array_equal(got[is_own], samples.reshape(-1, channels)[np.asarray(places)[is_own] - 1])
    assert_array_equal(np.atleast_3d(pillow_jxt.edited_hdr(image)).astype(samples.dtype), got)


SOURCES = {
    "12 bits": lambda: xtcore.encode(np.uint16(SDR) * 16, bits=12),
    "grey": lambda: xtcore.encode(LIGHT[..., 0].copy()),
    "PQ": lambda: xtcore.encode(np.uint16(SDR) * 180, colour_space="pq"),
    "ACEScg": lambda: xtcore.encode(LIGHT, colour_space="ACEScg"),
    "Display P3": lambda: xtcore.encode(LIGHT, colour_space="p3", display_referred=True),
    "beyond half floats": lambda: xtcore.encode(LIGHT * 1e6, profile="B"),
    "lossless halves": lambda: xtcore.encode(np.float16(LIGHT), lossless=True),
    "lossless bytes": lambda: xtcore.encode(SDR, lossless=True),
    "bytes with alpha": lambda: xtcore.encode(np.dstack([SDR, SDR[..., 0]]), quality=95),
    "straight": lambda: xtcore.encode(np.dstack([LIGHT, SDR[..., 0] / np.float32(255)])),
    "premultiplied": lambda: xtcore.encode(
        np.dstack([LIGHT, np.ones_like(LIGHT[..., 0])]) * (SDR[..., :1] / np.float32(255)),
        alpha="premultiplied",
    ),
}


@pytest.mark.parametrize("format", ["JPEG", "JXT"])
@pytest.mark.parametrize("name", SOURCES)
def test_a_thumbnail_is_the_kind_of_file_that_its_source_was(name, format):
    source = xtcore.open(SOURCES[name]())
    image = opened(source.data, formats=[format])
    image.thumbnail((160, 160))
    file = xtcore.open(saved_as(image, format))
    assert file.info.facts() == source.info.facts()
    centres = np.s_[16::32, 16::32], np.s_[64::128, 64::128]
    assert_allclose(file.decode()[centres[0]], source.decode()[centres[1]], rtol=0.08)


@pytest.mark.parametrize("name", PHOTOGRAPHS)
def test_each_kind_of_photograph_keeps_its_light_and_its_headroom(name, pillow_jxt):
    expected = noticed(formats.read, PHOTOGRAPHS[name])[0].pixels
    image = opened(PHOTOGRAPHS[name])
    assert (image.format, image.hdr().dtype) == ("JPEG", np.float32)
    assert stops_between(image.hdr(), expected).max() < 0.1
    assert_allclose(image.hdr(region=(8, 4, 50, 60)), image.hdr()[4:60, 8:50], rtol=1e-3)
    mirrored = ImageOps.mirror(image)
    assert stops_between(pillow_jxt.edited_hdr(mirrored), expected[:, ::-1]).mean() < 0.02
    data = saved_as(mirrored, quality=97, subsampling=0, xmp=image.info.get("xmp"))
    assert stops_between(noticed(formats.read, data)[0].pixels, expected[:, ::-1]).mean() < 0.06
    old, new = (xtcore.open(each).info for each in (PHOTOGRAPHS[name], data))
    assert new.gain_map.headroom == pytest.approx(old.gain_map.headroom, abs=1e-3)
    assert b"MotionPhoto" not in new.xmp


def test_a_photograph_keeps_its_colours_although_pillow_would_drop_the_profile():
    profile = xtcore.open(SOURCES["Display P3"]()).info.icc_profile
    data = saved_as(on_a_canvas(opened(phone(icc_profile=profile))))
    assert xtcore.open(data).info.icc_profile == profile


@pytest.mark.parametrize("kind", KINDS)
def test_the_web_mode_writes_a_jpeg_with_only_a_map(kind, pillow_jxt):
    pillow_jxt.register(view="named", keep_hdr="gain-map")
    image = opened(KINDS[kind]()).resize((320, 200))
    assert kind_of(data := saved_as(image, quality=90)) == (False, True)
    assert stops_off(data) < 0.15
    assert kind_of(saved_as(image, "JXT")) == kind_of(KINDS[kind]())


@pytest.mark.parametrize("format", ["JPEG", "JXT"])
def test_the_options_of_saving_still_count(format):
    image = opened(KINDS["both"]()).resize((320, 200))
    assert kind_of(saved_as(image, format, gain_map=False)) == (True, False)
    found = xtcore.open(
        saved_as(image, format, gain_map_scale=8, gain_map_headroom=2)
    ).info.gain_map
    assert (found.width, found.headroom) == (40, 2)
    assert len(data := saved_as(image, format, max_bytes=16000)) <= 16000
    assert kind_of(data) == (True, True)
    assert kind_of(saved_as(opened(layered()).rotate(180), format, gain_map=True)) == (True, True)


def test_a_collage_has_the_hdr_of_each_part():
    canvas = Image.new("RGB", (640, 400))
    for number, make in enumerate(KINDS.values()):
        canvas.paste(opened(make()).resize((320, 200)), (number % 2 * 320, number // 2 * 200))
    data = saved_as(canvas, quality=90)
    assert max(stops_off(data), stops_off(data, headroom=8)) < 0.15


def test_threads_may_share_one_image():
    (image := opened(phone())).load()
    with ThreadPoolExecutor(4) as pool:
        files = pool.map(
            lambda side: saved_as(ImageOps.contain(image, (side, side))), range(300, 316)
        )
    assert max(map(stops_off, files)) < 0.15


def test_nothing_of_the_hdr_is_decoded_until_saving(monkeypatch):
    sources = phone(6), layered(6)
    monkeypatch.setattr("xtcore._codec.decoder.pipeline.run", None)
    for source in sources:
        assert ImageOps.fit(ImageOps.exif_transpose(opened(source)), (50, 40)).size == (50, 40)


def test_the_mode_leaves_no_trace_when_it_is_off(pillow_jxt):
    assert hasattr(Image.Image.resize, "__wrapped__")
    pillow_jxt.register()  # as a later import would
    assert hasattr(opened(phone()), "hdr")
    pillow_jxt.unregister()
    assert not [
        f for f in vars(Image.Image).values() if "xtcore" in str(getattr(f, "__code__", ""))
    ]
    pillow_jxt.register(view="named")
    assert not hasattr(image := opened(phone()), "hdr")
    assert kind_of(saved_as(image.rotate(180))) == (False, False)
    for format in "JPEG", "JXT":
        assert "keep_hdr=True" in noticed(saved_as, opened(layered()).rotate(180), format)[1]
    with pytest.raises(ValueError, match="keep_hdr must be"):
        pillow_jxt.register(keep_hdr="yes")


def test_other_images_and_other_formats_are_as_before():
    plain = Image.fromarray(SDR).resize((64, 64))
    assert not [name for name in vars(plain) if "xtcore" in name]
    assert b"hdrgm" not in noticed(saved_as, opened(phone()).resize((64, 64)), "PDF")[0]
    assert opened(phone()) == opened(phone())


@pytest.mark.parametrize("kind", ["phone", "layers"])
def test_a_damaged_file_is_saved_as_sdr_with_a_warning(kind):
    data = KINDS[kind]()
    data = data[:-300] if kind == "phone" else data.replace(b"RESI", b"RESX")
    saved, said = noticed(saved_as, opened(data).resize((64, 64)))
    assert (kind_of(saved), "its file is damaged" in said) == ((False, False), True)


def test_a_photograph_has_the_info_that_it_has_without_the_mode(pillow_jxt):
    image = opened(KINDS["iso"]())
    pillow_jxt.unregister()
    plain = opened(KINDS["iso"]())
    assert image.info.keys() <= {*plain.info, "mpoffset", "mp"}
    assert (plain.n_frames, image.n_frames) == (2, 1)


def test_keywords_that_are_meant_for_other_writers_change_nothing():
    image = opened(phone()).reduce(2)
    assert saved_as(image, lossless=True, alpha_quality=0, effort=9) == saved_as(image)


@pytest.mark.parametrize("kind", KINDS)
def test_malformed_xmp_does_not_stop_a_save(kind):
    payload = b"http://ns.adobe.com/xap/1.0/\0<a>Smith & Sons</a>"
    extra = b"\xff\xe1" + (len(payload) + 2).to_bytes(2, "big") + payload
    data, said = noticed(saved_as, opened(source := KINDS[kind]()).reduce(2), extra=extra)
    assert kind_of(data) == kind_of(source)
    assert (b"Smith" in data) != ("not well-formed" in said)


def test_a_photograph_that_is_resized_by_hand_keeps_its_brightness():
    image = opened(phone())
    data = saved_as(image.reduce(2), hdr=xtcore.resize(image.hdr(), (320, 192)))
    assert stops_off(data, headroom=8) < 0.15
