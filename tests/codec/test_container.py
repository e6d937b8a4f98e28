"""Boxes, metadata, and the operations that recode nothing."""

import io
import random

import numpy as np
import pytest
from PIL import Image, JpegImagePlugin
from synthetic import scene

import surgery
import xtcore
from surgery import inner_box
from vectors import FOLDER, assert_close_to_reference, vector
from xtcore import _kernels as kernels


def stock(data):
    return JpegImagePlugin.JpegImageFile(io.BytesIO(data))


def test_checksum_counts_stuffed_bytes_but_no_restart_markers():
    scan = kernels.Stream(bytes.fromhex("12 ff 00 80 ff d0 fe ff d9")).find_intervals(0)
    assert scan.update_checksum(0) == 0x5A91


@pytest.mark.parametrize("piece", [1, 2, 7, 500])
@pytest.mark.parametrize("name", ["hdr-c-restart", "lossless-16-noise"])
def test_pieces_of_a_box_may_have_any_size_and_order(name, piece):
    data = vector(name)
    pieces = surgery.box_segments("RESI", surgery.payload_of(data, "RESI"), piece)
    random.Random(0).shuffle(pieces)
    scattered = surgery.with_segments(surgery.without(data, "RESI"), pieces)
    assert np.array_equal(xtcore.decode(scattered), xtcore.decode(data))


def test_what_the_reference_tolerates_is_tolerated():
    data = surgery.without(surgery.without(vector("hdr-c"), "ftyp"), "LCHK")
    data = surgery.with_box(data, "RESI", surgery.payload_of(data, "RESI")[:-2])
    foreign = [b"\xff\xeb\x00\x06abcd", b"\xff" * 600, *surgery.box_segments("jumb", b"broken")]
    changed = surgery.with_segments(data, foreign) + b"after the end"
    assert np.array_equal(xtcore.decode(changed), xtcore.decode(vector("hdr-c")))


def test_the_box_tree_shows_unknown_boxes_too():
    data = vector("hdr-c")
    data = surgery.with_box(
        data, "SPEC", surgery.payload_of(data, "SPEC") + inner_box("new!", b"x")
    )
    data = surgery.with_box(data, "jumb", inner_box("jumb", inner_box("json", b"{}")))
    boxes = {box.type: box for box in xtcore.open(data).boxes}
    assert boxes.keys() == {"jumb", "ftyp", "SPEC", "TONE", "RESI", "LCHK"}
    assert {box.type for box in boxes["SPEC"].children} == {"RTRF", "LTRF", "LPTS", "OCON", "new!"}
    assert boxes["jumb"].children[0].children[0].payload == b"{}"
    assert boxes["RESI"].payload == surgery.payload_of(data, "RESI")


def with_stages(name, *boxes):
    data = vector(name)
    return surgery.with_box(data, "SPEC", surgery.payload_of(data, "SPEC") + b"".join(boxes))


def test_a_float_matrix_changes_the_primaries_of_profile_b():
    swap_red_and_blue = np.array([[0, 0, 1], [0, 1, 0], [1, 0, 0]], ">f4").tobytes()
    data = with_stages(
        "hdr-b", inner_box("FTRX", b"\x50" + swap_red_and_blue), inner_box("CTRF", b"\x50")
    )
    assert_close_to_reference(
        xtcore.decode(data), np.load(FOLDER / "hdr-b.npz")["image"][..., ::-1]
    )


def test_metadata_reaches_stock_pillow_and_comes_back():
    exif = Image.Exif()
    exif[0x0112] = 6
    given = {"icc_profile": bytes(range(256)) * 600, "xmp": b"<x:xmpmeta/>", "comment": b"hello"}
    data = xtcore.encode(scene(), exif=exif, dpi=(300, 150), **given)
    seen, info = stock(data), xtcore.open(data).info
    assert seen.getexif()[0x0112] == 6
    assert (info.exif, info.dpi) == (seen.info["exif"], (300, 150))
    assert (seen.info["icc_profile"], seen.info["dpi"]) == (given["icc_profile"], (300, 150))
    assert ("APP1", b"http://ns.adobe.com/xap/1.0/\0<x:xmpmeta/>") in seen.applist
    assert {name: getattr(info, name) for name in given} == given


def test_replacing_metadata_changes_only_what_is_named():
    data = xtcore.encode(scene(), xmp="old", comment="stays", icc_profile=b"goes")
    changed = xtcore.replace_metadata(data, xmp="new", icc_profile=None, dpi=(96, 96))
    assert changed == xtcore.encode(scene(), xmp="new", comment="stays", dpi=(96, 96))
    with pytest.raises(TypeError, match="iptc"):
        xtcore.replace_metadata(data, iptc=b"")


def test_split_and_join_give_back_the_same_bytes():
    data = xtcore.encode(scene(channels=4), profile="C", comment="stays with the JPEG")
    jpeg, extension = xtcore.split(data)
    assert not xtcore.open(jpeg).boxes
    assert stock(jpeg).tobytes() == stock(data).tobytes()
    assert xtcore.join(jpeg, extension) == data


@pytest.mark.parametrize("name", ["hdr-a", "lossless-half-many-segments", "alpha-16-all-layers"])
def test_the_references_files_survive_split_new_metadata_and_join(name):
    jpeg, extension = xtcore.split(surgery.without(vector(name), "LCHK"))
    joined = xtcore.join(xtcore.replace_metadata(jpeg, comment="edited"), extension)
    assert xtcore.decode(joined).tobytes() == xtcore.decode(vector(name)).tobytes()


def test_join_refuses_another_base_and_a_broken_extension():
    jpeg, extension = xtcore.split(vector("hdr-c"))
    with pytest.raises(xtcore.DecodeError, match="checksum"):
        xtcore.join(xtcore.split(vector("hdr-c-low"))[0], extension)
    with pytest.raises(xtcore.TruncatedError):
        xtcore.join(jpeg, extension[:-30])
    with pytest.raises(ValueError, match="already has"):
        xtcore.join(vector("hdr-c"), extension)
    with pytest.raises(ValueError, match="plain JPEG"):
        xtcore.split(jpeg)


def test_a_wrong_checksum_warns_and_decoding_goes_on():
    with pytest.warns(xtcore.XTWarning, match="checksum"):
        image = xtcore.decode(surgery.with_box(vector("hdr-c"), "LCHK", b"\0\0\1\2"))
    assert np.array_equal(image, xtcore.decode(vector("hdr-c")))
