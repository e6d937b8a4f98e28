"""Each image inside a file is held to the caller's limits before a library sees it."""

import io
import re
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from format_samples import noticed, pillow_file
from photographs import RAMP, SDR, adobe_map, primary, with_index
from PIL import ImageFile
from synthetic import integers, scene

import xtcore
from resources import ROOT
from xtcore import DecodeError, TooLargeError, TruncatedError, formats, limits

LIMIT = 50_000  # the photographs have 6,144 pixels


def with_more_scans(jpeg, count, before=b""):
    last = jpeg[jpeg.rindex(b"\xff\xda") : -2]
    return jpeg[:-2] + before + last * count + jpeg[-2:]


def with_size(jpeg, side):
    frame = jpeg.index(b"\xff\xc2")
    return jpeg[: frame + 5] + struct.pack(">HH", side, side) + jpeg[frame + 9 :]


SMALL_MAP = adobe_map(progressive=True)
# For each: the map, the caller's limit, and what the error says.
MAPS = {
    "large": (adobe_map(np.zeros((400, 400))), LIMIT, "400 x 400 pixels"),
    "empty": (with_size(SMALL_MAP, 9000), limits.MAX_PIXELS, "too short for 9000 x 9000|claims"),
    "many scans": (with_more_scans(SMALL_MAP, 300), LIMIT, "more than 256 scans"),
}


def converted(format, **options):
    return lambda data, **limit: formats.convert(
        data, io.BytesIO(), format=format, **options, **limit
    )


def layered(gain_map):
    """Layers over a base that has this map."""
    good = with_index(primary(), SMALL_MAP)
    data = noticed(xtcore.encode, scene(*SDR.shape[:2]), ldr=good)[0]
    return data.removesuffix(SMALL_MAP) + gain_map


CALLS = {
    "read": formats.read,
    "to PNG": converted("png"),
    "to JPEG XT": converted("jxt"),
    "to profile B": converted("jxt", profile="B"),
    "to Ultra HDR": converted("ultrahdr", quality=80),
    "transform": lambda data, **limit: xtcore.transform(data, fit=(9, 9), **limit),
    "hide": lambda data, **limit: xtcore.hide(data, [(0, 0, 9, 9)], **limit),
}
CALLS_ON_LAYERS = {
    "read": lambda data, **limit: formats.read(data, headroom=2, **limit),
    "to JPEG XT": converted("jxt", quality=50),
    "a new map": converted("jxt", gain_map=True, gain_map_scale=2),
    "transform": CALLS["transform"],
    "add_gain_map": xtcore.add_gain_map,
}


@pytest.fixture
def sizes_in_pillow(monkeypatch):
    """Those of the images that Pillow's decoders are started on."""
    sizes = []
    original = ImageFile.ImageFile.load_prepare

    def prepare(image):
        sizes.append(image.size)
        return original(image)

    monkeypatch.setattr(ImageFile.ImageFile, "load_prepare", prepare)
    return sizes


@pytest.mark.parametrize("name", MAPS)
@pytest.mark.parametrize(
    ("call", "has_layers"),
    [*((call, False) for call in CALLS), *((call, True) for call in CALLS_ON_LAYERS)],
)
def test_a_gain_map_is_held_to_the_limits(call, has_layers, name, sizes_in_pillow):
    gain_map, limit, message = MAPS[name]
    make = layered if has_layers else lambda each: with_index(primary(), each)
    work = (CALLS_ON_LAYERS if has_layers else CALLS)[call]
    noticed(work, make(SMALL_MAP), max_pixels=limit)
    data = make(gain_map)
    sizes_in_pillow.clear()
    with pytest.raises((TooLargeError, TruncatedError), match=message):
        noticed(work, data, max_pixels=limit)
    assert set(sizes_in_pillow) <= {SDR.shape[1::-1]}


def test_a_large_map_is_read_once_the_limit_allows_it():
    data = with_index(primary(), MAPS["large"][0])
    assert xtcore.open(xtcore.transform(data, fit=(9, 9), max_pixels=400 * 400)).info.gain_map


def test_only_the_gate_hands_a_jpeg_to_pillow():
    sources = {path.name: path.read_text() for path in ROOT.glob("xtcore/**/*.py")}
    callers = {
        name for name, text in sources.items() if re.search(r"JpegImageFile\(|Image\.open\(", text)
    }
    assert callers == {"gate.py"}


def tiff_around(piece, compression, **options):
    stream = io.BytesIO()
    options = {"shape": (4, 4), "dtype": "u1", "rowsperstrip": 4} | options
    tifffile.imwrite(stream, iter([bytes(piece)]), compression=compression, **options)
    return stream.getvalue()


PROGRESSIVE = pillow_file(RAMP, "JPEG", progressive=True)


@pytest.mark.parametrize("hider", [b"", b"\xff\x01\xff\xff"], ids=["open", "after a bare marker"])
@pytest.mark.parametrize("wrap", [bytes, lambda jpeg: tiff_around(jpeg, "jpeg")], ids=["", "TIFF"])
def test_the_scans_of_any_jpeg_are_counted_as_libjpeg_finds_them(wrap, hider):
    with pytest.raises(TooLargeError, match="more than 256 scans"):
        formats.read(wrap(with_more_scans(PROGRESSIVE, 300, hider)))


def test_a_flat_jpeg_has_enough_bytes_for_its_size():
    flat = pillow_file(np.zeros((2000, 2000), "u1"), "JPEG", progressive=True, optimize=True)
    assert not formats.read(flat).pixels.any()


HEIGHTS = np.linspace(0, 3000, 70 * 90).reshape(70, 90)


@pytest.mark.parametrize("layout", [{}, {"rowsperstrip": 16}, {"tile": (32, 32)}], ids=str)
@pytest.mark.parametrize(
    ("compression", "image", "settings"),
    [
        ("lerc", HEIGHTS.astype("u2"), {}),
        ("lerc", HEIGHTS.astype("f4"), {"compression": "zstd"}),
        ("lerc", HEIGHTS.astype("i2"), {"compression": "deflate"}),
        ("lerc", np.random.default_rng(0).random((70, 90, 3), "f4"), {"compression": "deflate"}),
        *[("lerc", HEIGHTS.astype("u2"), {"version": number}) for number in (2, 3, 6)],
        ("jpegxr", HEIGHTS.astype("u2"), {}),
        ("jpegxr", integers(8, 70, 90), {}),
    ],
)
def test_tiff_with_lerc_or_jpeg_xr_is_read(compression, image, settings, layout):
    stream = io.BytesIO()
    photometric = "rgb" if image.ndim == 3 else "minisblack"
    options = {"compression": compression, "compressionargs": settings, "photometric": photometric}
    tifffile.imwrite(stream, image, **options, **layout)
    assert np.array_equal(formats.read(stream.getvalue()).pixels, image)


LARGE = np.zeros((48, 64), np.uint8)
FALSE_SIZES = {
    "lerc": (imagecodecs.lerc_encode(LARGE), "lerc"),
    "lerc 2": (imagecodecs.lerc_encode(LARGE, version=2), "lerc"),
    "lerc in zstd": (imagecodecs.lerc_encode(LARGE, compression="zstd"), "lerc"),
    "lerc in deflate": (imagecodecs.lerc_encode(LARGE, compression="deflate"), "lerc"),
    "a second band": (
        imagecodecs.lerc_encode(LARGE[:4, :4].copy()) + imagecodecs.lerc_encode(LARGE),
        "lerc",
    ),
    "jpeg xr": (imagecodecs.jpegxr_encode(LARGE), "jpegxr"),
}


@pytest.mark.parametrize("name", FALSE_SIZES)
def test_their_inner_size_is_held_against_the_limit(name):
    with pytest.raises(TooLargeError, match="64 x 48 pixels, more than max_pixels=100"):
        formats.read(tiff_around(*FALSE_SIZES[name]), max_pixels=100)


def test_so_is_the_depth_of_lerc():
    piece = bytearray(imagecodecs.lerc_encode(LARGE[:4, :4].copy()))
    piece[22:26] = struct.pack("<i", 2**30)
    with pytest.raises(TooLargeError, match="samples"):
        formats.read(tiff_around(piece, "lerc"))


@pytest.mark.parametrize("pack", [zlib.compress, imagecodecs.zstd_encode], ids=["deflate", "zstd"])
def test_lerc_may_not_unpack_to_more_than_its_pixels_need(pack):
    piece = pack(imagecodecs.lerc_encode(LARGE[:4, :4].copy()) + bytes(10**6))
    with pytest.raises(DecodeError, match="unpacks to more"):
        formats.read(tiff_around(piece, "lerc"))


def test_pixels_that_lerc_masks_are_named():
    piece = imagecodecs.lerc_encode(np.full((4, 4), 9, "u1"), masks=np.eye(4, dtype=bool))
    picture, said = noticed(formats.read, tiff_around(piece, "lerc"))
    assert np.array_equal(picture.pixels, 9 * np.eye(4)) and "marks as missing" in said
