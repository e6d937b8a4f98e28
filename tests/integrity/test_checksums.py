"""The box with the checksums: its content, what a mismatch means, and what must not disturb it."""

import io
import struct
import subprocess
import zlib

import libjpeg
import numpy as np
import pytest
from format_samples import noticed, pillow_file
from hidden_samples import PUBLIC, ciphertext
from large_samples import KINDS as LARGE_KINDS, file_of, lazily
from small_files import KINDS, codes, flipped, light, small_file
from synthetic import integers, scene

import surgery
import xtcore
from resources import ROOT, program
from xtcore import DecodeError, XTWarning, _kernels as kernels
from xtcore._codec.codestream.sniff import is_xt

RELEASED = ROOT / "tests/data/released"
UNLISTED = {None, "xSUM", "xIDX", "xEND", "jumb"}


def listed(data):
    payload = surgery.payload_of(data, "xSUM")
    assert payload[0] == 1 and payload[-4:] == struct.pack(">I", zlib.crc32(payload[:-4]))
    return dict(struct.iter_unpack(">4sI", payload[1:-4]))


def by_the_manual(data):
    """The checksums as docs/format.md defines them, by zlib."""
    parts = surgery.segments(data)
    found = {bytes(4): zlib.crc32(b"".join(part for marker, part in parts if marker < 0xE0))}
    boxes = {surgery.box_of(part) for _, part in parts}
    for kind, instance in sorted(box for box in boxes if box[0] not in UNLISTED):
        own = struct.pack(">HI", instance, zlib.crc32(surgery.payload_of(data, kind, instance)))
        found[kind.encode()] = zlib.crc32(own, found.get(kind.encode(), 0))
    return found


def damaged_in(data, kind):
    """With a flipped bit near the end of a box, which neither makes nor breaks a marker.

    A refinement may be very short, and has no end marker.
    """
    part = next(part for _, part in surgery.segments(data) if surgery.box_of(part)[0] == kind)
    position = data.index(part) + len(part) - (1 if kind in ("FINE", "RFIN") else 4)
    while {data[position - 1], data[position], data[position] ^ 1} & {0xFF}:
        position -= 1
    return flipped(data, position, 0)


def test_the_kernels_give_the_crc_of_zlib():
    data = np.random.default_rng(0).bytes(70_000)
    for length in *range(200), 4099, len(data):
        expected = zlib.crc32(data[:length], 77)
        cut = length // 3
        assert kernels.crc32(data[:length], 77) == expected
        assert kernels.Stream(data, [(0, cut), (cut, len(data))]).crc(0, length, 77) == expected
        entries = [(len(part), zlib.crc32(part)) for part in (data[:cut], data[cut:length])]
        assert kernels.append_crcs(77, entries) == expected
    with pytest.raises(ValueError, match="outside"):
        kernels.Stream(data).crc(0, len(data) + 1)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_file_has_the_checksums_that_the_manual_defines(kind):
    assert listed(small_file(kind)) == by_the_manual(small_file(kind))


@pytest.mark.parametrize("kind", LARGE_KINDS)
def test_those_that_are_put_together_from_the_index_are_the_same(kind):
    assert listed(file_of(kind)) == by_the_manual(file_of(kind))


@pytest.mark.parametrize("kind", ["lossless halves", "profile C", "index and overviews", "hidden"])
def test_the_reference_passes_over_the_box(kind, tmp_path):
    data = small_file(kind)
    assert np.array_equal(libjpeg.decode(tmp_path, data)[0], xtcore.decode(data))


EDITS = {
    "metadata": lambda data: xtcore.replace_metadata(data, comment="a", xmp="<x/>", dpi=(9, 9)),
    "no profile": lambda data: xtcore.replace_metadata(data, icc_profile=None),
    "another colour space": lambda data: xtcore.replace_metadata(data, colour_space="Rec. 2020"),
    "no colour space": lambda data: xtcore.replace_metadata(data, colour_space=None),
    "a gain map": xtcore.add_gain_map,
    "no gain map": xtcore.remove_gain_map,
    "no history": xtcore.remove_history,
    "split and joined": lambda data: xtcore.join(*xtcore.split(data)),
    "idle transform": xtcore.transform,
    "overviews": lambda data: xtcore.transform(data, overviews=True),
    "no overviews": lambda data: xtcore.transform(data, overviews=False),
    "a version": lambda data: xtcore.add_version(data, scene()[::-1]),
}
SOURCES = {
    "plain": lambda: xtcore.encode(scene()),
    "everything": lambda: xtcore.add_version(
        xtcore.encode(scene(), colour_space="ACEScg", gain_map=True, overviews=True), scene()[9:]
    ),
    "hidden": lambda: xtcore.hide(scene(), [(0, 0, 9, 9)], recipients=PUBLIC),
    "over a JPEG": lambda: xtcore.encode(scene(), ldr=pillow_file(integers(8), "JPEG")),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("source", SOURCES)
def test_our_own_edits_keep_the_checksums_right(source, edit):
    data = noticed(EDITS[edit], SOURCES[source]())[0]
    assert listed(data) == by_the_manual(data)
    xtcore.open(data).verify()


@pytest.mark.parametrize("edit", ["metadata", "another colour space", "no history", "no gain map"])
def test_an_edit_does_not_vouch_for_damage(edit):
    data = noticed(EDITS[edit], damaged_in(SOURCES["everything"](), "TONE"))[0]
    with pytest.raises(DecodeError, match="the TONE box does not match its checksum"):
        xtcore.open(data).verify()


def test_nor_does_a_copy_or_a_new_file_over_the_old_base():
    data = small_file("lossless halves")
    for copy in xtcore.transform, lambda each: xtcore.join(*xtcore.split(each)):
        with pytest.raises(DecodeError, match="the RESI box does not match its checksum"):
            copy(damaged_in(data, "RESI"))
    with pytest.warns(XTWarning, match="base picture does not match"):
        xtcore.encode(light(1), ldr=flipped(data, data.index(b"\xff\xdb") + 9, 0))


def through(folder, data, name, package, *arguments):
    (folder / "in.jpg").write_bytes(data)
    command = [program(name, package), *arguments, "in.jpg"]
    return subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout


@pytest.mark.parametrize(
    "change", ["-Artist=A", "-Comment=B", "-XMP:Title=C", "-icc_profile=", "-JFIF:all="]
)
@pytest.mark.parametrize("source", ["everything", "hidden"])
def test_exiftool_does_not_disturb_them(source, change, tmp_path):
    data = SOURCES[source]()
    edited = through(tmp_path, data, "exiftool", "libimage-exiftool-perl", change, "-o", "-")
    xtcore.open(edited).verify()
    assert np.array_equal(xtcore.decode(edited), xtcore.decode(data))
    with pytest.raises(DecodeError, match="checksum"):
        xtcore.open(damaged_in(edited, "TONE")).verify()


def test_nor_does_a_comment_that_stands_between_the_tables_of_a_kept_base():
    jpeg = pillow_file(integers(8), "JPEG").replace(b"\xff\xc0", b"\xff\xfe\0\3a\xff\xc0", 1)
    data = xtcore.encode(scene(), ldr=jpeg, overviews=True)
    markers = [marker for marker, _ in surgery.segments(data)]
    assert markers.index(0xFE) > markers.index(0xDB)
    xtcore.open(xtcore.replace_metadata(data, comment=None)).verify()


def test_after_jpegtran_the_base_warns_and_the_layers_are_still_checked(tmp_path):
    data = xtcore.encode(scene(), lossless=True)
    arguments = "-copy", "all", "-progressive"
    rewritten = through(tmp_path, data, "jpegtran", "libjpeg-turbo-progs", *arguments)
    with pytest.warns(XTWarning, match="base picture does not match"):
        assert np.array_equal(xtcore.decode(rewritten), scene())
    assert np.array_equal(xtcore.open(rewritten).base(), xtcore.open(data).base())
    with pytest.raises(DecodeError, match="RESI box does not match"):
        xtcore.open(damaged_in(rewritten, "RESI")).verify()


@pytest.mark.parametrize(
    ("kind", "box"),
    [
        ("lossless halves", "RESI"),
        ("lossless halves", "TONE"),
        ("profile C", "FINE"),
        ("profile C", "RFIN"),
        ("alpha", "ARES"),
        ("scaled", "xSMP"),
        ("signed, with a colour space", "xCOL"),
    ],
)
def test_a_damaged_box_is_an_error_and_spares_the_base(kind, box):
    file = xtcore.open(damaged_in(small_file(kind), box))
    with pytest.raises(DecodeError, match="does not match its checksum"):
        file.verify()
    with pytest.raises(DecodeError):
        file.decode()
    assert np.array_equal(file.base(), xtcore.open(small_file(kind)).base())


@pytest.mark.parametrize(
    ("kind", "boxes"),
    [("scaled", ["xSMP"]), ("16 bits, grey", ["RESI"]), ("alpha", ["ASPC", "ALFA", "ARES"])],
)
def test_a_box_that_is_missing_is_an_error(kind, boxes):
    data = small_file(kind)
    for box in boxes:
        data = surgery.without(data, box)
    with pytest.raises(DecodeError):
        xtcore.decode(data)


def test_a_changed_table_of_the_base_gives_the_warning_of_a_changed_base():
    data = small_file("lossless halves")
    file = xtcore.open(flipped(data, data.index(b"\xff\xdb") + 9, 0))
    for call in file.decode, file.verify, file.base, lambda: file[2:4]:
        with pytest.warns(XTWarning, match="base picture does not match"):
            call()


@pytest.mark.parametrize(
    ("kind", "box"),
    [("history of files", "xHIS"), ("lossy overviews", "xOVR"), ("pointer", "xEND")],
)
def test_damage_beside_the_image_spares_it_and_fails_verifying(kind, box):
    file = xtcore.open(damaged_in(small_file(kind), box))
    assert np.array_equal(file.decode(), xtcore.decode(small_file(kind)))
    with pytest.raises(DecodeError, match="the file is damaged"):
        file.verify()


def test_damage_to_hidden_regions_shows_without_a_key():
    data = small_file("hidden")
    damaged = flipped(data, data.index(ciphertext(data)) + 999)
    with pytest.raises(DecodeError, match="hidden regions do not match"):
        xtcore.open(damaged).verify()


def test_a_damaged_box_of_checksums_is_a_warning_and_a_later_one_is_passed_over():
    data = small_file("lossless halves")
    with pytest.warns(XTWarning, match="cannot be checked"):
        assert np.array_equal(xtcore.decode(damaged_in(data, "xSUM")), light(1))
    old = surgery.payload_of(data, "xSUM")
    later = b"\2" + bytes(len(old) - 5)
    later += struct.pack(">I", zlib.crc32(later))
    assert np.array_equal(xtcore.decode(data.replace(old, later)), light(1))


def test_a_lazy_region_is_checked_where_it_lies():
    image = np.random.default_rng(0).integers(0, 65536, (1024, 512), dtype="u2")
    data = damaged_in(xtcore.encode(image, lossless=True, overviews=True), "RESI")
    assert np.array_equal(lazily(data)[0][900:], image[900:])
    with pytest.raises(DecodeError):
        lazily(data)[0][:900]


def test_in_a_file_of_release_0_3_the_index_speaks_for_a_region():
    data = (RELEASED / "0.3.0/overviews.jxt").read_bytes()
    damaged = damaged_in(data, "RESI")
    for file in lazily(damaged)[0], xtcore.open(damaged):
        for call in file.verify, lambda file=file: file[:, :9]:
            with pytest.warns(XTWarning, match="does not match the CRCs in its index"):
                call()
    with pytest.warns(XTWarning, match="does not match the CRCs in its index"):
        xtcore.split(damaged)
    assert xtcore.decode(damaged).shape == xtcore.decode(data).shape


@pytest.mark.parametrize("path", sorted(RELEASED.glob("0.[123].0/*.jxt")), ids=lambda p: p.stem)
def test_splitting_and_joining_gives_an_old_file_its_checksums(path):
    data = xtcore.join(*xtcore.split(path))
    assert by_the_manual(data).items() <= listed(data).items()


def test_what_release_0_3_has_made_of_a_file_with_checksums_is_not_called_damaged():
    """The decoded samples are compared with those of all other kept files."""
    for name in "new-layers", "relabelled", "rejoined":
        data = (RELEASED / f"0.3.0/old-checksums-{name}.jxt").read_bytes()
        assert b"xSUM" in data
        xtcore.open(data).verify()
    file = xtcore.open(RELEASED / "0.3.0/old-checksums-without-history.jxt")
    with pytest.warns(XTWarning, match="the history is missing"):
        file.verify()
    with pytest.raises(DecodeError, match="the history is missing"):
        file.decode(version=1)


def test_a_base_that_release_0_3_has_split_off_is_a_plain_jpeg():
    data = small_file("8 bits")
    for box in "ftyp", "SPEC", "LCHK":
        data = surgery.without(data, box)
    assert not is_xt(io.BytesIO(data))
    assert xtcore.decode(data).shape == codes(8).shape


@pytest.mark.parametrize("has_checksums", [True, False])
def test_fill_bytes_are_no_damage_and_junk_is_none_where_the_checksums_fit(has_checksums):
    data = small_file("lossless halves")
    if not has_checksums:
        data = surgery.unchecked(data)
    xtcore.open(data.replace(b"\xff\xdb", b"\xff\xff\xff\xdb", 1)).verify()
    image, said = noticed(xtcore.decode, data.replace(b"\xff\xdb", b"junk\xff\xdb", 1))
    assert np.array_equal(image, light(1))
    assert ("do not follow each other" in said) != has_checksums
