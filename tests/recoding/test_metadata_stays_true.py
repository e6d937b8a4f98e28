"""After an edit, no tag describes what is no longer so. exiftool reads what we write."""

import base64
import io
import json
import subprocess
from functools import partial

import numpy as np
import pytest
import tagged
from entry_points import EXR_ATTRIBUTES, converted, opened, photoshop_segment, saved, with_segment
from format_samples import noticed
from photographs import RATING, VIDEO, jpeg, segment
from PIL import Image, ImageOps
from tagged import COLOURS, KEYWORDS, REGIONS, SIZES, SPHERE, camera_tags, exr_attribute, xmp

import xtcore
from resources import program

PICTURE = tagged.picture()


def tags_of(data):
    command = program("exiftool", "libimage-exiftool-perl"), "-j", "-n", "-G0", "-struct", "-"
    return json.loads(subprocess.run(command, input=data, capture_output=True).stdout)[0]


def place_of(name, data):
    """Of a face's colour, as shares: the left edge, the top edge, the width and the height."""
    pixels = np.asarray(Image.open(io.BytesIO(data)).convert("RGB")).astype(int)
    rows, columns = np.nonzero(abs(pixels - COLOURS[name]).max(axis=2) < 90)
    box = columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1
    return np.divide(box, pixels.shape[1::-1] * 2)


def regions_of(data):
    tags, found = tags_of(data), {}
    size = Image.open(io.BytesIO(data)).size
    if info := tags.get("XMP:RegionInfo"):
        assert tuple(info["AppliedToDimensions"][side] for side in "WH") == size
        for region in info["RegionList"]:
            x, y, w, h = (float(region["Area"][key]) for key in "XYWH")
            found[region["Name"]] = x - w / 2, y - h / 2, w, h
    for region in tags.get("XMP:RegionInfoMP", {}).get("Regions", ()):
        found[region["PersonDisplayName"]] = [*map(float, region["Rectangle"].split(","))]
    for region in tags.get("XMP:ImageRegion", ()):
        boundary = region["RegionBoundary"]
        units = size * 2 if boundary["RbUnit"] == "pixel" else 1
        found[region["PersonInImage"][0]] = np.divide(
            [float(boundary[f"Rb{k}"]) for k in "XYWH"], units
        )
    return found


def assert_on_the_faces(data, names=("Anna", "Bert")):
    regions = regions_of(data)
    assert regions.keys() == {*names}
    for name in names:
        assert np.asarray(regions[name]) == pytest.approx(place_of(name, data), abs=0.02)


def source(attributes="", elements="", orientation=1, **options):
    """It has 16 bits, so that every entry point takes it."""
    attributes += f' tiff:Orientation="{orientation}"'
    return xtcore.encode(np.uint16(PICTURE) * 257, xmp=xmp(attributes, elements), **options)


def under_keep_hdr(data, edit, format="JPEG"):
    with opened(data, keep_hdr=True) as image:
        result = edit(image)
        given = {name: result.info[name] for name in ("exif", "xmp") if name in result.info}
        return saved(result, format, **given)


@pytest.mark.parametrize("form", REGIONS)
@pytest.mark.parametrize(
    "steps",
    [
        {"rotate": 90},
        {"fit": (160, 160)},
        {"upright": True, "crop": (10, 30, 150, 300), "flip": "horizontal", "size": (200, 180)},
        {"crop": (52, 0, 320, 130)},  # through both faces
    ],
    ids=str,
)
def test_regions_move_with_the_pixels(form, steps):
    assert_on_the_faces(xtcore.transform(source("", REGIONS[form], 6), **steps))


@pytest.mark.parametrize("orientation", range(2, 9))
def test_regions_follow_every_orientation(orientation):
    data = source("", REGIONS["working group"], orientation)
    assert_on_the_faces(xtcore.transform(data, upright=True, rotate=270))


WITHOUT_ANNA = {
    "transform": partial(xtcore.transform, crop=(160, 0, 320, 160)),
    "add_version": lambda data: xtcore.add_version(
        data, xtcore.decode(data)[:, 160:], offset=(160, 0)
    ),
    "keep_hdr": partial(under_keep_hdr, edit=lambda image: image.crop((160, 0, 320, 160))),
    "keep_hdr, jxt": partial(
        under_keep_hdr, edit=lambda image: image.crop((160, 0, 320, 160)), format="JXT"
    ),
}


@pytest.mark.parametrize("way", WITHOUT_ANNA)
@pytest.mark.parametrize("form", REGIONS)
def test_a_face_that_is_cropped_away_takes_its_name_with_it(form, way):
    keywords = photoshop_segment((25, b"Anna"), (25, b"Lake"))
    data, said = noticed(
        WITHOUT_ANNA[way], with_segment(source("", REGIONS[form] + KEYWORDS), keywords)
    )
    assert ("cropped away" in said, b"Anna" in data) == (True, False)
    assert_on_the_faces(data, ["Bert"])
    tags = tags_of(data)
    assert tags["XMP:Subject"] == ["Bert", "Lake"]
    assert tags.get("IPTC:Keywords") == (None if "keep_hdr" in way else "Lake")


def test_no_empty_list_of_regions_is_left():
    data = noticed(xtcore.transform, source(RATING, REGIONS["microsoft"]), crop=(120, 0, 200, 80))[
        0
    ]
    assert (b"RegionInfo" in data, b"Rating" in data) == (False, True)


@pytest.mark.parametrize(
    "call",
    [
        partial(converted, format="jxt", reduce=2),
        partial(converted, format="png", reduce=2),
        partial(converted, format="webp"),  # which turns the pixels
        partial(under_keep_hdr, edit=lambda image: ImageOps.exif_transpose(image).reduce(2)),
    ],
    ids=["reduce", "png", "webp", "keep_hdr"],
)
def test_regions_follow_the_other_entry_points(call):
    assert_on_the_faces(noticed(call, source("", REGIONS["working group"], 6))[0])


def test_regions_stay_in_a_version_with_other_tones():
    original = source("", REGIONS["working group"])
    data = noticed(xtcore.add_version, original, xtcore.decode(original) // 2 + 9)[0]
    assert regions_of(data) == regions_of(original)


def test_a_conversion_that_leaves_out_the_orientation_in_xmp_turns_the_picture():
    data, said = noticed(converted, source(orientation=6), format="jxt", xmp=None)
    assert (Image.open(io.BytesIO(data)).size, "turned" in said) == ((160, 320), True)


@pytest.mark.parametrize(
    ("regions", "call"),
    [
        (REGIONS["microsoft"], lambda d: xtcore.add_version(d, xtcore.decode(d)[:, ::-1])),
        (REGIONS["microsoft"], lambda d: xtcore.add_version(d, xtcore.decode(d)[::2, ::2])),
        (REGIONS["microsoft"], partial(under_keep_hdr, edit=lambda image: image.rotate(20))),
        (tagged.working_group(dimensions=(160, 320)), partial(xtcore.transform, rotate=90)),
        (REGIONS["microsoft"].replace(", ", ", x"), partial(xtcore.transform, rotate=90)),
        (REGIONS["iptc, relative"].replace(":rbW", ":rbRx"), partial(xtcore.transform, rotate=90)),
    ],
    ids=["mirrored", "resized", "warped", "counted as shown", "no numbers", "circle"],
)
def test_regions_that_cannot_follow_go_with_a_warning(regions, call):
    data, said = noticed(call, source("", regions))
    assert ("cannot follow" in said, regions_of(data)) == (True, {})


def test_regions_that_a_program_has_set_itself_stay_as_they_are():
    own = xmp("", REGIONS["microsoft"].replace("Anna", "Carl"))
    with opened(source("", REGIONS["microsoft"]), keep_hdr=True) as image:
        data = saved(image.crop((160, 0, 320, 160)), "JXT", xmp=own)
    assert xtcore.open(data).info.xmp == own


def test_sizes_resolutions_and_the_subject_follow():
    data = source(SIZES, exif=camera_tags())
    tags = tags_of(xtcore.transform(data, crop=(0, 0, 200, 100), rotate=90, fit=(50, 100)))
    expected = {
        **dict.fromkeys(["XMP:ImageWidth", "XMP:ExifImageWidth", "EXIF:ExifImageWidth"], 50),
        **dict.fromkeys(["XMP:ImageHeight", "XMP:ExifImageHeight", "EXIF:ExifImageHeight"], 100),
        "EXIF:XResolution": 150,
        "EXIF:YResolution": 300,
        "EXIF:FocalPlaneXResolution": 400,
        "EXIF:FocalPlaneYResolution": 500,
        "EXIF:SubjectArea": "20 68 16 24",
    }
    assert {name: tags[name] for name in expected} == expected


def test_a_subject_that_is_cropped_away_goes_and_the_other_tags_stay():
    data, said = noticed(xtcore.transform, source(exif=camera_tags()), crop=(160, 0, 320, 160))
    tags = tags_of(data)
    assert ("subject" in said, "EXIF:SubjectArea" in tags) == (True, False)
    assert (tags["EXIF:DateTimeOriginal"], tags["EXIF:ExifImageWidth"]) == (
        "2020:01:02 03:04:05",
        160,
    )


def test_a_photo_sphere_follows_a_crop_and_a_resizing():
    tags = tags_of(xtcore.transform(source(SPHERE), crop=(20, 40, 220, 140), fit=(100, 100)))
    names = "CroppedAreaImageWidth", "CroppedAreaImageHeight", "CroppedAreaLeft", "CroppedAreaTop"
    names += "FullPanoWidth", "FullPanoHeight"
    assert [tags[f"XMP:{name}Pixels"] for name in names] == [100, 50, 60, 50, 320, 160]


@pytest.mark.parametrize("steps", [{"rotate": 90}, {"flip": "horizontal"}, {"size": (99, 99)}])
def test_a_photo_sphere_goes_if_it_is_none_any_more(steps):
    data, said = noticed(xtcore.transform, source(SPHERE + RATING), **steps)
    assert ("photo sphere" in said, b"GPano" in data, b"Rating" in data) == (True, False, True)


@pytest.mark.parametrize(
    "marks",
    [
        'GCamera:MicroVideo="1" GCamera:MicroVideoOffset="31"',
        'OpCamera:MotionPhotoOwner="oplus" OpCamera:OLivePhotoVersion="2" OpCamera:VideoLength="9"',
        'VCamera:VMotionPhotoVersion="1" VCamera:VMediaKitVersion="1.0"',
    ],
    ids=["google", "oppo", "vivo"],
)
@pytest.mark.parametrize(
    "call",
    [
        partial(xtcore.transform, rotate=180),
        partial(converted, format="jxt", quality=80),
        partial(converted, format="png"),
        lambda data: xtcore.add_version(data, PICTURE),
    ],
    ids=["transform", "convert", "png", "add_version"],
)
def test_the_tags_of_a_video_go_with_it(marks, call):
    exif = camera_tags({0x8897: 1})  # Xiaomi's mark
    packet = xmp(f"{marks} {RATING}")
    with_tags = jpeg(PICTURE, segment(0xE1, b"http://ns.adobe.com/xap/1.0/\0" + packet), exif=exif)
    data, said = noticed(call, with_tags + VIDEO)
    assert ("video" in said, b"Camera:" in data, b"Rating" in data) == (True, False, True)
    inner = Image.open(io.BytesIO(data)).getexif().get_ifd(0x8769)
    assert (0x8897 in inner, inner[0x9003]) == (False, "2020:01:02 03:04:05")


NOISE = np.random.default_rng(0).bytes(50_000)
NOTES = {
    "pixel": {
        "xmp": xmp(f'GCamera:HdrPlusMakernote="{base64.b64encode(NOISE).decode()}" {RATING}')
    },
    "another maker": {"xmp": xmp(RATING, f"<Maker:Debug>{NOISE.hex()}</Maker:Debug>")},
    "maker note": {"xmp": xmp(RATING), "exif": camera_tags({0x927C: NOISE})},
}


@pytest.mark.parametrize("note", NOTES)
@pytest.mark.parametrize(
    "shrink",
    [
        partial(xtcore.transform, fit=(80, 80)),
        partial(xtcore.transform, fit=(80, 80), format="ultrahdr", gain_map=False),
        partial(converted, format="jxt", reduce=4),
        partial(converted, format="jpeg", reduce=4),
    ],
    ids=["transform", "ultrahdr", "convert", "jpeg"],
)
def test_a_cameras_notes_stay_out_of_a_smaller_copy(note, shrink):
    original = xtcore.encode(PICTURE, **NOTES[note])
    data, said = noticed(shrink, original)
    assert ("private notes" in said, len(data) < 6000, b"Rating" in data) == (True, True, True)
    assert (b"2020:01:02" in data) == ("exif" in NOTES[note])
    assert len(xtcore.transform(original, rotate=180)) > len(NOISE)


def test_a_long_caption_and_a_short_maker_note_are_no_such_notes():
    caption = f"<dc:description>{'long' * 5000}</dc:description>"
    original = xtcore.encode(PICTURE, xmp=xmp("", caption), exif=camera_tags({0x927C: b"short"}))
    data = xtcore.transform(original, fit=(80, 80))
    assert (caption.encode() in data, b"short" in data) == (True, True)


def test_openexr_attributes_of_the_frame_go_with_it():
    attributes = exr_attribute(b"envmap", b"envmap", b"\0") + EXR_ATTRIBUTES
    attributes += exr_attribute(b"preview", b"preview", bytes(8))
    original = xtcore.encode(np.float16(PICTURE), exr_attributes=attributes)
    smaller = xtcore.open(xtcore.transform(original, fit=(80, 80))).info.exr_attributes
    assert smaller == exr_attribute(b"envmap", b"envmap", b"\0") + EXR_ATTRIBUTES
    data, said = noticed(xtcore.transform, original, rotate=90)
    assert ("envmap" in said, xtcore.open(data).info.exr_attributes) == (True, EXR_ATTRIBUTES)


def test_an_orientation_outlives_its_xmp_packet_but_not_its_exif_data():
    data = xtcore.transform(source(orientation=6), xmp=None)
    assert (tags_of(data)["EXIF:Orientation"], xtcore.open(data).info.xmp) == (6, None)
    assert "orientation was left out" in noticed(xtcore.transform, data, exif=None)[1]
