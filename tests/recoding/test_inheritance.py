"""Every entry point, crossed with every thing that a file can hand on. The manual is the judge."""

import dataclasses
import io
from functools import cache, partial

import numpy as np
import pytest
from entry_points import (
    EXR_ATTRIBUTES,
    HAND_MADE,
    LIGHT,
    NOTICE,
    TURNED_IN_XMP,
    converted,
    exif_of,
    hidden,
    in_pillow,
    painted,
    photoshop_segment,
    save,
    with_its_hdr,
    with_segment,
    with_version,
    written,
)
from format_samples import noticed
from hidden_samples import PUBLIC
from photographs import RATING, VIDEO, packet
from PIL import JpegImagePlugin

import xtcore
from resources import ROOT
from xtcore._recoding import rules


def encoded(**options):
    return partial(xtcore.encode, LIGHT, **options)


def by_pillow(data):
    return JpegImagePlugin.JpegImageFile(io.BytesIO(data))


def has(attribute):
    return lambda data: bool(getattr(xtcore.open(data).info, attribute))


def holds(text):
    return lambda data: text in data


def has_hand_made_base(data):
    tones = np.percentile(np.asarray(by_pillow(data)), [10, 50, 90])
    return abs(tones - np.percentile(HAND_MADE, [10, 50, 90])).max() < 5


def is_turned(data):
    return by_pillow(data).getexif().get(0x0112) == 3


def has_range(data):
    return xtcore.decode(data).max() > 1e6


def wide_light():
    return xtcore.encode(np.float32(LIGHT) * np.geomspace(1e-7, 1e7, 96)[:, None], profile="B")


# By its row in the manual: files that have the thing, how to find it, and a word of its warning.
THINGS = {
    "Lossless coding": ([encoded(lossless=True)], has("lossless"), "lossless"),
    "Profile A or B": ([wide_light], has_range, "clipped"),
    "A base of its own": ([encoded(ldr=HAND_MADE)], has_hand_made_base, "base was made anew"),
    "Gain map": ([encoded(gain_map=True)], has("gain_map"), "gain map"),
    "Overviews": ([encoded(overviews=True)], has("has_overviews"), "overviews"),
    "Earlier versions": ([lambda: with_version(encoded()())], has("earlier_versions"), "history"),
    "Encrypted regions": (
        [lambda: hidden(LIGHT, recipients=PUBLIC)],
        has("has_hidden_regions"),
        "encrypted",
    ),
    "Orientation": (
        [encoded(exif=exif_of(orientation=3)), encoded(xmp=TURNED_IN_XMP)],
        is_turned,
        "left out the orientation",
    ),
    "ICC profile": ([encoded(colour_space="Display P3")], has("icc_profile"), "ICC"),
    "Resolution": ([encoded(dpi=(300, 300))], has("dpi"), "resolution"),
    "Comment": ([encoded(comment="Hello there")], holds(b"Hello there"), "comment"),
    "Exif": ([encoded(exif=exif_of(artist="A. Person"))], holds(b"A. Person"), "Exif"),
    "XMP": ([encoded(xmp=packet(RATING))], holds(b"xmp:Rating"), "XMP"),
    "IPTC": (
        [lambda: with_segment(encoded()(), photoshop_segment((116, NOTICE)))],
        holds(NOTICE),
        "IPTC",
    ),
    "OpenEXR attributes": ([encoded(exr_attributes=EXR_ATTRIBUTES)], holds(b"Studio"), "OpenEXR"),
    "Attachments": ([lambda: encoded()() + VIDEO], holds(VIDEO), "video"),
}
# The rules of each column of the manual, and the ways to get there. A way that copies says so.
COLUMNS = [
    (
        rules.TRANSFORM,
        {
            "transform, copying": partial(xtcore.transform, threads=1),
            "transform, effort": partial(xtcore.transform, effort=1),
            "transform, flip": partial(xtcore.transform, flip="vertical"),
            "transform, enlarge": partial(xtcore.transform, size=(120, 80)),
        },
    ),
    (
        rules.HIDE,
        {
            "hide": partial(hidden, upright=False),
            "hide image": partial(in_pillow, write=hidden, upright=False),
        },
    ),
    (rules.ADD_VERSION, {"add_version": with_version}),
    (
        rules.CONVERT,
        {
            "convert, copying": partial(converted, format="jxt"),
            "convert, effort": partial(converted, format="jxt", effort=1),
            "write image, copying": partial(in_pillow, write=written, format="jxt"),
        },
    ),
    (
        rules.ENCODE,
        {
            "encode, copying": partial(in_pillow, write=xtcore.encode),
            "encode, effort": partial(in_pillow, write=xtcore.encode, effort=1),
        },
    ),
    (
        rules.SAVE,
        {
            "save, copying": partial(save, format="JXT"),
            "save, effort": partial(save, format="JXT", effort=1),
        },
    ),
    (
        rules.SAVE_WITH_HDR,
        {
            "save, keep_hdr": partial(save, format="JXT", edit=painted, keep_hdr=True),
            "save as jpeg, keep_hdr": partial(save, format="JPEG", edit=painted, keep_hdr=True),
            "save, hdr": partial(in_pillow, write=with_its_hdr),
        },
    ),
    (
        rules.PIXELS_ONLY,
        {
            "encode edited": partial(in_pillow, write=xtcore.encode, edit=painted),
            "save edited": partial(save, format="JXT", edit=painted),
        },
    ),
]
WAYS = {
    way: (number, call) for number, (_, ways) in enumerate(COLUMNS) for way, call in ways.items()
}


@cache
def manual():
    lines = (ROOT / "docs/inheritance.md").read_text(encoding="utf-8").splitlines()
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
    return {row[0]: row[1:] for row in rows if len(row) == 1 + len(COLUMNS) and row[0].strip("-")}


@cache
def files_with(thing):
    return [make() for make in THINGS[thing][0]]


def test_the_manual_has_the_table_of_the_code():
    assert list(manual()) == list(THINGS)
    for number, (own, _) in enumerate(COLUMNS):
        fates = [fate.value for fate in dataclasses.astuple(own)]
        assert [row[number] for row in manual().values()] == fates


def test_no_rule_has_a_default():
    assert {field.default for field in dataclasses.fields(rules.Rules)} == {dataclasses.MISSING}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("thing", THINGS)
def test_each_thing_is_kept_or_warned_of_or_documented_as_dropped(thing, way):
    _, is_in, word = THINGS[thing]
    column, call = WAYS[way]
    fate = manual()[thing][column]
    if fate == "copied":
        fate = "kept" if way.endswith("copying") else "warning"
    if thing == "Comment" and way.startswith("save"):  # Pillow's own rule, under the table
        fate = "kept"
    for source in files_with(thing):
        assert is_in(source)
        data, said = noticed(call, source)
        assert (is_in(data), word in said) == (fate == "kept", fate == "warning"), said


@pytest.mark.parametrize("way", [way for way in WAYS if "edited" not in way])
def test_a_file_with_nothing_special_gets_no_warning(way):
    WAYS[way][1](xtcore.encode(LIGHT))  # a warning would be an error


@pytest.mark.parametrize("thing", ["Lossless coding", "Gain map", "Exif", "IPTC", "Comment"])
def test_an_earlier_version_has_what_its_file_has(thing):
    first = xtcore.transform(files_with(thing)[0], lossless=True)
    data = in_pillow(with_version(first), lambda image: image.version(1).xt.data)
    assert THINGS[thing][1](data)
