"""With `keep_hdr`, HEIC and AVIF come in, AVIF goes out, and no HDR goes without a warning."""

import copy
import io
import pickle
import sys
import warnings
from pathlib import Path

import browser
import numpy as np
import pytest
from command_runs import python
from format_samples import noticed, written
from numpy.testing import assert_array_equal
from patchwork import KINDS, LIGHT, PATCHES, SDR, STOPS, exif_with, kind_of, layered, phone
from PIL import Image, ImageDraw, ImageMath, ImageOps, features
from plugin_samples import opened, saved_as
from uploads import HEIC_FOLDER, UPLOADS, avif, gains_in, heic, stops_off

import xtcore
from xtcore import HDRLossWarning, formats
from xtcore.formats.heif.items import pack_items, parse_items

pytestmark = [
    pytest.mark.slow,
    pytest.mark.usefixtures("keep_hdr"),
    pytest.mark.skipif("avif" not in features.modules, reason="this Pillow has no AVIF"),
]

SOURCES = KINDS | UPLOADS


def in_place(change):
    return lambda image: (change(image), image)[1]


def sharpened_through_bytes(image):
    pixels = np.asarray(image, float)
    pixels = 1.5 * pixels - 0.5 * np.roll(pixels, 1, axis=1)
    image.frombytes(np.uint8(pixels.clip(0, 255)).tobytes())


EDITS = {
    "unchanged": lambda im: im,
    "thumbnail": in_place(lambda im: im.thumbnail((200, 200))),
    "upright and fitted": lambda im: ImageOps.fit(ImageOps.exif_transpose(im), (240, 200)),
    "cropped": lambda im: im.crop((30, 50, 370, 380)),
    "rotated": lambda im: im.rotate(20),
    "caption": in_place(lambda im: ImageDraw.Draw(im).text((9, 9), "A caption")),
    "through bytes": in_place(sharpened_through_bytes),
    "pickled": lambda im: pickle.loads(pickle.dumps(im.reduce(2))).rotate(180),
}


def losses(call, *arguments, **options):
    """The result, and the messages of its warnings. All of them must be of lost HDR."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(*arguments, **options)
    assert {warning.category for warning in caught} <= {HDRLossWarning}
    return result, [str(warning.message) for warning in caught]


def has_gain_map(data):
    return formats.identify(data).has_gain_map(data)


@pytest.mark.parametrize("heif_plugin", ["pillow_heif"], indirect=True)
@pytest.mark.parametrize("format", ["JPEG", "AVIF"])
@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("kind", ["phone", "layers", "heic", "avif"])
def test_the_hdr_follows_and_the_pixels_are_those_without_the_mode(
    kind, edit, format, pillow_jxt, heif_plugin
):
    def job():
        return saved_as(EDITS[edit](opened(SOURCES[kind](6))), format, quality=90, speed=9)

    data = job()
    assert stops_off(data) < 0.15
    pillow_jxt.unregister()
    assert_array_equal(opened(data), opened(job()))


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("kind", UPLOADS)
def test_each_orientation_of_an_upload_is_followed(kind, orientation, heif_plugin):
    image = ImageOps.exif_transpose(opened(UPLOADS[kind](orientation)))
    assert stops_off(saved_as(image.crop((10, 20, 300, 350)))) < 0.1
    assert stops_off(saved_as(image.reduce(2), "JXT")) < 0.1


@pytest.mark.parametrize("kind", UPLOADS)
def test_an_upload_with_a_clean_aperture_is_followed(kind, heif_plugin):
    data = UPLOADS[kind]()
    items = parse_items(data)
    size_and_offset = np.array([560, 1, 336, 1, 40, 1, 24, 1], ">i4").tobytes()
    items.main.properties.append((b"clap", size_and_offset, True))
    if kind == "avif":  # libavif wants the map to repeat it, whatever the map's size
        small = np.array([140, 1, 84, 1, 10, 1, 6, 1], ">i4").tobytes()
        items.by_number[2].properties.append((b"clap", small, True))
    data = pack_items(items, data[8 : int.from_bytes(data[:4], "big")].replace(b"tmap", b""))
    assert stops_off(saved_as(opened(data).reduce(2))) < 0.1


def test_chromium_shows_the_avif_as_it_shows_the_jpeg(heif_plugin):
    profile = xtcore.open(xtcore.encode(LIGHT, colour_space="p3")).info.icc_profile
    images = [opened(make()).reduce(2) for make in SOURCES.values()]
    images.append(opened(phone(icc_profile=profile)).reduce(2))
    images.append(opened(phone()).reduce(2).convert("L"))
    images.append(in_place(lambda im: im.putalpha(255))(opened(phone()).reduce(2)))
    requests = []
    for image in images:
        turned = {"exif": exif_with(6), "quality": 90}
        jpeg = saved_as(image.convert(image.mode[:3]), gain_map=True, **turned)
        avif = saved_as(image, "AVIF", **turned)
        requests += [(data, stops) for stops in (3, 1) for data in (jpeg, avif)]
    drawn = browser.drawn(requests)
    for of_jpeg, of_avif in zip(drawn[::2], drawn[1::2], strict=True):
        assert of_avif.shape == (320, 192, 3) and of_avif.max() > 0.9
        assert np.median(abs(of_avif - of_jpeg) / of_jpeg.max(axis=2, keepdims=True)) < 0.02


def test_a_gain_map_avif_needs_no_library_but_pillow(monkeypatch):
    monkeypatch.setitem(sys.modules, "imagecodecs", None)
    assert stops_off(saved_as(opened(avif()).reduce(2), "AVIF")) < 0.1
    assert stops_off(xtcore.transform(phone(), fit=(320, 320), format="avif")) < 0.1


@pytest.mark.parametrize("order", ["ours heif", "heif ours"])
@pytest.mark.parametrize("library", ["pi_heif", "pillow_heif"])
def test_the_order_of_registration_does_not_matter(library, order):
    steps = {
        "ours": "import pillow_jxt; pillow_jxt.register(keep_hdr='gain-map')",
        "heif": f"import {library}; {library}.register_heif_opener()",
    }
    Path("photo.heic").write_bytes(heic())
    lines = ["from PIL.Image import open", *map(steps.get, order.split())]
    lines.append("with open('photo.heic') as image: image.reduce(2).save('out.avif')")
    run = python("-c", "\n".join(lines), text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert stops_off(Path("out.avif").read_bytes()) < 0.1


def test_the_picture_is_decoded_once_unless_memory_is_short(heif_plugin, monkeypatch):
    sizes = []
    own_class = heif_plugin.HeifFile
    own_init = own_class.__init__

    def counting(self, *arguments, **keywords):
        own_init(self, *arguments, **keywords)
        sizes.append(self.size)

    monkeypatch.setattr(own_class, "__init__", counting)
    monkeypatch.setattr("xtcore.formats.heif.decoding.heic_library", lambda: heif_plugin)
    (image := opened(heic())).thumbnail((200, 200))
    first = saved_as(image)
    assert (saved_as(image), sizes) == (first, [(640, 384), (320, 192)])
    monkeypatch.setattr("xtcore_plugins.pillow.keeping.opening._MOST_HELD_BYTES", SDR.nbytes)
    opened(heic()).load()
    assert (saved_as(image), sizes[2:]) == (first, [(640, 384)] * 2)


def test_paint_on_an_upload_does_not_reach_the_pixels_that_are_held(heif_plugin):
    image = opened(heic())
    small = image.reduce(2)
    before = saved_as(small)
    image.paste("black", (0, 0, 600, 300))
    assert saved_as(small) == before


def test_an_sdr_upload_is_left_alone(heif_plugin):
    plain = written(SDR, "avif")
    for data in (HEIC_FOLDER / "turned.heic").read_bytes(), plain, plain + b"\0\0\1\0junk":
        image = opened(data)
        assert not [name for name in vars(image) if "xtcore" in name]


def coded_in_pq(format):
    return noticed(written, LIGHT, format, colour_space="pq")[0]


UNCARRIED = {
    "PQ": lambda: coded_in_pq("avif"),
    "HLG": lambda: (HEIC_FOLDER / "hlg-12.heic").read_bytes(),
    "PQ or HLG": lambda: coded_in_pq("png"),
    "unknown kind": lambda: heic(name=b"urn:example:gainmap"),
    "no headroom": lambda: heic().replace(b"Headroom", b"Headrest"),
    "damaged": lambda: heic().replace(b"\0\0\1\x40\0\0\0\xc0", b"\0\1\1\x40\0\1\0\xc0"),
}


@pytest.mark.parametrize("format", ["JPEG", "AVIF", "WEBP"])
@pytest.mark.parametrize("reason", UNCARRIED)
def test_hdr_that_cannot_be_carried_is_warned_of_once(reason, format, heif_plugin):
    data, said = losses(lambda: saved_as(opened(UNCARRIED[reason]()).reduce(2), format))
    assert (has_gain_map(data), len(said)) == (False, 1)
    assert reason in said[0] or format == "WEBP"


@pytest.mark.parametrize("format", ["WEBP", "PNG", "GIF", "TIFF", "BMP", "PDF", "MPO", "ICO"])
@pytest.mark.parametrize("kind", ["phone", "layers", "avif"])
def test_a_format_without_hdr_gets_pillows_own_file_and_one_warning(kind, format, pillow_jxt):
    def job():
        image = opened(SOURCES[kind]()).reduce(4)
        return saved_as(image, format, creationDate=None, modDate=None)

    data, said = losses(job)
    assert (len(said), f"{format} output" in said[0]) == (1, True)
    pillow_jxt.unregister()
    assert data == job()


def through_image_math(image):
    red, green, blue = image.split()
    result = ImageMath.lambda_eval(lambda a: a["convert"](a["red"] * 9 / 10, "L"), red=red)
    return Image.merge("RGB", (result, green, blue))


def as_an_animation(image):
    return saved_as(image, "AVIF", save_all=True, append_images=[image.rotate(180)], speed=10)


WAYS_TO_LOSE = {
    "ImageMath": lambda im: saved_as(through_image_math(im)),
    "inverted to AVIF": lambda im: saved_as(ImageOps.invert(im), "AVIF"),
    "inverted to WebP": lambda im: saved_as(ImageOps.invert(im), "WEBP"),
    "animation": as_an_animation,
    "a later frame": lambda im: saved_as(
        Image.new("RGB", im.size), "WEBP", save_all=True, append_images=[im]
    ),
    "encode": xtcore.encode,
    "formats.write": lambda im: written(im, "png"),
    "formats.convert": lambda im: formats.convert(phone(), io.BytesIO(), format="bmp", exif=None),
    "floats to bytes": lambda im: written(LIGHT, "bmp"),
}


@pytest.mark.parametrize("way", WAYS_TO_LOSE)
def test_each_other_loss_gives_one_warning_of_its_kind(way):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        WAYS_TO_LOSE[way](opened(phone()).reduce(4))
    assert [warning.category for warning in caught].count(HDRLossWarning) == 1


def test_what_loses_no_hdr_gives_no_warning():
    image = opened(phone()).reduce(4)
    assert image._repr_png_() and saved_as(image.convert("RGBA").getchannel("A"), "PNG")
    assert not has_gain_map(saved_as(image, "AVIF", gain_map=False))
    for sdr in xtcore.encode(SDR, lossless=True), xtcore.encode(np.uint16(SDR) * 257):
        assert saved_as(opened(sdr).reduce(4), "PNG")
        assert not has_gain_map(saved_as(opened(sdr).reduce(4), "AVIF"))


@pytest.mark.parametrize("name", ["out.jpg", "out.avif", "out.webp"])
def test_a_warning_that_is_an_error_leaves_the_old_file_whole(name):
    Path(name).write_bytes(b"old")
    with pytest.raises(HDRLossWarning):
        ImageOps.invert(opened(phone())).save(name)
    assert Path(name).read_bytes() == b"old"


@pytest.mark.parametrize("format", ["JPEG", "AVIF", "WEBP"])
@pytest.mark.parametrize("edit", [Image.Image.copy, ImageOps.invert])
def test_a_small_image_is_saved_as_without_the_mode(edit, format, pillow_jxt):
    def job(side):
        return saved_as(edit(opened(phone()).resize((side, 20))), format)

    pillow_jxt.register(keep_hdr="gain-map", hdr_min_side=64)
    pillow_jxt.register()  # as a later import would
    small = job(63)
    large, said = losses(job, 64)
    assert has_gain_map(large) != bool(said)
    assert has_gain_map(saved_as(opened(phone()).reduce(16), gain_map=True))
    pillow_jxt.unregister()
    assert small == job(63)


@pytest.mark.parametrize("format", ["JPEG", "AVIF"])
def test_the_settings_are_defaults_for_the_map(format, pillow_jxt):
    def map_of(image, **options):
        data = saved_as(image, format, **options)
        found = formats.reading.unpacked(formats.jobs.Reading(data), formats.identify(data))
        return found.gain_map.size[0], found.gains.alternate_headroom

    pillow_jxt.register(keep_hdr="gain-map", gain_map_scale=8, gain_map_headroom=2)
    assert map_of(opened(phone()).reduce(2)) == (40, 2)
    assert map_of(opened(phone()), gain_map_scale=2) == (320, 2)
    pillow_jxt.register(keep_hdr=True, gain_map_scale=8)
    assert map_of(opened(phone())) == (80, 3)
    assert kind_of(saved_as(opened(layered()).reduce(2))) == (True, False)


@pytest.mark.parametrize(
    "setting", [{"hdr_min_side": -1}, {"gain_map_scale": 17}, {"gain_map_headroom": 0}]
)
def test_a_wrong_setting_is_refused(setting, pillow_jxt):
    with pytest.raises(ValueError, match=next(iter(setting))):
        pillow_jxt.register(keep_hdr=True, **setting)


def test_the_command_hands_the_settings_to_a_program_and_its_workers():
    Path("photo.jpg").write_bytes(phone())
    Path("app.py").write_text(
        "import multiprocessing\n"
        "from PIL import Image\n"
        "def shrink(factor): Image.open('photo.jpg').reduce(factor).save(f'{factor}.jpg')\n"
        "if __name__ == '__main__':\n"
        "    shrink(2)\n"
        "    with multiprocessing.get_context('spawn').Pool(1) as pool:\n"
        "        pool.map(shrink, [4, 8])\n"
    )
    flags = "--hdr-min-side", "100", "--gain-map-scale=8", "--gain-map-headroom", "2"
    run = python("-m", "xtcore", "run", "--keep-hdr", *flags, "app.py", text=True)
    assert (run.returncode, run.stderr) == (0, "")
    maps = [xtcore.open(f"{factor}.jpg").info.gain_map for factor in (2, 4, 8)]
    assert [found and (found.width, found.headroom) for found in maps] == [(40, 2), (20, 2), None]
    for wrong, reason in (flags, "goes with"), (("--keep-hdr", "--gain-map-scale=0"), "scale"):
        run = python("-m", "xtcore", "run", *wrong, "app.py", text=True)
        assert (run.returncode, reason in run.stderr.splitlines()[0]) == (2, True)


SHRINKINGS = {
    "derived": lambda im: im.resize((160, 96)),
    "in place": in_place(lambda im: im.thumbnail((160, 160))),
    "painted": in_place(lambda im: (im.thumbnail((160, 160)), im.paste("red", (0, 0, 9, 9)))),
}


@pytest.mark.parametrize("heif_plugin", ["pillow_heif"], indirect=True)
@pytest.mark.parametrize("shrinking", SHRINKINGS)
@pytest.mark.parametrize("kind", SOURCES)
def test_a_pickled_thumbnail_has_its_own_gain_and_nothing_of_the_upload(
    kind, shrinking, heif_plugin
):
    image = SHRINKINGS[shrinking](opened(source := SOURCES[kind]()))
    image.info.clear()
    blob = pickle.dumps(image)
    assert b"Maker" in source
    assert not (b"Maker" in blob or source[-300:-100] in blob)
    again = pickle.loads(blob)
    assert (type(again), again.tobytes()) == (type(image), image.tobytes())
    data = saved_as(again, quality=92)
    assert (kind_of(data), stops_off(data) < 0.15) == (kind_of(saved_as(image)), True)
    assert saved_as(copy.deepcopy(image)) == saved_as(image)


def test_a_pickle_lacks_the_upload_also_when_the_hdr_is_lost():
    image = opened(phone())
    image.frombytes(ImageOps.invert(image).tobytes())
    image.info.clear()
    assert b"Maker" not in (blob := pickle.dumps(image))
    assert len(losses(saved_as, pickle.loads(blob))[1]) == 1


@pytest.mark.parametrize("format", ["JPEG", "JXT"])
def test_a_pickled_crop_of_a_lossless_file_keeps_its_samples_and_its_alpha(format):
    samples = np.random.default_rng(0).integers(0, 2**16, (40, 60, 4), np.uint16)
    image = opened(xtcore.encode(samples, lossless=True), formats=[format]).crop((5, 6, 50, 30))
    data = saved_as(pickle.loads(pickle.dumps(image)), format)
    assert_array_equal(xtcore.decode(data), samples[6:30, 5:50])


def test_the_kept_avif_and_the_kept_pickle_have_their_hdr():
    folder = HEIC_FOLDER.parent / "released/0.4.0"
    assert stops_off((folder / "saved-by-pillow.avif").read_bytes()) < 0.15
    image = pickle.loads((folder / "thumbnail.pickle").read_bytes())
    gains = gains_in(saved_as(image, quality=95))[0]
    assert abs(gains[8::16, 8::16] - STOPS[PATCHES][64::128, 64::128]).max() < 0.15


def test_a_jpeg_does_not_wait_for_the_import_of_the_other_formats():
    Path("photo.jpg").write_bytes(phone())
    program = (
        "import sys, pillow_jxt; from PIL import Image; pillow_jxt.register(keep_hdr=True); "
        "Image.open('photo.jpg').reduce(2).save('out.jpg'); print('xtcore.formats' in sys.modules)"
    )
    assert python("-c", program, text=True).stdout == "False\n"
