"""No flipped bit changes a sample in silence, whatever the file and however it is read."""

import io
import re
from contextlib import suppress

import numpy as np
import pytest
from format_samples import pillow_file
from hidden_samples import IDENTITY, ciphertext
from photographs import PHOTOGRAPHS
from small_files import KINDS, codes, flipped, in_silence, is_same, small_file

import surgery
import xtcore
from xtcore import formats

pytestmark = pytest.mark.slow


def lazy_region(data):
    return xtcore.open(io.BytesIO(data), lazy=True)[-2:]


def relabelled(data):
    return xtcore.decode(xtcore.replace_metadata(data, comment="x", colour_space="ACEScg"))


def copied(data):
    formats.convert(data, stream := io.BytesIO(), format="jxt", overviews=True)
    return xtcore.decode(stream.getvalue())


READERS = {
    "lazy region": lazy_region,
    "region": lambda data: xtcore.open(data)[-2:],
    "reduced": lambda data: xtcore.decode(data, reduce=4),
    "lazily reduced": lambda data: xtcore.open(io.BytesIO(data), lazy=True).decode(reduce=4),
    "base": lambda data: xtcore.open(data).base(),
    "residual": lambda data: xtcore.open(data).layer("residual"),
    "refinement": lambda data: xtcore.open(data).layer("refinement"),
    "alpha": lambda data: np.asarray(xtcore.open(data).alpha()),
    "version": lambda data: xtcore.decode(data, version=1),
    "version as a picture": lambda data: formats.read(data, version=1).pixels,
    "revealed": lambda data: xtcore.reveal(data, identities=IDENTITY),
    "picture": lambda data: formats.read(data, colour_space="source").pixels,
    "split and joined": lambda data: xtcore.decode(xtcore.join(*xtcore.split(data))),
    "relabelled": relabelled,
    "without its history": lambda data: xtcore.decode(xtcore.remove_history(data)),
    "copied": copied,
}
PAIRS = [
    ("index and overviews", "lazy region"),
    ("index and overviews", "region"),
    ("pointer", "lazy region"),
    ("lossy overviews", "reduced"),
    ("lossy overviews", "lazily reduced"),
    ("8 bits", "base"),
    ("8 bits", "picture"),
    ("lossless, 8 bits", "residual"),
    ("12 bits, refined", "refinement"),
    ("alpha", "alpha"),
    ("history of patches", "version"),
    ("history of files", "version as a picture"),
    ("history of patches", "without its history"),
    ("hidden", "revealed"),
    ("index and overviews", "split and joined"),
    ("signed, with a colour space", "relabelled"),
    ("lossless, 8 bits", "copied"),
]


def silent_changes(data, read):
    """The bytes in which a flipped bit gives other samples, without an error or a warning."""
    expected = in_silence(read, data)
    assert expected is not None
    found = []
    for position in range(len(data)):
        result = in_silence(read, flipped(data, position))
        if result is not None and not is_same(result, expected):
            found.append(position)
    return found


@pytest.mark.parametrize("kind", KINDS)
def test_the_full_image_never_changes_in_silence(kind):
    assert silent_changes(small_file(kind), xtcore.decode) == []


@pytest.mark.parametrize(("kind", "reader"), PAIRS)
def test_nor_does_what_other_calls_give(kind, reader):
    assert silent_changes(small_file(kind), READERS[reader]) == []


def test_it_is_the_checksums_that_notice():
    data = surgery.without(small_file("lossless halves"), "xSUM")
    assert len(silent_changes(data, xtcore.decode)) > 100


@pytest.mark.parametrize("kind", ["index and overviews", "history of patches", "alpha", "pointer"])
def test_verifying_notices_a_flipped_bit_in_the_payload_of_any_box(kind):
    data = small_file(kind)
    boxes = [part for _, part in surgery.segments(data) if surgery.box_of(part)[0]]
    assert in_silence(lambda each: xtcore.open(each).verify() or True, data)
    for part in boxes:
        start = data.index(part)
        for position in range(start + 20, start + len(part)):
            assert not in_silence(
                lambda each: xtcore.open(each).verify() or True, flipped(data, position)
            )


@pytest.mark.parametrize("kind", ["profile C", "premultiplied halves", "index and overviews"])
def test_the_base_outlasts_a_flipped_bit_anywhere_in_the_layers(kind):
    data = small_file(kind)
    last_scan = [part for marker, part in surgery.segments(data) if marker == 0xDA][-1]
    first_box = data.index(last_scan) + len(last_scan)
    expected = xtcore.open(data).base()
    for position in range(first_box + 2, len(data)):  # its marker ends the base's last scan
        assert is_same(xtcore.open(flipped(data, position)).base(), expected)


@pytest.mark.filterwarnings("ignore::xtcore.XTWarning")
@pytest.mark.parametrize(
    "call",
    [
        xtcore.split,
        xtcore.add_gain_map,
        lambda data: xtcore.add_version(data, np.ones((4, 4), "f2")),
        lambda data: xtcore.replace_metadata(data, colour_space="pq"),
    ],
    ids=["split", "add_gain_map", "add_version", "relabel"],
)
def test_damage_that_makes_a_file_look_like_a_wrong_argument_is_a_decode_error(call):
    data = small_file("gain map")
    call(data)
    for damaged in data.replace(b"SPEC", b"SPEB", 1), data.replace(b"<rdf:Seq>", b"<rdf:Seq<"):
        with suppress(xtcore.DecodeError):
            call(damaged)
    with pytest.raises(xtcore.DecodeError):
        call(data.replace(b"SPEC", b"SPEB", 1))


@pytest.mark.parametrize("length", [4, 64])
@pytest.mark.parametrize("filler", [b"\0", b"\xff", b""], ids=["zeros", "ones", "cut out"])
@pytest.mark.parametrize("kind", ["scaled", "history of files"])
def test_a_run_of_damage_does_not_pass_for_a_file_without_checksums(kind, filler, length):
    data = small_file(kind)
    expected = xtcore.decode(data)
    for start in range(data.index(b"xSUM") + 4):
        result = in_silence(xtcore.decode, data[:start] + filler * length + data[start + length :])
        assert result is None or is_same(result, expected), start


@pytest.mark.filterwarnings("ignore::xtcore.XTWarning")
@pytest.mark.parametrize("reader", ["residual", "version", "relabelled", "split and joined"])
def test_a_part_that_went_with_the_checksums_is_missing_by_damage(reader):
    data = xtcore.add_version(small_file("lossless, 8 bits"), np.ones((4, 4), "u1"))
    start, end = data.index(b"ftyp"), data.rindex(b"xHIS") + 4
    with pytest.raises(xtcore.DecodeError):
        READERS[reader](data[:start] + bytes(end - start) + data[end:])


@pytest.mark.filterwarnings("ignore::xtcore.XTWarning")
def test_junk_after_the_first_marker_of_a_photograph_is_no_wrong_argument():
    data = PHOTOGRAPHS["odd progressive map"]
    assert np.array_equal(copied(data[:2] + b"\0" + data[2:]), copied(data))


def test_a_layer_that_a_file_without_checksums_announces_is_missing_by_damage():
    data = surgery.unchecked(small_file("lossless halves")).replace(b"RESI", b"RESH")
    with pytest.raises(xtcore.TruncatedError, match="announces this layer"):
        xtcore.open(data).layer("residual")


def test_hidden_regions_that_went_with_all_boxes_before_them_are_missing_by_damage():
    data = small_file("hidden")
    secret = ciphertext(data)
    start, end = data.index(b"ftyp"), data.index(secret) + len(secret)
    with pytest.raises(xtcore.DecodeError, match="do not follow each other"):
        READERS["revealed"](data[:start] + bytes(end - start) + data[end:])


@pytest.mark.parametrize("kind", ["gain map", "gain map as the residual", "history of files"])
def test_no_wrong_length_leads_into_an_image_inside_the_file_in_silence(kind):
    data = small_file(kind)
    expected = xtcore.decode(data)
    markers = [found.start() for found in re.finditer(rb"\xff[\xc0-\xfe]", data)]
    for _, part in surgery.segments(data):
        start = data.index(part) + 2
        for landing in [each + miss for each in markers if each > start + 2 for miss in (0, 1)]:
            length = (landing - start).to_bytes(2, "big")
            result = in_silence(xtcore.decode, data[:start] + length + data[start + 2 :])
            assert result is None or is_same(result, expected), (start, landing)


def test_a_thumbnail_with_layers_is_no_sign_of_damage():
    thumbnail = b"JFXX\0\x10" + small_file("lossless, 8 bits")
    segment = b"\xff\xe0" + (len(thumbnail) + 2).to_bytes(2, "big") + thumbnail
    for data in pillow_file(codes(8), "JPEG"), surgery.unchecked(small_file("8 bits")):
        decoded = xtcore.decode(surgery.with_segments(data, [segment]))
        assert np.array_equal(decoded, xtcore.decode(data))
