"""What Pillow opens, we open alike; but what is cut stays an error."""

import io

import libjpeg
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from photographs import SDR, jpeg, segment
from PIL import Image
from synthetic import scene

import surgery
import xtcore
from xtcore._codec.codestream.segments import SOS, walk_bytes
from xtcore._support.messages import collected

PLAIN, RESTARTS = jpeg(SDR), jpeg(SDR, restart_marker_rows=1)
PROGRESSIVE = jpeg(SDR, progressive=True)


def without(data, *markers):
    return surgery.rebuild([part for part in surgery.segments(data) if part[0] not in markers])


def named(data, names):
    def renamed(marker, part):
        part = bytearray(part)
        if marker in (0xC0, 0xDA):
            part[slice(10, 19, 3) if marker == 0xC0 else slice(5, 11, 2)] = names
        return marker, bytes(part)

    return surgery.rebuild([renamed(*each) for each in surgery.segments(data)])


UNTIDY = {
    "no Huffman tables": without(PLAIN, 0xC4),
    "junk between segments": PLAIN.replace(b"\xff\xdb", b"\0\0junk\xff\0\xff\xdb"),
    "junk between scans": PROGRESSIVE.replace(b"\xff\xda", b"\0\1\xff\xda"),
    "fill bytes": PLAIN.replace(b"\xff\xdb", b"\xff\xff\xff\xdb"),
    "junk before a restart": RESTARTS.replace(b"\xff\xd1", b"\x12\x34\xff\xd1"),
    "a last restart": RESTARTS[:-2] + b"\xff\xd7\xff\xd9",
    "no end": PLAIN[:-2] + bytes(64),
    "no end after restarts": RESTARTS[:-2] + bytes(64),
    "one name for all components": named(PLAIN, b"\1\1\1"),
}


def assert_as_in_pillow(data):
    assert np.abs(xtcore.decode(data) - np.asarray(Image.open(io.BytesIO(data)), int)).max() < 6


@pytest.mark.parametrize("name", UNTIDY)
def test_it_decodes_as_in_pillow_and_can_be_edited(name):
    assert_as_in_pillow(UNTIDY[name])
    assert_as_in_pillow(xtcore.replace_metadata(UNTIDY[name], comment="a"))


# Junk inside a scan stays in a base that is kept, and the reference warns of it.
@pytest.mark.parametrize("name", [name for name in UNTIDY if name != "junk before a restart"])
def test_as_a_base_it_is_made_fit_for_the_reference(name, tmp_path):
    with collected():  # some have to be coded anew, and say so
        data = xtcore.encode(scene(64, 96), ldr=UNTIDY[name], lossless=True, gain_map=True)
    assert_array_equal(libjpeg.decode(tmp_path, data)[0], scene(64, 96))
    assert np.abs(np.asarray(Image.open(io.BytesIO(data)), int) - SDR).mean() < 3


@pytest.mark.parametrize(
    "data",
    [PLAIN, RESTARTS, PROGRESSIVE, jpeg(SDR, subsampling=2)],
    ids=["sequential", "restarts", "progressive", "4:2:0"],
)
def test_only_the_end_marker_may_be_missing(data):
    for length in -1, -2:
        assert_array_equal(xtcore.decode(data[:length]), xtcore.decode(data))
    for length in -3, -4, -40, data.rindex(b"\xff\xda"), data.rindex(b"\xff\xc4"):
        for call in xtcore.decode, xtcore.replace_metadata, lambda cut: xtcore.open(cut).verify():
            with pytest.raises(xtcore.TruncatedError):
                call(data[:length])


def adobe(transform):
    return segment(0xEE, b"Adobe\0\x64\0\0\0\0" + bytes([transform]))


JFIF = segment(0xE0, b"JFIF\0\1\1\0\0\1\0\1\0\0")


@pytest.mark.parametrize("names", [b"\1\2\3", b"RGB", b"\0\1\2"])
@pytest.mark.parametrize(
    "segments",
    [[], [JFIF], [adobe(0)], [adobe(1)], [JFIF, adobe(0)], [adobe(0), JFIF], [adobe(1), adobe(0)]],
    ids=["none", "JFIF", "RGB", "YCbCr", "JFIF, RGB", "RGB, JFIF", "two"],
)
def test_rgb_or_ycbcr_is_decided_as_in_libjpeg_and_no_edit_changes_it(segments, names):
    data = surgery.with_segments(named(without(PLAIN, 0xE0), names), segments)
    assert_as_in_pillow(data)
    for changes in {"dpi": None}, {"dpi": (300, 300)}, {"exif": None, "comment": "a"}:
        try:
            edited = xtcore.replace_metadata(data, **changes)
        except ValueError as error:
            assert changes["dpi"], error
        else:
            assert_array_equal(Image.open(io.BytesIO(edited)), Image.open(io.BytesIO(data)))
            assert_array_equal(xtcore.decode(edited), xtcore.decode(data))


def test_junk_right_after_the_start_marker_hides_nothing_from_an_edit():
    data = xtcore.encode(scene(), comment="kept")
    untidy = data[:2] + b"\0\0" + data[2:]
    info = xtcore.open(xtcore.add_gain_map(untidy)).info
    assert (info.comment, info.gain_map) == (
        b"kept",
        xtcore.open(xtcore.add_gain_map(data)).info.gain_map,
    )


@pytest.mark.parametrize("edit", [xtcore.split, xtcore.remove_gain_map, xtcore.replace_metadata])
def test_a_picture_without_a_scan_or_with_one_before_its_frame_is_not_edited(edit):
    data = xtcore.encode(scene(), gain_map=True)
    start = next(s.start for s in walk_bytes(data) if s.marker == SOS)
    with pytest.raises(xtcore.TruncatedError, match="all scans are missing"):
        edit(data[:start] + b"\xff\xd9")
    with pytest.raises(xtcore.DecodeError, match="a scan comes before the frame header"):
        edit(data[:2] + data[start : start + 20] + data[2:])
