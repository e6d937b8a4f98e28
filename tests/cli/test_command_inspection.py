import json
import os
import struct
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
import tifffile
from command_runs import codes, fails, jxt, light, succeeds, write_exr
from PIL import Image

import xtcore
from xtcore import metrics

ESCAPES = "\x1b]0;title\x07\x9b2J\u202e\r"


def report(line):
    return json.loads(succeeds(f"{line} --json").out, parse_constant=pytest.fail)


def test_info_describes_the_image_its_layers_and_its_boxes():
    xtcore.write("deep.jxt", codes(12, 4), bits=12, lossless=True, xmp=b"<x/>", comment="café")
    found = report("info deep.jxt")
    wanted = {"width": 32, "height": 24, "channels": 4, "bits": 12, "lossless": True}
    wanted |= {"alpha": "straight", "comment": "café", "metadata": {"xmp": 4}}
    assert found.items() >= (wanted | {"bytes": os.path.getsize("deep.jxt")}).items()
    sizes = {layer["name"]: layer["bytes"] for layer in found["layers"]}
    boxes = {box["type"]: box for box in found["boxes"]}
    assert sizes["residual"] == boxes["RESI"]["bytes"]
    assert "OCON" in [child["type"] for child in boxes["SPEC"]["children"]]
    text = succeeds("info deep.jxt").out
    for words in ("Part 8, lossless", "12-bit integers", f"{sizes['base']:,} bytes", "    OCON"):
        assert words in text


def test_info_gives_a_line_for_each_file_and_goes_on_after_a_bad_one():
    Path("a.jxt").write_bytes(b"")
    Image.fromarray(codes(8)).save("plain.jpg")
    status, out, err = jxt("info --json .")
    assert [json.loads(line)["format"] for line in out.splitlines()] == ["exr", "jxt", "jpeg"]
    assert (status, err) == (1, "jxt: error: a.jxt: the file is empty\n")


def test_text_from_files_and_their_names_is_harmless():
    box = b"\xff\xeb" + struct.pack(">H2sHII4s", 18, b"JP", 1, 1, 8, b"\x1b[2J")
    data = xtcore.encode(light(), comment=ESCAPES)
    name = f"{ESCAPES}.jxt" if os.name == "posix" else "box.jxt"
    Path(name).write_bytes(data[:2] + box + data[2:])
    plane = light()[..., 0].copy()
    OpenEXR.File({}, {"Y": plane, ESCAPES: plane}).write("channels.exr")
    for result in (
        succeeds("info", name),
        succeeds("info --json", name),
        succeeds("encode channels.exr out.jxt"),
        jxt("decode", f"absent{ESCAPES}", "out.exr"),
    ):
        text = result.out + result.err
        assert "title" in text and text.replace("\n", "").isprintable()


def test_extract_saves_each_layer_and_parts_that_join_again():
    xtcore.write("deep.jxt", codes(16, 4), lossless=True, refinement=2)
    file = xtcore.open("deep.jxt")
    succeeds("extract deep.jxt --samples")
    assert {"base", "refinement", "residual", "alpha"} <= set(file.layers)
    for name in file.layers:
        assert np.asarray(Image.open(f"deep-layers/{name}.png")).std() > 10
        assert np.array_equal(np.load(f"deep-layers/{name}.npy"), file.layer(name))
    succeeds("join deep-layers/base.jpg deep-layers/extension.bin joined.jxt")
    assert np.array_equal(xtcore.read("joined.jxt"), codes(16, 4))
    assert "exists" in fails("extract deep.jxt")
    succeeds("extract deep.jxt one --layer residual")
    assert os.listdir("one") == ["residual.png"]


def test_split_and_join_undo_each_other_and_refuse_another_picture():
    succeeds("split in.jxt plain.jpg rest")
    assert not xtcore.open("plain.jpg").info.is_xt
    assert np.array_equal(Image.open("plain.jpg"), Image.open("in.jxt").convert("RGB"))
    succeeds("metadata plain.jpg edited.jpg --comment new")
    succeeds("join edited.jpg rest joined.jxt")
    assert np.array_equal(xtcore.read("joined.jxt"), xtcore.read("in.jxt"))
    Image.open("plain.jpg").rotate(180).save("other.jpg")
    assert "checksum" in fails("join other.jpg rest wrong.jxt")
    assert "plain JPEG" in fails("split plain.jpg again.jpg")


def test_metadata_is_replaced_and_removed_in_place():
    xtcore.write("in.jxt", light(), xmp=b"<old/>", icc_profile=b"profile", comment="old")
    succeeds("metadata in.jxt in.jxt -f --remove icc-profile --comment new")
    info = xtcore.open("in.jxt").info
    assert (info.xmp, info.icc_profile, info.comment) == (b"<old/>", None, b"new")
    succeeds("metadata in.jxt in.jxt -f --remove all")
    assert Path("in.jxt").read_bytes() == xtcore.encode(light())


def test_compare_measures_a_known_error():
    original = codes() // 2
    tifffile.imwrite("a.tif", original)
    xtcore.write("b.jxt", original + 3, lossless=True)
    found = report("compare a.tif b.jxt")
    assert (found["identical"], found["largest_error"]) == (False, 3)
    assert found["metrics"] == {"psnr": pytest.approx(20 * np.log10(65535 / 3))}
    assert found["bits_per_pixel"] == 8 * os.path.getsize("b.jxt") / (24 * 32)
    assert "32 x 24 pixels, but the source has 56 x 40" in fails("compare in.exr b.jxt")


def test_compare_knows_a_lossless_file_with_nan_and_other_primaries():
    pixels = light()
    pixels[0, 0] = np.nan, np.inf, -1
    primaries = (0.708, 0.292, 0.17, 0.797, 0.131, 0.046, 0.3127, 0.329)
    OpenEXR.File({"chromaticities": primaries}, {"RGB": pixels}).write("wide.exr")
    succeeds("encode wide.exr wide.jxt --lossless")
    found = report("compare wide.exr wide.jxt")
    assert found["identical"] and found["metrics"] == {"pu21_psnr": None}
    assert not report("compare in.exr wide.jxt")["identical"]


def test_compare_brings_the_file_to_the_depth_of_the_source():
    Image.fromarray(codes(8)).save("a.png")
    xtcore.write("b.jxt", codes(8).astype(np.uint16) * 257, lossless=True)
    assert "scaled to 8 bits" in succeeds("compare a.png b.jxt").err


def test_compare_maps_the_visible_differences():
    original, damaged = light(96, 128), light(96, 128)
    damaged[20:40, 80:110:2] *= 2
    write_exr("a.exr", original)
    write_exr("b.exr", damaged)
    flags = "-m hdr-vdp2 --nits 50 --pixels-per-degree 30 --map seen.png --sheet sheet.png"
    score = report(f"compare a.exr b.exr {flags}")["metrics"]["hdr_vdp2"]
    assert score == metrics.hdr_vdp2(original, damaged, scale=50, pixels_per_degree=30)
    seen = xtcore.formats.read("seen.png").pixels.astype(int)
    redness = seen[..., 0] - seen[..., 2]
    assert np.median(redness[20:40, 80:110]) > 80
    assert np.median(redness[60:, :50]) == 0
    assert "8-bit rendering" in fails("compare in.exr in.jxt --base --map other.png")


def test_compare_offers_every_metric():
    write_exr("large.exr", light(170, 170))
    succeeds("encode large.exr large.jxt")
    succeeds("decode large.exr large.png")
    succeeds("encode large.png deep.jxt")
    pairs = ("large.exr large.jxt", "large.exr large.jxt --base", "large.png deep.jxt")
    floats, base, integers = (report(f"compare {pair} -m all")["metrics"] for pair in pairs)
    assert {*floats, *base, *integers} == {*metrics.__all__} - {"hdr_vdp2_map"}
    assert base["tmqi"] == metrics.tmqi(light(170, 170), xtcore.open("large.jxt").base())


@pytest.mark.parametrize("flags", ["", "--base"])
@pytest.mark.parametrize("shape", [(40, 56, 3), (1, 1), (300, 2, 4), (2, 300, 2)])
@pytest.mark.parametrize("dtype", [np.float16, np.uint16])
def test_compare_makes_a_sheet_of_any_image(shape, dtype, flags):
    xtcore.formats.write("any.tif", np.resize(codes() // 2, shape).astype(dtype))
    succeeds("encode any.tif any.jxt")
    succeeds(f"compare any.tif any.jxt --sheet sheet.bmp {flags}")
    assert np.asarray(Image.open("sheet.bmp")).shape[1:] == (1600, 3)
