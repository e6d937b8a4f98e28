"""Converting or editing a camera's file recodes nothing, and keeps all its parts."""

import io
import re

import libjpeg
import numpy as np
import pytest
from command_runs import succeeds
from format_samples import SRGB_PROFILE, camera_exif, noticed, pillow_file
from numpy.testing import assert_array_equal
from photographs import (
    HDRGM,
    PHOTOGRAPHS,
    RATING,
    SDR,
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
from PIL import Image
from synthetic import scene

import xtcore
from xtcore import formats

LIGHT = scene(64, 96)


def converted(data, **options):
    notices = noticed(formats.convert, data, stream := io.BytesIO(), format="jxt", **options)[1]
    return stream.getvalue(), notices


def light_of(data, **options):
    return noticed(formats.read, data, **options)[0].pixels


def scans_of(data):
    return data[data.index(b"\xff\xdb") :]


@pytest.mark.parametrize(
    ("options", "tolerance"), [({}, 0.02), ({"profile": "B"}, 0.01), ({"lossless": True}, 0)]
)
@pytest.mark.parametrize("name", PHOTOGRAPHS)
def test_a_photograph_only_gains_layers_which_restore_its_hdr(name, options, tolerance, tmp_path):
    data, notices = converted(PHOTOGRAPHS[name], **options)
    assert xtcore.split(data)[0] == PHOTOGRAPHS[name]
    listed_pictures(data)
    errors = stops_between(xtcore.decode(data), light_of(PHOTOGRAPHS[name]))
    assert np.median(errors) <= tolerance
    assert np.percentile(errors, 99) <= 10 * tolerance
    assert ("profile='B'" in notices) if not options else not notices
    if "profile" not in options:
        assert_array_equal(libjpeg.decode(tmp_path, data)[0], xtcore.decode(data))


@pytest.mark.parametrize("name", ["android", "per channel", "apple"])
def test_in_profile_b_the_map_is_the_residual_as_it_is(name):
    gain_map = listed_pictures(PHOTOGRAPHS[name])[1]
    scan = gain_map[gain_map.index(b"\xff\xda") + 14 : -2]
    assert converted(PHOTOGRAPHS[name], profile="B")[0].count(scan) == 2


def test_an_option_for_the_picture_makes_a_new_one_with_a_new_map_and_the_old_rating():
    data, notices = converted(PHOTOGRAPHS["motion"], tonemap="soft")
    assert "left out the motion photo's video" in notices
    assert b"Rating" in data
    assert b"MotionPhoto" not in data
    assert b"".join(listed_pictures(data)) == data


@pytest.mark.parametrize("options", [{}, {"lossless": True}, {"max_error": 4}, {"effort": 3}])
@pytest.mark.parametrize(
    "kind", [{"subsampling": 2}, {"progressive": True}, {"exif": camera_exif()}, {"keep_rgb": True}]
)
def test_a_jpeg_given_as_ldr_is_the_base_as_it_is(kind, options, tmp_path):
    given = jpeg(SDR, **kind)
    data = xtcore.encode(LIGHT, ldr=given, **options)
    assert xtcore.split(data)[0] == given
    assert_array_equal(libjpeg.decode(tmp_path, data)[0], xtcore.decode(data))
    assert np.median(stops_between(xtcore.decode(data), LIGHT)) < 0.03


def test_ldr_may_be_a_path_and_its_profile_is_not_taken_for_the_images(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    profile = xtcore.open(xtcore.encode(LIGHT, colour_space="p3")).info.icc_profile
    (tmp_path / "a.jpg").write_bytes(given := jpeg(SDR, icc_profile=profile))
    formats.write("in.exr", LIGHT)
    succeeds("encode in.exr out.jxt --ldr a.jpg")
    assert (tmp_path / "out.jxt").read_bytes() == xtcore.encode(LIGHT, ldr="a.jpg")
    assert xtcore.split("out.jxt")[0] == given
    assert xtcore.open("out.jxt").info.colour_space == "sRGB"


def test_what_the_reference_would_refuse_in_a_given_jpeg_is_repaired(tmp_path):
    given = jpeg(SDR, segment(0xE5, b""), segment(0xEE, b"Adobe\0\x66\0\0\0\0\1"))
    data = xtcore.encode(LIGHT, ldr=given)
    assert_array_equal(libjpeg.decode(tmp_path, data)[0], xtcore.decode(data))


def test_a_jpeg_that_cannot_be_kept_is_coded_anew_with_a_note_unless_an_option_asks():
    given = jpeg(SDR, comment="kept")
    for image, ldr, options, notice in [
        (LIGHT, jpeg(SDR[..., 1], comment="kept"), {}, "has 1 components"),
        (LIGHT, given, {"max_bytes": len(given)}, "too few for the JPEG as it is"),
        (LIGHT, given, {"base_quality": 50}, ""),
    ]:
        data, notices = noticed(xtcore.encode, image, ldr=ldr, **options)
        assert notice in notices if notice else not notices
        assert scans_of(ldr) not in data
        assert xtcore.open(data).info.comment == b"kept"


@pytest.mark.parametrize(
    ("ldr", "message"),
    [(jpeg(SDR[:9]), "96 x 9 pixels"), (jpeg(SDR)[:900], "ldr: base"), (b"\x89PNG", "JPEG file")],
    ids=["size", "cut", "PNG"],
)
def test_a_wrong_file_is_refused(ldr, message):
    with pytest.raises((ValueError, xtcore.DecodeError), match=message):
        xtcore.encode(LIGHT, ldr=ldr)


CHANGES = [
    {"xmp": None},
    {"exif": None, "icc_profile": None, "comment": None, "dpi": None},
    {"xmp": packet(RATING.replace("5", "1")), "icc_profile": SRGB_PROFILE},
    {"exif": camera_exif(), "comment": "new"},
]


@pytest.mark.parametrize("changes", CHANGES)
@pytest.mark.parametrize("name", PHOTOGRAPHS)
def test_editing_the_metadata_keeps_the_map_working(name, changes):
    data = converted(PHOTOGRAPHS[name])[0]
    edited = noticed(xtcore.replace_metadata, data, **changes)[0]
    plain, extension = xtcore.split(edited)
    assert xtcore.join(plain, extension) == edited
    assert len(listed_pictures(plain)) == len(listed_pictures(edited)) > 1
    assert_array_equal(light_of(edited, headroom=16), light_of(PHOTOGRAPHS[name]))
    assert edited.count(b"http://ns.adobe.com/xap/1.0/\0") <= 2
    assert (b"ACME" if "exif" in changes else b'Rating="5"') not in edited


def test_removed_metadata_leaves_every_picture_and_the_directory_follows():
    exif = Image.Exif()
    exif[0x010F] = "secret"
    gain_map = adobe_map(more=RATING.replace("5", "secret"), exif=exif, comment="secret")
    data, notices = noticed(
        xtcore.replace_metadata, motion_photo(gain_map), exif=None, xmp=None, comment=None
    )
    assert b"secret" not in data
    assert b"Rating" not in data
    assert "video" in notices
    first, second = listed_pictures(data)
    assert first + second + VIDEO == data
    assert re.findall(rb'Length="(\d+)"', first) == [b"0", b"%d" % len(second), b"%d" % len(VIDEO)]


def test_an_mpo_keeps_its_frames():
    frames = [Image.fromarray(SDR), Image.fromarray(SDR[::-1])]
    data = pillow_file(frames[0], "MPO", save_all=True, append_images=frames[1:], comment="secret")
    edited = xtcore.replace_metadata(data, comment=None, exif=camera_exif())
    assert b"secret" not in edited
    assert list(map(scans_of, listed_pictures(edited)[1:])) == [
        data[data.rindex(b"\xff\xdb\0C\0") :]
    ]
    assert Image.open(io.BytesIO(edited)).n_frames == 2


def test_a_wrong_index_is_repaired():
    data = xtcore.replace_metadata(with_index(primary(), adobe_map(), error=7), comment="a")
    assert listed_pictures(data)[1] == adobe_map()


def test_a_file_without_a_map_announces_none():
    info = xtcore.open(converted(PHOTOGRAPHS["motion"])[0]).info
    plain = xtcore.encode(LIGHT)
    assert b"hdrgm" in info.xmp
    for data in (
        xtcore.encode(LIGHT, **info.metadata()),
        xtcore.encode(LIGHT, xmp=info.xmp),
        xtcore.replace_metadata(plain, xmp=info.xmp),
    ):
        assert b"Rating" in data
        assert not re.search(rb"hdrgm|hdr-gain-map|Container|MotionPhoto", data)


@pytest.mark.parametrize(
    "options", [{"quality": 60}, {"gain_map_scale": 1}, {"colour_space": "ACEScg"}, {"exposure": 1}]
)
def test_coding_it_again_changes_nothing_that_viewers_see(options):
    photo = PHOTOGRAPHS["motion"]
    for source in photo, converted(photo)[0]:
        data, notices = converted(source, **options)
        assert_array_equal(xtcore.open(data).base(), xtcore.open(photo).base())
        assert np.median(stops_between(light_of(data, headroom=16), light_of(photo))) < 0.05
        assert data.endswith(VIDEO)
        assert "left out" not in notices
    again = xtcore.add_gain_map(converted(photo)[0], scale=1)
    assert np.median(stops_between(light_of(again, headroom=16), light_of(photo))) < 0.05


def test_a_kept_map_that_leads_to_another_image_is_reported():
    photo = PHOTOGRAPHS["android"]
    assert "another image" in noticed(xtcore.encode, light_of(photo)[::-1], ldr=photo)[1]
    assert not noticed(xtcore.encode, light_of(photo) * 3, ldr=photo)[1]


def test_none_removes_metadata_in_a_conversion_too():
    assert b"ACME" not in converted(PHOTOGRAPHS["apple"], exif=None)[0]


DAMAGED_PACKETS = {
    "cut": packet(HDRGM)[:-9],
    "not RDF": packet(HDRGM).replace(b"www.w3.org", b"www.w1.org"),
    "no version": packet(HDRGM + RATING).replace(b'hdrgm:Version="1.0"', b""),
}


@pytest.mark.parametrize("new", [None, packet(RATING)], ids=["removed", "replaced"])
@pytest.mark.parametrize("damage", DAMAGED_PACKETS)
def test_a_damaged_packet_still_announces_the_map_after_it_has_gone(damage, new):
    data = primary(xmp=DAMAGED_PACKETS[damage]) + adobe_map()
    assert xtcore.open(xtcore.replace_metadata(data, xmp=new)).info.gain_map
