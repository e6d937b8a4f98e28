"""What can be done by copying bytes is done so, and an unedited image loses nothing."""

import io
import pickle
import subprocess
from functools import partial
from pathlib import Path

import imagecodecs
import libjpeg
import numpy as np
import pytest
from command_runs import succeeds
from entry_points import (
    HAND_MADE,
    LIGHT,
    NOTICE,
    SCAN,
    SDR,
    TURNED_IN_XMP,
    converted,
    exif_of,
    hidden,
    in_pillow,
    opened,
    painted,
    photoshop_segment,
    png_turned_in_xmp,
    retouched,
    save,
    with_version,
)
from format_samples import noticed, pillow_file
from hidden_samples import PUBLIC
from numpy.testing import assert_array_equal
from patchwork import base_of, both, iso_phone, phone, stops_off
from photographs import (
    HDRGM,
    PHOTOGRAPHS,
    VIDEO,
    adobe_map,
    jpeg,
    listed_pictures,
    motion_photo,
    packet,
    primary,
    segment,
    stops_between,
    with_index,
)
from PIL import Image, ImageDraw, ImageFilter, PngImagePlugin
from synthetic import integers, scene

import xtcore
from resources import program
from xtcore import formats, tonemap

COPIERS = {
    "transform": xtcore.transform,
    "convert": partial(converted, format="jxt"),
    "encode": partial(in_pillow, write=xtcore.encode),
    "save": partial(save, format="JXT"),
}
FILES = {
    "floats": xtcore.encode(LIGHT, quality=96),
    "16 bits": xtcore.encode(SCAN),
    "8 bits": xtcore.encode(SDR, quality=97),
    "alpha": xtcore.encode(scene(64, 96, 4), alpha="premultiplied"),
    "profile B": xtcore.encode(LIGHT, profile="B"),
}


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("way", COPIERS)
@pytest.mark.parametrize(
    "options",
    [{}, {"threads": 1}, {"max_bytes": 10**6}, {"lossless": False}, {"gain_map": False}],
    ids=str,
)
def test_an_option_that_changes_nothing_leaves_every_byte(way, kind, options):
    assert COPIERS[way](FILES[kind], **options) == FILES[kind]


@pytest.mark.parametrize("way", COPIERS)
@pytest.mark.parametrize(
    ("options", "attribute"),
    [
        ({"comment": "New"}, "comment"),
        ({"dpi": (9, 9)}, "dpi"),
        ({"gain_map": True}, "gain_map"),
        ({"gain_map_scale": 2}, "gain_map"),
        ({"overviews": True}, "has_overviews"),
    ],
    ids=str,
)
def test_a_part_is_added_without_touching_the_samples(way, options, attribute, tmp_path):
    data = COPIERS[way](FILES["floats"], **options)
    assert getattr(xtcore.open(data).info, attribute)
    assert_array_equal(libjpeg.decode(tmp_path, data)[0], xtcore.decode(FILES["floats"]))


@pytest.mark.parametrize("kind", FILES)
def test_overviews_come_and_go_by_themselves(kind):
    with_them = xtcore.transform(FILES[kind], overviews=True)
    file = xtcore.open(with_them)
    stored, averaged = (file.decode(reduce=4, use_overviews=use) for use in (True, False))
    assert file.overviews == [4]
    assert abs(stored - np.float32(averaged)).mean() < 0.05 * averaged.mean()
    assert xtcore.transform(with_them, overviews=False) == FILES[kind]


@pytest.mark.parametrize("way", COPIERS)
def test_a_quality_or_too_few_bytes_code_the_image_anew(way):
    source = FILES["floats"]
    assert len(COPIERS[way](source, quality=85)) < 0.8 * len(source)
    assert len(COPIERS[way](source, max_bytes=len(source) - 1)) < len(source)


@pytest.mark.parametrize(
    "steps",
    [{"fit": (999, 999)}, {"rotate": 360}, {"crop": (0, 0, 96, 64)}, {"size": (96, 64)}],
    ids=str,
)
def test_a_step_that_changes_no_pixel_is_none(steps):
    assert xtcore.transform(FILES["floats"], upright=True, **steps) == FILES["floats"]


def test_steps_that_undo_each_other_only_reset_the_orientation():
    source = xtcore.encode(LIGHT, exif=exif_of(orientation=6))
    data = xtcore.transform(source, upright=True, rotate=90)
    assert_array_equal(xtcore.decode(data), xtcore.decode(source))
    assert Image.open(io.BytesIO(data)).getexif()[0x0112] == 1


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_command_copies_however_many_jobs_it_runs(jobs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for name in "ab":
        Path(f"in/{name}.jxt").write_bytes(FILES["floats"])
    succeeds(f"transform in out/ --fit 999 --jobs {jobs}")
    assert Path("out/a.jxt").read_bytes() == FILES["floats"]


@pytest.mark.parametrize("steps", [{"fit": (500, 500)}, {"upright": True}, {"comment": "x"}])
def test_a_copy_loses_the_private_parts_and_nothing_else(steps):
    locked = hidden(SCAN, recipients=PUBLIC, lossless=True)
    for source, word in (with_version(FILES["16 bits"]), "history"), (locked, "encrypted"):
        data, said = noticed(xtcore.transform, source, **steps)
        info = xtcore.open(data).info
        assert (word in said, info.earlier_versions, info.has_hidden_regions) == (True, 0, False)
        assert_array_equal(xtcore.decode(data), xtcore.decode(source))


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (both(), {"format": "ultrahdr"}),
        (xtcore.encode(LIGHT), {"format": "ultrahdr"}),
        (phone(), {"format": "jxt"}),
        (iso_phone(), {"format": "jxt"}),
        (phone(), {"gain_map_scale": 8}),
        (phone(), {"gain_map": False}),
        (jpeg(SDR, subsampling=2), {"format": "jxt"}),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_another_kind_of_file_has_the_very_same_sdr_image(source, options):
    data = xtcore.transform(source, **options)
    info = xtcore.open(data).info
    assert_array_equal(base_of(data), base_of(source))
    assert info.is_xt == (options.get("format") == "jxt")
    if options.get("format") == "ultrahdr":
        assert info.gain_map
        assert imagecodecs.ultrahdr_decode(data).max() > 1


@pytest.mark.parametrize("pixels", [SDR, SDR[..., 0]], ids=["colour", "grey"])
@pytest.mark.parametrize("progressive", [False, True])
def test_a_plain_jpeg_becomes_jpeg_xt_as_it_is(pixels, progressive, tmp_path):
    source = jpeg(pixels, progressive=progressive)
    data = converted(source, format="jxt")
    assert xtcore.open(data).info.is_xt
    assert_array_equal(base_of(data), base_of(source))
    assert_array_equal(libjpeg.decode(tmp_path, data)[0], libjpeg.decode(tmp_path, source)[0])
    assert converted(source, format="jpeg") == source


def test_the_sdr_image_of_a_photograph_is_its_base():
    for source in phone(), both():
        data, said = noticed(converted, source, format="jpeg")
        assert ("gain map" in said, formats.identify(data).name) == (True, "jpeg")
        assert_array_equal(base_of(data), base_of(source))


@pytest.mark.parametrize("name", [name for name in PHOTOGRAPHS if "apple" not in name])
def test_an_unedited_map_is_copied_when_the_base_is_not(name):
    data = noticed(xtcore.transform, PHOTOGRAPHS[name], quality=100)[0]
    old, new = (xtcore.open(each).info.gain_map for each in (PHOTOGRAPHS[name], data))
    assert_array_equal(xtcore.decode(new.jpeg), xtcore.decode(old.jpeg))
    before, after = (noticed(formats.read, each)[0].pixels for each in (PHOTOGRAPHS[name], data))
    assert stops_between(before, after).mean() < 0.03


def test_a_copied_map_leaves_its_own_metadata_behind():
    source = with_index(primary(), adobe_map(exif=exif_of(artist="A. Person"), comment="Home"))
    data = xtcore.transform(source, quality=80, exif=None)
    assert (b"A. Person" in data, b"Home" in data) == (False, False)


@pytest.mark.parametrize("name", [*PHOTOGRAPHS, "video alone"])
def test_removing_metadata_takes_the_attachments_along_and_leaves_the_light(name):
    source = PHOTOGRAPHS.get(name) or motion_photo()
    source = xtcore.replace_metadata(source, comment="x") + b"a trailer"
    data, said = noticed(xtcore.transform, source, xmp=None)
    assert "left out" in said
    assert not any(part in data for part in (VIDEO, b"a trailer", b"MotionPhoto", b"Rating"))
    old, new = (noticed(formats.read, each)[0].pixels for each in (source, data))
    assert_array_equal(new, old)
    if name != "video alone":
        assert len(listed_pictures(data)) == 2


def test_a_makers_segment_goes_with_the_exif_data_too():
    source = jpeg(SDR, segment(0xE5, b"Maker\0where it was taken"), exif=exif_of(artist="Me"))
    data, said = noticed(xtcore.transform, source, exif=None)
    assert ("APP5" in said, b"where it was" in data) == (True, False)


def without_its_map(source):
    command = program("jpegtran", "libjpeg-turbo-progs"), "-copy", "all", "-optimize"
    return subprocess.run(command, input=source, capture_output=True, check=True).stdout


@pytest.mark.parametrize(
    "call",
    [
        xtcore.transform,
        partial(xtcore.transform, fit=(64, 64)),
        partial(xtcore.transform, fit=(64, 64), gain_map=False),
        partial(converted, format="jxt"),
        partial(converted, format="jxt", quality=70),
        hidden,
        with_version,
    ],
)
@pytest.mark.parametrize("source", [phone(), iso_phone(), both()], ids=["phone", "iso", "both"])
def test_a_photograph_that_has_lost_its_map_is_an_sdr_one(source, call):
    data, said = noticed(call, without_its_map(source))
    assert "removed the gain map" in said
    assert not any(mark in data for mark in (b"hdrgm", b"MPF\0", b"21496"))
    assert xtcore.open(data).info.gain_map is None


def test_a_photograph_that_ends_inside_its_map_is_still_refused():
    for missing in 1, 200, len(listed_pictures(phone())[1]) - 2:
        with pytest.raises(xtcore.TruncatedError):
            xtcore.transform(phone()[:-missing], fit=(64, 64))


@pytest.mark.parametrize(
    "image",
    [scene(200, 300), integers(16, 200, 300), scene(200, 300, 1)],
    ids=lambda a: a.dtype.name,
)
@pytest.mark.parametrize("options", [{}, {"gain_map": True}, {"colour_space": "ACEScg"}], ids=str)
def test_turning_makes_our_own_base_anew(image, options):
    source = noticed(xtcore.encode, image, **options)[0]
    data = noticed(xtcore.transform, source, rotate=90)[0]
    full = np.rot90(xtcore.decode(source)).astype(image.dtype)
    fresh = noticed(xtcore.encode, full, **options)[0]
    assert_array_equal(xtcore.decode(data), xtcore.decode(fresh))
    assert abs(base_of(data).astype(int) - np.rot90(base_of(source))).mean() < 2


def with_caption(picture):
    ImageDraw.Draw(picture).rectangle((150, 100, 155, 105), "white")
    return picture


@pytest.mark.parametrize(
    "edit",
    [
        with_caption,
        lambda picture: picture.filter(ImageFilter.UnsharpMask(1, 100)),
        lambda picture: picture.point(lambda level: level + 5),
        lambda picture: picture.convert("L").convert("RGB"),
    ],
    ids=["caption", "sharpened", "brighter", "grey"],
)
@pytest.mark.parametrize("options", [{}, {"lossless": True}], ids=str)
def test_a_base_that_differs_only_a_little_is_still_its_own(edit, options):
    light = scene(200, 300)
    source = xtcore.encode(light, ldr=edit(Image.fromarray(tonemap.apply(light))), **options)
    assert "base was made anew" in noticed(with_version, source)[1]


@pytest.mark.parametrize(
    "options", [{}, {"subsampling": "4:2:0"}, {"effort": 1}, {"gain_map": True}]
)
def test_hiding_leaves_no_trace_in_the_tone_curve(options):
    first = np.exp2(np.random.default_rng(0).uniform(-6, 3, (96, 96, 3))).astype("f2")
    second = first.copy()
    second[:48, :48] = 500
    sources = (xtcore.encode(each, lossless=True, **options) for each in (first, second))
    assert len({xtcore.hide(source, [(0, 0, 48, 48)]) for source in sources}) == 1


def test_a_reduced_copy_keeps_a_hand_made_base_and_other_light_is_told_that_it_does_not():
    source = xtcore.encode(LIGHT, ldr=HAND_MADE)
    expected = np.asarray(Image.fromarray(HAND_MADE).reduce(2))
    assert abs(base_of(converted(source, format="jxt", reduce=2)) - expected.astype(int)).mean() < 3
    assert "base was made anew" in noticed(converted, source, format="jxt", exposure=1)[1]


def test_resizing_a_lossless_8_bit_file_reads_its_samples_and_not_its_base():
    source = xtcore.encode(SDR, lossless=True, ldr=HAND_MADE)
    data = xtcore.transform(source, size=(48, 32))
    assert abs(xtcore.decode(data).astype(int) - xtcore.resize(SDR, (48, 32))).max() <= 1
    assert abs(base_of(data).mean() - HAND_MADE.mean()) < 2


@pytest.mark.parametrize("options", [{}, {"overviews": True}], ids=str)
@pytest.mark.parametrize("call", [hidden, partial(xtcore.transform, rotate=90)])
def test_a_lossy_8_bit_file_keeps_its_overviews(call, options):
    assert xtcore.open(call(xtcore.encode(SDR, overviews=True), **options)).overviews == [4]


def test_profile_b_gives_way_to_an_option_that_it_cannot_go_with():
    data = converted(FILES["profile B"], format="jxt", refinement=2)
    assert xtcore.open(data).info.profile in "CD"


def test_every_reader_gives_the_same_earlier_version():
    data = xtcore.add_version(FILES["profile B"], retouched(xtcore.decode(FILES["profile B"])))
    expected = xtcore.decode(data, version=1)
    assert not xtcore.open(data).versions[1].is_exact  # so it is stored as patches
    assert_array_equal(formats.read(data, version=1).pixels, expected)
    assert_array_equal(formats.read(converted(data, format="pfm", version=1)).pixels, expected)
    with opened(data) as image:
        assert_array_equal(image.version(1).hdr(), expected)
        assert_array_equal(pickle.loads(pickle.dumps(image.version(1))).hdr(), expected)


@pytest.mark.parametrize("keep_hdr", [False, True])
def test_a_version_from_an_edited_image_warns_of_its_depth(keep_hdr):
    add = partial(xtcore.add_version, FILES["floats"])
    assert "precision" in noticed(in_pillow, FILES["floats"], add, painted, keep_hdr)[1]


def png_with_text(key, text):
    chunks = PngImagePlugin.PngInfo()
    chunks.add_text(key, text, zip=True)
    return pillow_file(SDR, "PNG", pnginfo=chunks)


UPSIDE_DOWN = {
    "xmp": png_turned_in_xmp(),
    "xmp as text": png_with_text("XML:com.adobe.xmp", TURNED_IN_XMP.decode()),
    "exif as text": png_with_text(
        "Raw profile type exif", f"\nexif\n      32\n{exif_of(orientation=3).hex()}\n"
    ),
    "jpeg": xtcore.encode(SDR, xmp=TURNED_IN_XMP),
}


@pytest.mark.parametrize("as_given", [bytes, lambda data: Image.open(io.BytesIO(data))])
@pytest.mark.parametrize("options", [{}, {"exif": None}, {"xmp": None}], ids=str)
@pytest.mark.parametrize("place", UPSIDE_DOWN)
def test_hiding_finds_an_orientation_wherever_pillow_does(place, as_given, options):
    source = as_given(UPSIDE_DOWN[place])
    data = noticed(xtcore.hide, source, [(0, 0, 32, 32)], upright=True, **options)[0]
    stored = xtcore.decode(data)
    assert stored[-30:, -30:, 0].std() < 2 < stored[:30, :30, 0].std()


@pytest.mark.parametrize("text", ["", "\nexif\n2\nno digits"])
def test_a_damaged_raw_profile_is_only_named(text):
    picture, said = noticed(formats.read, png_with_text("Raw profile type exif", text))
    assert (picture.exif, "Raw profile" in said) == (None, True)


@pytest.mark.parametrize("kind", [bytes, bytearray, memoryview, io.BytesIO])
def test_a_jpeg_is_a_base_in_every_form(kind):
    base = jpeg(HAND_MADE)
    assert xtcore.encode(LIGHT, ldr=kind(base)) == xtcore.encode(LIGHT, ldr=base)
    assert hidden(LIGHT, ldr=kind(base)) == hidden(LIGHT, ldr=base)


def test_a_view_of_an_array_is_still_an_image():
    assert xtcore.encode(LIGHT, ldr=memoryview(SDR)) == xtcore.encode(LIGHT, ldr=SDR)


def test_a_jpeg_that_only_pillow_forgives_is_still_converted():
    source = jpeg(SDR)
    damaged = source[:-900] + source[-2:]
    with pytest.raises(xtcore.DecodeError):
        xtcore.decode(damaged)
    assert xtcore.decode(converted(damaged, format="jxt")).shape == SDR.shape


def test_an_option_about_layers_is_not_met_by_a_copy_that_drops_them():
    source = xtcore.encode(LIGHT, lossless=True, gain_map=True)
    assert xtcore.open(xtcore.transform(source, format="ultrahdr", lossless=True)).info.lossless


@pytest.mark.parametrize("options", [{}, {"quality": 70}, {"profile": "B"}], ids=str)
@pytest.mark.parametrize("layers", [{}, {"format": "jxt"}], ids=["phone", "with layers"])
def test_converting_a_photograph_without_its_xmp_leaves_no_iptc_and_no_video(layers, options):
    captioned = primary(SDR, xmp=packet(HDRGM))
    captioned = captioned[:2] + photoshop_segment((116, NOTICE)) + captioned[2:]
    source = xtcore.transform(with_index(captioned, adobe_map()), **layers) + VIDEO
    assert NOTICE in noticed(converted, source, format="jxt", **options)[0]
    data, said = noticed(converted, source, format="jxt", xmp=None, **options)
    assert (NOTICE in data, VIDEO in data, "left out the motion" in said) == (False, False, True)
    assert xtcore.open(data).info.gain_map


@pytest.mark.parametrize("steps", [{}, {"fit": (99, 99)}], ids=str)
def test_ultra_hdr_has_no_overviews(steps):
    data, said = noticed(xtcore.transform, phone(), format="ultrahdr", overviews=True, **steps)
    assert ("no effect" in said, formats.identify(data).name) == (True, "ultrahdr")


@pytest.mark.parametrize("way", COPIERS)
@pytest.mark.parametrize(
    "image", [SCAN, np.int16(SCAN[..., 0] // 4) - 999], ids=["colour", "signed"]
)
def test_an_sdr_image_gets_no_map(way, image):
    source = xtcore.encode(image)
    data, said = noticed(COPIERS[way], source, gain_map=True)
    assert (data == source, "SDR" in said) == (True, True)


@pytest.mark.parametrize("options", [{"profile": "B"}, {"overviews": True}], ids=str)
def test_layers_of_any_kind_leave_the_base_of_a_photograph_as_it_is(options):
    data = xtcore.transform(phone(), format="jxt", **options)
    assert_array_equal(base_of(data), base_of(phone()))
    assert stops_off(data) < 0.15


def test_a_conversion_copies_a_file_that_has_its_colour_space_already():
    source = xtcore.encode(LIGHT, colour_space="ACEScg")
    assert converted(source, format="jxt", colour_space="ACEScg") == source
    assert converted(FILES["floats"], format="jxt", icc_profile=None) == FILES["floats"]


def test_info_says_that_a_map_was_removed(tmp_path):
    (path := tmp_path / "upload.jpg").write_bytes(without_its_map(phone()))
    assert "removed the gain map" in succeeds("info", path).err
