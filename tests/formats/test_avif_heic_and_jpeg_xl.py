"""Judged by libjxl's programs, by Pillow's AVIF reader, and by colour-science's curves.

The HEIC files were made from the functions here, losslessly, with libheif and x265.
"""

import io
import struct
import subprocess
import sys
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest
from colour_judges import (
    SWATCHES,
    chart,
    hlg_codes,
    moved,
    patches,
    png_with,
    pq_codes,
    system_profile,
)
from command_runs import succeeds
from format_samples import XMP, camera_exif, noise, noticed, pillow_file, written
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

import xtcore
from resources import ROOT, program
from xtcore import DecodeError, UnsupportedError, formats
from xtcore.formats import Picture
from xtcore.formats.heif.items import Item, pack_items, parse_items

LIGHT = SWATCHES * [[1], [2], [4], [8], [10]]
WIDE = moved(LIGHT, "sRGB", "Rec. 2020")
HEIC = ROOT / "tests" / "data" / "heic"
MARKED = np.uint8(np.kron(np.arange(6).reshape(2, 3, 1) * 50, np.ones((16, 16, 3))))


def read(data, **options):
    return noticed(formats.read, data, **options)[0]


def light_of(data):
    return patches(read(data, colour_space="linear sRGB").pixels)[:, :3]


def assert_same_light(found, share=0.02):
    assert (np.abs(found - LIGHT) <= share * LIGHT.max(axis=1, keepdims=True)).all()


def upright(picture):
    image = Image.fromarray(picture.pixels)
    image.info["exif"] = picture.exif or b""
    return np.asarray(ImageOps.exif_transpose(image))


def libjxl(name, folder, data, suffix, *options):
    (folder / "in").write_bytes(data)
    command = [program(name, "libjxl-tools"), folder / "in", folder / f"out{suffix}", *options]
    subprocess.run(command, check=True, capture_output=True)
    return (folder / f"out{suffix}").read_bytes()


@pytest.mark.parametrize("bits", [10, 12])
@pytest.mark.parametrize(("transfer", "encode"), [(16, pq_codes), (18, hlg_codes)])
def test_hdr_avif_is_read_with_its_colour_space_and_alpha(transfer, encode, bits):
    codes = np.uint16(np.rint(chart(encode(WIDE)) / 65535 * (2**bits - 1)))
    codes = np.dstack([codes, np.full_like(codes[..., 0], 300)])
    plain = bytes(imagecodecs.avif_encode(codes, 100, bitspersample=bits))
    at = plain.index(b"nclx") + 4
    data = plain[:at] + struct.pack(">HH", 9, transfer) + plain[at + 4 :]
    picture = formats.read(data)
    assert_array_equal(picture.pixels, codes)
    assert (picture.bits, picture.alpha) == (bits, "straight")
    assert_same_light(light_of(data))
    assert_same_light(light_of(written(picture, "jxt", quality=95)), 0.04)


@pytest.mark.parametrize("name", ["pq-10-alpha", "hlg-12"])
def test_hdr_heic_is_read_with_its_colour_space_and_alpha(name):
    picture = formats.read(HEIC / f"{name}.heic")
    assert (picture.bits, picture.channels) == ((10, 4) if "alpha" in name else (12, 3))
    assert_same_light(light_of(HEIC / f"{name}.heic"))


def test_heic_has_its_metadata_and_stands_upright():
    picture = formats.read(HEIC / "turned.heic")
    assert (b"Maker" in picture.exif, picture.xmp) == (True, XMP)
    assert_allclose(upright(picture), np.rot90(MARKED, -1), atol=1)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_carried_both_ways(orientation, tmp_path):
    exif = Image.Exif()
    exif.update({0x0112: orientation, 0x010F: "Maker"})
    picture = Picture(MARKED, exif=exif.tobytes(), xmp=XMP)
    theirs = pillow_file(MARKED, "AVIF", quality=100, exif=exif.tobytes())
    assert_allclose(upright(formats.read(theirs)), upright(picture), atol=2)
    ours = Image.open(io.BytesIO(written(picture, "avif", quality=100)))
    assert (ours.info["xmp"], ours.getexif()[0x010F]) == (XMP, "Maker")
    assert_array_equal(ImageOps.exif_transpose(ours), upright(picture))
    data = written(picture, "jxl", quality=100)
    assert_array_equal(
        Image.open(io.BytesIO(libjxl("djxl", tmp_path, data, ".ppm"))), upright(picture)
    )
    assert (formats.read(data).exif, formats.read(data).xmp) == (picture.exif, XMP)


@pytest.mark.parametrize("format", ["avif", "jxl"])
@pytest.mark.parametrize("space", [None, "Rec. 2100 PQ", "Rec. 2100 HLG", "Display P3 PQ"])
@pytest.mark.parametrize("quality", [None, 100])
def test_floats_are_written_as_hdr(format, space, quality):
    picture = Picture(np.float32(chart(LIGHT)))
    data = noticed(written, picture, format, colour_space=space, quality=quality)[0]
    assert_same_light(light_of(data), 0.04)
    if space or format == "avif":
        assert formats.read(data).colour_space == (space or "Rec. 2100 PQ")


def test_our_avif_has_the_codes_and_code_points_of_pq():
    data = noticed(written, np.float32(chart(LIGHT)), "avif")[0]
    assert b"nclx\0\x09\0\x10" in data
    assert_allclose(
        patches(imagecodecs.avif_decode(data)) / 4095, pq_codes(WIDE) / 65535, atol=3e-3
    )


@pytest.mark.parametrize("quality", [90, 100])
def test_libjxl_reads_our_pq_and_we_read_its(quality, tmp_path):
    codes = chart(pq_codes(WIDE))
    ours = written(Picture(codes, colour_space="pq"), "jxl", quality=quality)
    decoded = imagecodecs.png_decode(libjxl("djxl", tmp_path, ours, ".png"))
    assert_allclose(patches(decoded), patches(codes), atol=0 if quality == 100 else 400)
    source = written(codes, "pnm")
    options = "-x", "color_space=RGB_D65_202_Rel_PeQ", "-q", str(quality)
    assert_same_light(light_of(libjxl("cjxl", tmp_path, source, ".jxl", *options)), 0.04)


@pytest.mark.parametrize("distance", ["0", "1"])
def test_jpeg_xl_with_an_icc_profile_has_its_colours(distance, tmp_path):
    source = png_with(np.uint8(255 * chart(SWATCHES**0.5)), iCCP=system_profile("ECI-RGBv2.icc"))
    data = libjxl("cjxl", tmp_path, source, ".jxl", "-d", distance)
    assert_allclose(light_of(data), light_of(source), atol=0.012)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("format", "bits"), [("avif", 8), ("avif", 12), ("jxl", 8), ("jxl", 11), ("jxl", None)]
)
def test_quality_100_is_lossless(format, bits, channels):
    dtype = np.float16 if bits is None else np.uint8 if bits == 8 else np.uint16
    picture = Picture(noise((9, 13, channels), dtype, 2**bits - 1 if bits else 1), bits)
    back = formats.read(written(picture, format, quality=100))
    assert_array_equal(back.pixels, picture.pixels, strict=True)
    assert back.bits == bits
    assert formats.read(written(picture, format)).pixels.shape == picture.pixels.shape


@pytest.mark.parametrize("space", ["Display P3", "Adobe RGB", "ProPhoto RGB", "ACEScg"])
@pytest.mark.parametrize("format", ["avif", "jxl"])
def test_other_spaces_are_stated(format, space):
    bits = 12
    data = noticed(written, Picture(np.float32(chart())), format, colour_space=space, bits=bits)[0]
    assert formats.read(data).colour_space == space
    assert_allclose(light_of(data), SWATCHES, atol=0.01)


def iso_metadata(stops):
    return (
        bytes(4) + b"\x40" + struct.pack(">14I", 0, 1, stops, 1, 0, 1, stops, 1, 1, 1, 0, 1, 0, 1)
    )


def avif_with_gain_map(metadata):
    base, gain_map = (
        parse_items(pillow_file(np.full((16, 16, 3), level, "u1"), "AVIF", quality=100))
        for level in (128, 255)
    )
    base.by_number[2] = replace(gain_map.by_number[1], is_hidden=True)
    base.by_number[3] = Item(
        b"tmap", data=b"\0" + metadata, references=[(b"dimg", 1), (b"dimg", 2)]
    )
    return pack_items(base, b"avif\0\0\0\0avifmif1miaftmap")


def jxl_with_gain_map(metadata):
    base, gain_map = (np.full((16, 16, 3), level, "u1") for level in (128, 255))
    bundle = struct.pack(">BH", 0, len(metadata)) + metadata + bytes(5)
    bundle += imagecodecs.jpegxl_encode(gain_map, lossless=True)
    data = imagecodecs.jpegxl_encode(base, lossless=True, usecontainer=True)
    return bytes(data) + struct.pack(">I4s", 8 + len(bundle), b"jhgm") + bundle


@pytest.mark.parametrize("build", [avif_with_gain_map, jxl_with_gain_map])
def test_a_gain_map_is_applied_and_its_picture_becomes_the_base(build):
    data = build(iso_metadata(3))
    assert read(data).pixels[8, 8] == pytest.approx([0.2159 * 8] * 3, rel=0.01)
    assert read(data, headroom=1).pixels[8, 8, 0] == pytest.approx(0.2159 * 2, rel=0.01)
    noticed(formats.convert, data, stream := io.BytesIO(), format="jxt")
    file = xtcore.open(stream.getvalue())
    assert (file.base()[8, 8, 0], file.decode()[8, 8, 0]) == pytest.approx((128, 1.727), rel=0.02)
    assert file.info.gain_map
    picture, notices = noticed(formats.read, build(b"\0\7\0\7\0"))
    assert picture.bits == 8
    assert "left out the gain map: the gain map needs version 7" in notices


def test_only_the_first_frame_is_read_with_a_note(tmp_path):
    frames = [Image.fromarray(MARKED), Image.fromarray(255 - MARKED)]
    avif, gif = (
        pillow_file(frames[0], kind, save_all=True, append_images=frames[1:], duration=100)
        for kind in ("AVIF", "GIF")
    )
    for data in avif, libjxl("cjxl", tmp_path, gif, ".jxl"):
        picture, notices = noticed(formats.read, data)
        assert np.abs(picture.pixels[8::16, 8::16, :3] - MARKED[8::16, 8::16].astype(int)).max() < 6
        assert "only the first" in notices


SAMPLES = {
    "AVIF": written(Picture(np.uint16(MARKED) * 4, 10, exif=camera_exif()), "avif"),
    "HEIC": (HEIC / "pq-10-alpha.heic").read_bytes(),
    "JPEG XL": written(Picture(MARKED, exif=camera_exif()), "jxl"),
}


@pytest.mark.parametrize(
    ("name", "extra"), [("AVIF", "formats"), ("HEIC", "heic"), ("JPEG XL", "formats")]
)
def test_without_its_extra_the_error_names_the_format_and_what_to_install(name, extra, monkeypatch):
    for package in "imagecodecs", "pi_heif", "pillow_heif":
        monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(UnsupportedError, match=rf"{name}.*pip install 'xtcore\[{extra}\]'"):
        formats.read(SAMPLES[name])
    assert formats.read(pillow_file(MARKED, "AVIF")).bits == 8


@pytest.mark.parametrize("name", SAMPLES)
def test_cut_and_oversized_files_are_refused(name):
    data = SAMPLES[name]
    for length in range(24, len(data), 37):
        with pytest.raises(DecodeError):
            formats.read(data[:length])
    with pytest.raises(DecodeError, match=name):
        formats.read(data[: 24 if name != "JPEG XL" else 12])
    with pytest.raises(xtcore.TooLargeError):
        formats.read(data, max_pixels=100)


def test_the_command_takes_a_folder_of_them(tmp_path):
    for name, suffix in zip(SAMPLES, ("a.avif", "b.heif", "c.jxl"), strict=True):
        (tmp_path / suffix).write_bytes(SAMPLES[name])
        assert name in succeeds("info", tmp_path / suffix).out
    assert "3 converted" in succeeds("encode --jobs 1", tmp_path, tmp_path / "out").out


def test_grey_keeps_its_level_in_a_space_of_another_white():
    data = written(np.full((16, 16), 128, np.uint8), "jxl", colour_space="DCI-P3")
    assert formats.read(data).pixels[8, 8] == pytest.approx(128, abs=1)
