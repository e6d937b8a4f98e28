"""Every writer and reader, by depth, colour space, alpha and orientation, lossy and lossless.

A chart of known light is written by us and judged by another program, or written by another
program and read by us. Each cell has the right light, or a warning that names what was lost.
"""

import io
import struct
import subprocess
from itertools import product

import numpy as np
import OpenEXR
import pytest
import tifffile
from colour_judges import chromaticities, colour, png_with, system_profile
from format_samples import exr_file, noticed, pillow_file, written
from light_chart import CODINGS, Chart, centres, is_near, turned
from light_judges import by_chromium, by_djxl, by_openimageio, by_the_reference
from PIL import Image

from resources import program
from xtcore import formats
from xtcore.formats import Picture
from xtcore.formats.heif.items import pack_items, parse_items

pytestmark = pytest.mark.slow

SAMPLES = [
    *((8, space) for space in ("sRGB", "Display P3", "Adobe RGB", "Rec. 709")),
    *((10, space) for space in ("sRGB", "Rec. 2020", "Rec. 2100 PQ", "Rec. 2100 HLG")),
    *((16, space) for space in ("sRGB", "linear sRGB", "ProPhoto RGB", "Rec. 2100 PQ")),
    *((None, space) for space in ("linear sRGB", "Display P3", "ACEScg")),
]
LAYOUTS = [(None, 1), (None, 3), ("straight", 6), ("premultiplied", 7)]
CHARTS = [Chart(*samples, False, *layout) for samples, layout in product(SAMPLES, LAYOUTS)]
CHARTS += [Chart(*samples, True, *layout) for samples, layout in product(SAMPLES[::2], LAYOUTS[1:])]
CHARTS += [Chart(8, "sRGB", orientation=orientation) for orientation in (2, 4, 5, 8)]

# The format, its options, the judge, and the error that its coding may have.
WRITERS = {
    "png": ("png", {}, by_chromium, 0.02),
    "png of 8 bits": ("png", {"bits": 8, "colour_space": "sRGB"}, by_chromium, 0.03),
    "png in PQ": ("png", {"colour_space": "pq"}, by_chromium, 0.03),
    "jpeg": ("jpeg", {}, by_chromium, 0.05),
    "webp": ("webp", {}, by_chromium, 0.04),
    "bmp": ("bmp", {}, by_chromium, 0.03),
    "ultrahdr": ("ultrahdr", {}, by_chromium, 0.05),
    "avif": ("avif", {}, by_chromium, 0.05),
    "avif, lossless": ("avif", {"quality": 100}, by_chromium, 0.03),
    "jxl": ("jxl", {}, by_djxl, 0.05),
    "jxl, lossless": ("jxl", {"quality": 100}, by_djxl, 0.03),
    "jxt": ("jxt", {}, by_the_reference, 0.06),
    "jxt, lossless": ("jxt", {"lossless": True}, by_the_reference, 0.03),
    "jxt in a browser": ("jxt", {"gain_map": True}, by_chromium, 0.07),
    "tiff": ("tiff", {}, by_openimageio(".tif"), 0.03),
    "tiff of 16 bits": ("tiff", {"bits": 16}, by_openimageio(".tif"), 0.03),
    "exr": ("exr", {}, by_openimageio(".exr"), 0.03),
    "exr, lossy": ("exr", {"compression": "dwab"}, by_openimageio(".exr"), 0.04),
    "radiance": ("radiance", {}, by_openimageio(".hdr"), 0.03),
    "pfm": ("pfm", {}, by_openimageio(".pfm"), 0.03),
    "pnm": ("pnm", {}, by_openimageio(".pnm"), 0.03),
}


def as_picture(chart):
    pixels = chart.pixels if chart.bits else chart.pixels.astype(np.float16)
    return Picture(
        pixels, chart.bits, chart.alpha, chart.exif, colour_space=chart.space, display_referred=True
    )


def is_right(chart, got, said, tolerance, alpha_tolerance=0.01, step=0.002):
    """Only a warning that names a loss excuses it, and it excuses nothing else."""
    light, opacities = (turned(each, chart.orientation) for each in (chart.light, chart.opacities))
    if got.shape[:2] != light.shape[:2]:
        return False
    judged = np.ones(opacities.shape, bool)
    if "alpha was left out" in said:
        judged, opacities = (opacities == 1) | (chart.alpha == "straight"), np.ones_like(opacities)
    if "samples above 1 were clipped" in said:
        light = light.clip(0, 1)
    if "left out the colour space" in said or " and colour space (" in said:
        judged[:] = False
    if "most viewers show" in said or (chart.bits, chart.alpha) == (8, "premultiplied"):  # coarse
        tolerance *= 2
    return np.allclose(got[..., 3], opacities, atol=alpha_tolerance) and is_near(
        got[judged, :3], light[judged], tolerance, step / opacities[judged, None]
    )


@pytest.mark.parametrize("writer", WRITERS)
def test_what_we_write_has_the_right_light_or_a_warning(writer, tmp_path):
    format, options, judge, tolerance = WRITERS[writer]
    # No browser reads JPEG XT's alpha, which is the format's nature and nothing that we lose.
    charts = [chart for chart in CHARTS if not (chart.alpha and writer == "jxt in a browser")]
    files, warnings = zip(
        *(noticed(written, as_picture(c), format, **options) for c in charts), strict=True
    )
    # Chromium stretches the alpha of any AVIF, also of avifenc's, as if it had a narrow range.
    alpha_tolerance = 0.04 if format == "avif" else 0.01
    step = 1 / 255 if judge is by_chromium else 0.002  # it blends in 8 bits of linear light
    cells = zip(charts, judge(files, charts, tmp_path), warnings, strict=True)
    wrong = [
        (chart, got[0, :2].round(3).tolist(), got[-1, -1].round(2).tolist(), said)
        for chart, got, said in cells
        if not is_right(
            chart, got, said, tolerance, alpha_tolerance, step if chart.alpha else 0.002
        )
    ]
    assert not wrong, "\n".join(map(str, wrong))


PROFILES = {"sRGB": "sRGB.icc", "Adobe RGB": "AdobeRGB1998.icc", "ProPhoto RGB": "ProPhotoRGB.icc"}
CODE_POINTS = {
    "sRGB": (1, 13),
    "Display P3": (12, 13),
    "linear sRGB": (1, 8),
    "Rec. 2100 PQ": (9, 16),
    "Rec. 2100 HLG": (9, 18),
}
JXL_NAMES = {
    "sRGB": "SRG_Rel_SRG",
    "Display P3": "DCI_Rel_SRG",
    "linear sRGB": "SRG_Rel_Lin",
    "Rec. 2100 PQ": "202_Rel_PeQ",
    "Rec. 2100 HLG": "202_Rel_HLG",
}


def with_profile(format, **options):
    def make(chart, folder):
        profile = system_profile(PROFILES[chart.space])
        return pillow_file(
            chart.pixels, format, icc_profile=profile, exif=chart.exif or b"", **options
        )

    return make


def png(chart, folder):
    chunks = {"eXIf": chart.exif[6:]} if chart.exif else {}
    if chart.space in CODE_POINTS:
        return png_with(chart.pixels, cICP=bytes((*CODE_POINTS[chart.space], 0, 1)), **chunks)
    return png_with(chart.pixels, iCCP=system_profile(PROFILES[chart.space]), **chunks)


def tiff(chart, folder):
    pixels, stream = chart.pixels, io.BytesIO()
    tifffile.imwrite(
        stream,
        pixels,
        photometric="minisblack" if chart.is_grey else "rgb",
        extrasamples=chart.alpha and [1 if chart.alpha == "premultiplied" else 2],
        iccprofile=system_profile(PROFILES[chart.space]) if chart.bits else None,
        extratags=[(0x0112, "H", 1, chart.orientation)],
    )
    return stream.getvalue()


def exr(chart, folder):
    names = ("Y" if chart.is_grey else "RGB") + "A" * bool(chart.alpha)
    planes = np.atleast_3d(chart.pixels).transpose(2, 0, 1).copy()
    stated = chromaticities(CODINGS[chart.space][0])
    return exr_file(
        zip(names, planes, strict=True), type=OpenEXR.scanlineimage, chromaticities=stated
    )


def by_program(name, package, extension, arguments):
    """From a PNG that says nothing about its colours."""

    def make(chart, folder):
        depth = 8 if chart.bits == 8 else 16
        (folder / "in.png").write_bytes(
            png_with(chart._replace(bits=depth, alpha=chart.alpha and "straight").pixels)
        )
        target = folder / f"out{extension}"
        command = [program(name, package), *map(str, arguments(chart, target))]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return target.read_bytes()

    return make


def avifenc(*more):
    def arguments(chart, target):
        turn = {1: [], 3: ["--irot", 2], 6: ["--irot", 3], 7: ["--irot", 3, "--imir", 0]}
        codes = "{}/{}/6".format(*CODE_POINTS[chart.space])
        flags = ["-s", 10, "--min", 0, "--max", 4, "-d", min(chart.bits, 12), "--cicp", codes]
        flags += ["-y", 400] * chart.is_grey + ["-p"] * (chart.alpha == "premultiplied")
        return [*flags, *more, *turn[chart.orientation], "in.png", target]

    return by_program("avifenc", "libavif-bin", ".avif", arguments)


def heif_enc(chart, folder):
    """Debian's program leaves out the code points that it is given, so they are added here."""

    def arguments(chart, target):
        return ["-q", 95, "-b", min(chart.bits, 12), "-o", target, "in.png"]

    items = parse_items(
        by_program("heif-enc", "libheif-examples", ".heic", arguments)(chart, folder)
    )
    stated = b"nclx" + struct.pack(">3HB", *CODE_POINTS[chart.space], 6, 0x80)
    items.by_number[items.primary].properties.insert(0, (b"colr", stated, False))
    return pack_items(items, b"heic\0\0\0\0mif1heic")


def cjxl(distance):
    def make(chart, folder):
        name = JXL_NAMES[chart.space]
        chart, bits = chart._replace(bits=8 if chart.bits == 8 else 16), chart.bits
        pixels = chart.pixels
        header = b"P%d %d %d %d\n" % (
            5 if chart.is_grey else 6,
            *pixels.shape[1::-1],
            2**chart.bits - 1,
        )
        (folder / "in.pnm").write_bytes(
            header + pixels.astype(pixels.dtype.newbyteorder(">")).tobytes()
        )
        space = f"Gra_D65_{name[4:]}" if chart.is_grey else f"RGB_D65_{name}"
        command = [
            program("cjxl", "libjxl-tools"),
            "in.pnm",
            "out.jxl",
            "-d",
            distance,
            f"--override_bitdepth={bits}",  # it misreads a PNM of 10 bits
            "-x",
            f"color_space={space}",
        ]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return (folder / "out.jxl").read_bytes()

    return make


def is_plain(chart):
    return not chart.alpha and chart.orientation == 1


def has_code_points(chart):
    return chart.bits and chart.space in CODE_POINTS


def has_profile(chart):
    return chart.bits in (8, 16) and chart.space in PROFILES and not chart.is_grey


# What makes the file, and which charts it can hold.
READERS = {
    "png": (
        png,
        lambda c: (
            c.bits != 10 and (has_code_points(c) or has_profile(c)) and c.alpha != "premultiplied"
        ),
    ),
    "jpeg": (
        with_profile("JPEG", quality=95),
        lambda c: c.bits == 8 and has_profile(c) and not c.alpha,
    ),
    "webp": (
        with_profile("WEBP", quality=95),
        lambda c: c.bits == 8 and has_profile(c) and c.alpha != "premultiplied",
    ),
    "tiff": (tiff, lambda c: has_profile(c) or (c.bits, c.space) == (None, "linear sRGB")),
    "exr": (exr, lambda c: c.bits is None and c.alpha != "straight" and c.orientation == 1),
    "avif": (avifenc(), has_code_points),
    "avif of narrow range": (avifenc("-r", "limited"), has_code_points),
    "heic": (
        heif_enc,
        lambda c: has_code_points(c) and c.orientation == 1 and c.alpha != "premultiplied",
    ),
    "jxl": (cjxl("0.5"), lambda c: has_code_points(c) and is_plain(c)),
    "jxl, lossless": (cjxl("0"), lambda c: has_code_points(c) and is_plain(c)),
}
READ_CHARTS = {*CHARTS[:-4], *(chart._replace(orientation=1) for chart in CHARTS)}


def as_read(data):
    """The upright patches, as linear sRGB and straight alpha."""
    picture, said = noticed(formats.read, data, colour_space="linear")
    patches, exif = centres(picture.pixels), Image.Exif()
    alpha = patches[..., -1:] if picture.alpha else np.ones((*patches.shape[:2], 1))
    light = patches[..., : 3 if picture.channels > 2 else 1] * np.ones(3)
    exif.load(picture.exif or b"")
    straight = light / alpha if picture.alpha == "premultiplied" else light
    return turned(np.dstack([straight, alpha]), exif.get(0x0112, 1)), said


@pytest.mark.parametrize("reader", READERS)
def test_what_others_write_is_read_with_the_right_light(reader, tmp_path):
    make, can_hold = READERS[reader]
    charts = sorted(filter(can_hold, READ_CHARTS), key=str)
    cells = [(chart, *as_read(make(chart, tmp_path))) for chart in charts]
    wrong = [
        (chart, got[0, :2].round(3).tolist(), got[-1, -1].round(2).tolist(), said)
        for chart, got, said in cells
        if not is_right(chart, got, said, 0.06)
    ]
    assert len(cells) > 3
    assert not wrong, "\n".join(map(str, wrong))


def test_the_table_notices_each_kind_of_fault():
    chart = Chart(None, "linear sRGB", alpha="straight", orientation=3)
    right = turned(np.dstack([chart.light, chart.opacities]), 3)
    assert is_right(chart, right, "", 0.02)
    coded = colour.models.eotf_inverse_sRGB(right)
    for wrong in right[::-1], right.clip(0, 1), right * [1, 1, 1, 0], right * [1.1, 1, 1, 1], coded:
        assert not is_right(chart, wrong, "", 0.07)
