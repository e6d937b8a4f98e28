"""Which of a file's colour tags counts, and what becomes of one that we do not understand."""

import io
import struct

import imagecodecs
import numpy as np
import OpenEXR
import png
import pytest
from colour_judges import (
    chromaticities,
    colour,
    light_by_littlecms,
    png_with,
    power_profile,
    viewed,
)
from format_samples import exr_file, noticed, pillow_file, written
from numpy.testing import assert_allclose
from PIL import Image

from resources import ROOT
from xtcore import formats
from xtcore.formats import Picture

RED = {name: np.full((8, 8), value, "f4") for name, value in zip("RGB", (1, 0, 0), strict=True)}


def converted(data, *steps, **options):
    said = ""
    for format in steps:
        said += noticed(formats.convert, data, stream := io.BytesIO(), format=format, **options)[1]
        data = stream.getvalue()
    return data, said


def exr(**header):
    return exr_file(RED, type=OpenEXR.scanlineimage, **header)


def header_of(data):
    return OpenEXR.File(io.BytesIO(data)).header()


@pytest.mark.parametrize(
    "name", ["lin_ap1_scene", "lin_rec2020_display", "lin_p3d65_scene", "data", "studio:log"]
)
def test_an_interop_id_comes_back(name):
    data, said = converted(exr(colorInteropID=name), "jxt", "exr", keep_samples=True)
    assert header_of(data)["colorInteropID"] == name
    assert (name in said) == (name == "studio:log")


def test_the_interop_id_outranks_the_chromaticities():
    stale = exr(colorInteropID="lin_ap1_scene", chromaticities=chromaticities("sRGB"))
    assert noticed(formats.read, stale, colour_space="source")[0].colour_space == "ACEScg"
    data = exr(colorInteropID="data", chromaticities=chromaticities("ACEScg"))
    assert noticed(formats.read, data)[0].pixels[0, 0].tolist() == [1, 0, 0]


def test_a_later_part_has_the_first_parts_interop_id():
    headers = {"first": {"colorInteropID": "lin_ap1_scene"}, "second": {}}
    parts = [OpenEXR.Part(header, dict(RED), name) for name, header in headers.items()]
    OpenEXR.File(parts).write(stream := io.BytesIO())
    picture, _ = noticed(formats.read, stream.getvalue(), part=1, colour_space="source")
    assert picture.colour_space == "ACEScg"


def avif(primaries, transfer):
    codes = np.full((16, 16, 3), 769, np.uint16)  # in PQ, 1,000 cd/m²
    tags = {"primaries": primaries, "transfer": transfer, "matrix": 9}
    return bytes(imagecodecs.avif_encode(codes, 100, bitspersample=10, **tags))


def test_an_av1_stream_has_the_code_points_that_its_container_lacks():
    data = avif(9, 16).replace(b"colrnclx", b"freenclx")
    light = noticed(formats.read, data, colour_space="linear")[0].pixels
    assert_allclose(light, 1000 / 203, rtol=0.02)


def test_an_hevc_stream_has_them_too():
    data = (ROOT / "tests/data/heic/hlg-12.heic").read_bytes()
    assert b"colrnclx" in data
    assert formats.read(data.replace(b"colrnclx", b"freenclx")).colour_space == "Rec. 2100 HLG"


def test_equivalent_transfer_codes_give_the_same_light():
    """ITU-T H.273 lists 1, 6, 14 and 15 as one function."""
    grey = np.full((8, 8, 3), 100, np.uint8)
    for files in (
        [avif(1, code) for code in (1, 6, 14, 15)],
        [png_with(grey, cICP=bytes((1, code, 0, 1))) for code in (1, 6, 14, 15)],
    ):
        assert len({formats.read(data).colour_space for data in files}) == 1


def profile_with_tables():
    """Its table makes red of red, and its matrix makes green of it."""
    old = power_profile(1)
    entries = struct.iter_unpack(">4sII", old[132 : 132 + 12 * old[131]])
    tags = {name: old[start : start + size] for name, start, size in entries}
    colorants = [np.frombuffer(tags[name], ">i4", 3, 8) for name in (b"rXYZ", b"gXYZ", b"bXYZ")]
    grid = (np.array(list(np.ndindex(2, 2, 2))) @ colorants // 2).astype(">u2").tobytes()
    unit, straight = (65536 * np.eye(3)).astype(">i4").tobytes(), b"\0\0\xff\xff" * 3
    tags[b"A2B0"] = b"mft2\0\0\0\0\3\3\2\0" + unit + b"\0\2\0\2" + straight + grid + straight
    tags[b"rXYZ"], tags[b"gXYZ"] = tags[b"gXYZ"], tags[b"rXYZ"]
    table, bodies = b"", b""
    for name, body in tags.items():
        table += struct.pack(">4sII", name, 132 + 12 * len(tags) + len(bodies), len(body))
        bodies += body + bytes(-len(body) % 4)
    rest = old[4:128] + struct.pack(">I", len(tags)) + table + bodies
    return struct.pack(">I", len(rest) + 4) + rest


def test_the_tables_of_a_profile_outrank_its_matrix():
    red, profile = np.full((8, 8, 3), (255, 0, 0), np.uint8), profile_with_tables()
    assert_allclose(light_by_littlecms(red / 255, profile), red / 255, atol=0.02)
    picture, _ = noticed(formats.read, png_with(red, iCCP=profile), colour_space="linear")
    assert_allclose(picture.pixels, red / 255, atol=0.02)


@pytest.mark.parametrize("format", ["webp", "jxt", "png"])
def test_a_profile_suits_the_channels_that_are_written(format):
    grey = np.full((16, 16), 100, np.uint8)
    source = pillow_file(grey, "PNG", icc_profile=imagecodecs.cms_profile("gray", gamma=1.8))
    data, _ = converted(source, format)
    image = Image.open(io.BytesIO(data))
    assert image.info["icc_profile"][16:20] == (b"GRAY" if image.mode == "L" else b"RGB ")
    if image.mode != "L":
        assert_allclose(colour.models.eotf_sRGB(viewed(data) / 255), (100 / 255) ** 1.8, rtol=0.03)


def chunks_of(data):
    return dict(png.Reader(bytes=data).chunks())


def test_light_levels_are_carried_or_named():
    levels = {"cLLI": struct.pack(">II", 10**7, 2 * 10**6), "mDCV": bytes(range(1, 25))}
    source = png_with(np.full((8, 8, 3), 30000, np.uint16), cICP=b"\x09\x10\0\1", **levels)
    found = chunks_of(converted(source, "avif", "png")[0])
    assert {name: found[name.encode()] for name in levels} == levels
    assert "light level" in converted(source, "tiff")[1]


def test_unknown_tags_are_named_and_code_points_are_kept():
    source = png_with(np.zeros((8, 8, 3), np.uint8), cICP=b"\x01\x63\0\1", prIv=b"x")
    data, said = converted(source, "png")
    assert ("99" in said, "prIv" in said) == (True, True)
    assert chunks_of(data)[b"cICP"] == b"\x01\x63\0\1"


@pytest.mark.parametrize(("bits", "channels"), [(10, 3), (12, 3), (16, 1), (16, 3), (16, 4)])
def test_lossy_jpeg_xl_keeps_deep_mid_grey(bits, channels):
    codes = np.full((16, 16, channels), 2 ** (bits - 1), np.uint16)
    data, _ = noticed(written, Picture(codes, bits), "jxl")
    assert_allclose(formats.read(data).pixels / 2**bits, 0.5, atol=0.02)
