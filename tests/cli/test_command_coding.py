import dataclasses
import errno
import json
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import png
import pytest
import tifffile
from command_runs import codes, fails, jxt, light, python, read_exr, succeeds, write_exr
from PIL import Image

import xtcore
from resources import external
from xtcore import formats, metrics, tonemap
from xtcore._codec.encoder.options import Options
from xtcore.cli.commands.coding import encode

PICTURE = tonemap.apply(light(), "gamma")
FLAGS = {
    "--quality 40": {"quality": 40},
    "--effort 1": {"effort": 1},
    "--max-bytes 3000": {"max_bytes": 3000},
    "--lossless": {"lossless": True},
    "--lossless --lossless-transform lifting": {"lossless": True, "lossless_transform": "lifting"},
    "--max-error 0": {"max_error": 0},
    "--max-error 3": {"max_error": 3},
    "--profile b": {"profile": "B"},
    "--ldr own.png": {"ldr": PICTURE},
    "--tonemap mai11": {"tonemap": "mai11"},
    "-t drago03 -p bias=0.6": {"tonemap": partial(tonemap.apply, name="drago03", bias=0.6)},
    "--hue-compensation": {"hue_compensation": True},
    "--hue-form gamma": {"hue_compensation": "gamma"},
    "--optimize-structure": {"optimize_structure": True},
    "--base-quality 30 --residual-quality 50": {"base_quality": 30, "residual_quality": 50},
    "--refinement 0 --residual-refinement 2": {"refinement": 0, "residual_refinement": 2},
    "--subsampling 420 --progressive": {"subsampling": "4:2:0", "progressive": True},
    "--no-progressive --threads 2": {"progressive": False},
    "--comment hello --dpi 300": {"comment": "hello", "dpi": (300, 300)},
    "--exif data --xmp data --icc-profile data": dict.fromkeys(
        ["exif", "xmp", "icc_profile"], b"some bytes of metadata"
    ),
}


def test_every_encoder_option_is_a_flag():
    flags = {name for parameter in encode.params for name in parameter.opts}
    assert flags >= {"--" + field.name.replace("_", "-") for field in dataclasses.fields(Options)}


@pytest.mark.parametrize("flags", FLAGS)
def test_flags_give_the_bytes_that_the_api_gives(flags):
    Image.fromarray(PICTURE).save("own.png")
    Path("data").write_bytes(b"some bytes of metadata")
    assert succeeds(f"encode {flags} in.exr out.jxt") == (0, "", "")
    assert Path("out.jxt").read_bytes() == xtcore.encode(light(), **FLAGS[flags])


def test_the_alpha_flags_reach_the_file():
    write_exr("alpha.exr", np.dstack([light(), light()[..., 0] / 64]))
    kinds = {"": "premultiplied", "--alpha straight": "straight", "--alpha 1,0,0": "matte"}
    for flags, kind in (kinds | {"--drop-alpha": None}).items():
        succeeds(f"encode -f alpha.exr out.jxt {flags}")
        assert xtcore.open("out.jxt").info.alpha == kind
    succeeds("encode -f alpha.exr out.jxt --alpha-quality 20")
    assert json.loads(succeeds("compare alpha.exr out.jxt --json").out)["largest_alpha_error"] > 0


def test_bits_declares_the_depth_of_a_16_bit_file():
    tifffile.imwrite("twelve.tif", codes(12))
    succeeds("encode twelve.tif out.jxt --bits 12 --lossless")
    assert xtcore.open("out.jxt").info.bits == 12
    assert np.array_equal(xtcore.read("out.jxt"), codes(12))
    assert "does not fit in --bits 10" in fails("encode twelve.tif ten.jxt --bits 10")


def test_input_goes_by_content_and_output_by_extension():
    shutil.copy("in.exr", "Été à Zürich.PNG")
    succeeds("encode", "Été à Zürich.PNG", "même chose.JPG")
    assert Path("même chose.JPG").read_bytes() == Path("in.jxt").read_bytes()
    succeeds("decode", "même chose.JPG", "out.EXR")
    assert np.array_equal(read_exr("out.EXR"), xtcore.read("in.jxt"))


def test_untidy_headers_give_the_same_file_as_clean_ones():
    floats, rgbe = light().astype("<f4").tobytes(), bytes([130, 70, 20, 129]) * 4
    variants = [
        (floats, b"PF\n56 40\n-1.0\n", b"PF\r\n# by hand\r\n 56   40 \r\n-1.000\r\n"),
        (codes(8).tobytes(), b"P6\n32 24\n255\n", b"P6 # a\r\n32\t24\r\n# b\r\n255\r\n"),
        (rgbe, b"#?RADIANCE\n\n-Y 2 +X 2\n", b"made by\r\n#?RGBE\r\n# c\r\n\r\n-Y  2  +X 2\r\n"),
    ]
    for body, *headers in variants:
        for name, header in zip(("clean", "untidy"), headers, strict=True):
            Path(name).write_bytes(header + body)
            succeeds(f"encode -f {name} {name}.jxt")
        assert Path("clean.jxt").read_bytes() == Path("untidy.jxt").read_bytes()


def test_decoding_writes_what_other_libraries_read():
    xtcore.write("deep.jxt", codes(), lossless=True)
    succeeds("decode deep.jxt out.tif")
    succeeds("decode deep.jxt out.png")
    assert np.array_equal(tifffile.imread("out.tif"), codes())
    rows = png.Reader(bytes=Path("out.png").read_bytes()).read()[2]
    assert np.array_equal(np.ravel(list(rows)), codes().ravel())
    assert "scaled to 8 bits" in succeeds("decode deep.jxt out.ppm --bits 8").err
    assert np.array_equal(Image.open("out.ppm"), np.rint(codes() / 257))


def test_losses_are_noted_unless_quiet():
    assert "jxt: note: in.jxt: linear samples from 0 to 1" in succeeds("decode in.jxt a.png").err
    assert succeeds("decode in.jxt b.png --quiet").err == ""
    assert "coded anew" in succeeds("decode in.jxt again.jpg").err


def test_ultra_hdr_goes_out_and_comes_in():
    succeeds("decode in.jxt phone.uhdr.jpg --exposure -1")
    assert b"urn:iso:std:iso:ts:21496" in Path("phone.uhdr.jpg").read_bytes()
    succeeds("encode phone.uhdr.jpg back.jxt")
    assert np.median(xtcore.read("back.jxt") / light()) == pytest.approx(0.5, rel=0.05)


def test_the_refusal_of_float32_names_a_flag_that_works():
    write_exr("wide.exr", light().astype(np.float32) * 1.0001)
    assert "--half" in fails("encode wide.exr out.jxt --lossless")
    succeeds("encode wide.exr out.jxt --lossless --half")
    assert np.array_equal(xtcore.read("out.jxt"), light())


def test_a_dash_is_standard_input_and_output():
    encoded = python("-m", "xtcore", "encode", "-", "-", input=Path("in.exr").read_bytes())
    assert (encoded.stdout, encoded.stderr) == (Path("in.jxt").read_bytes(), b"")
    decoded = python("-m", "xtcore", "decode", "-", "-", "--format=pfm", input=encoded.stdout)
    assert np.array_equal(formats.read(decoded.stdout).pixels, xtcore.read("in.jxt"))


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("encode absent.exr out.jxt", "error: absent.exr: No such file"),
        ("encode in.exr in.jxt", "in.jxt exists; --force"),
        ("encode cut.exr in.jxt --force", "cut.exr: the OpenEXR file is cut short"),
        ("decode cut.jxt in.exr --force", "cut.jxt: "),
        ("encode text out.jxt", "not a picture"),
        ("encode in.exr nowhere/out.jxt", "nowhere/out.jxt: No such file"),
        ("encode in.exr out.png", "end it with one of .jxt"),
        ("encode in.exr in.exr out.jxt", "must be a folder"),
        ("encode *.none out/", "found no files"),
        ("encode - out/", "standard input has no name"),
        ("encode in.exr out.jxt --suffix .jpg", "for output to a folder"),
        ("encode in.exr out.jxt --quality 0", "from 1 to 100"),
        ("encode in.exr out.jxt --quality high", "not a valid integer"),
        ("encode in.exr out.jxt --qality 9", "--quality"),
        (
            "encode in.exr out.jxt --lossless --max-error 2",
            "--max-error cannot be combined with --l",
        ),
        ("encode in.exr out.jxt --lossless --exposure 2", "exposure changes the samples"),
        ("encode in.exr out.jxt --max-pixels 99", "more than --max-pixels 99"),
        ("encode in.exr out.jxt --ldr in.exr", "needs an 8-bit picture"),
        ("encode in.exr out.jxt --exif absent", "absent: No such file"),
        ("encode in.exr out.jxt -t drago03 -p key=1", "it has bias"),
        ("encode in.exr out.jxt -t drago03 -p bias=7", "bias must be from"),
        ("encode in.exr out.jxt -p bias", "NAME=NUMBER"),
        ("encode in.exr out.jxt --dpi 1,2,3", "1 or 2 numbers"),
        ("encode in.exr out.uhdr.jpg --lossless", "is for JPEG XT"),
        ("encode in.exr", "Missing argument"),
        ("decode in.jxt -", "--format"),
        ("decode in.jxt out.png --bits 12", "PNG cannot hold"),
        ("compare in.exr cut.jxt --sheet out.png", "cut.jxt: "),
        ("compare in.exr in.jxt --sheet out.xyz", "cannot tell the format"),
        ("compare in.exr in.jxt -m tmqi", "does not suit"),
        ("tonemap in.exr out.png --sheet -t gamma", "every operator"),
        ("extract in.jxt --layer alpha", "no layer 'alpha'"),
        ("split in.jxt new.jpg in.exr", "in.exr exists"),
        ("split in.jxt new.jpg nowhere/rest", "No such file"),
        ("split in.jxt same same", "same name"),
        ("info cut.jxt", "cut.jxt: "),
        ("metadata in.jxt out.jxt", "name something"),
        ("enocde", "No such command"),
    ],
)
def test_a_failure_is_one_line_and_changes_no_file(line, reason):
    for suffix in ("exr", "jxt"):
        Path(f"cut.{suffix}").write_bytes(Path(f"in.{suffix}").read_bytes()[:-200])
    Path("text").write_text("no picture")
    assert reason in fails(line)


def test_a_full_disk_is_blamed_on_the_output(monkeypatch):
    def refuse(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", refuse)
    assert "out.exr: No space left" in fails("decode in.jxt out.exr")


def test_every_unusual_public_file_converts():
    folder = external("images/edge")
    result = jxt("encode --jobs 1", folder, "out")
    assert result.status == 0, result.err
    assert {path.stem for path in Path("out").iterdir()} == {p.stem for p in folder.glob("*.exr")}
    assert sum("BrightRingsNanInf" in line for line in result.err.splitlines()) == 1
    assert metrics.pu21_psnr(read_exr(folder / "Rec709.exr"), xtcore.read("out/XYZ.jxt")) > 35


@pytest.mark.parametrize("name", ["GoldenGate", "edge/AllHalfValues"])
def test_public_files_come_back_from_lossless_bit_for_bit(name):
    source = external(f"images/{name}.exr")
    succeeds("encode --lossless", source, "out.jxt")
    succeeds("decode out.jxt out.exr")
    assert read_exr("out.exr").tobytes() == read_exr(source).tobytes()


def test_the_default_curves_parameters_reach_the_encoder():
    succeeds("encode in.exr a.jxt -p exposure=1 -p contrast=1.2")
    assert Path("a.jxt").read_bytes() == xtcore.encode(light(), exposure=1, contrast=1.2)


def test_ldr_takes_a_16_bit_picture():
    picture = xtcore.tonemap.apply(light(), "drago03")
    xtcore.formats.write("graded.png", picture.astype("u2") * 257)
    succeeds("encode in.exr a.jxt --ldr graded.png")
    assert Path("a.jxt").read_bytes() == xtcore.encode(light(), ldr=picture)
