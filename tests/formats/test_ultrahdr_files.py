"""Checked against the gain-map formula and published matrices, with Pillow decoding the JPEGs."""

import io
import struct
import sys

import imagecodecs
import numpy as np
import pytest
from format_samples import camera_exif, noticed, pillow_file, written
from numpy.testing import assert_allclose
from PIL import Image, ImageCms

from xtcore import TruncatedError, formats
from xtcore.formats import Picture

P3_TO_REC709 = np.array([[1.2249, -0.2249, 0], [-0.0421, 1.0421, 0], [-0.0196, -0.0786, 1.0983]])
REC2020_TO_REC709 = np.array(
    [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]]
)
ISO_ID = b"urn:iso:std:iso:ts:21496:-1\0"
COLOURS = np.float32(
    [[1, 1, 1], [0.18] * 3, [8, 8, 8], [3, 0.2, 0.2], [0.3, 2, 0.5], [-0.05, 1, 0.3]]
)
# Another maker's Display P3: the same primaries as libultrahdr's, in other bytes.
P3_PROFILE = imagecodecs.cms_profile(
    "rgb",
    whitepoint=[0.3127, 0.329, 1],
    primaries=[0.68, 0.32, 1, 0.265, 0.69, 1, 0.15, 0.06, 1],
    gamma=2.2,
)


def patches(colours):
    return np.repeat(np.repeat(np.asarray(colours)[None], 16, 0), 16, 1)


def centres(image):
    return np.asarray(image)[8, 8::16]


def linear(codes):
    codes = np.asarray(codes) / 255
    return np.where(codes <= 0.04045, codes / 12.92, ((codes + 0.055) / 1.055) ** 2.4)


def assert_near(colours, expected, share=0.03):
    scale = np.abs(expected).max(axis=-1, keepdims=True)
    assert_allclose(colours / scale, expected / scale, atol=share)


def xmp(attributes):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        '<rdf:Description xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" '
        f'hdrgm:Version="1.0" {attributes}/></rdf:RDF></x:xmpmeta>'
    ).encode()


def phone_photo(codes, gains, **metadata):
    """As Android writes them: XMP, and a small grey gain map, here of 0 to 3 stops."""
    base = pillow_file(patches(np.uint8(codes)), "JPEG", quality=100, xmp=xmp(""), **metadata)
    limits = 'hdrgm:GainMapMin="0" hdrgm:GainMapMax="3" hdrgm:HDRCapacityMax="3"'
    gain_map = patches(np.uint8(gains))[::2, ::2]
    return base, pillow_file(gain_map, "JPEG", quality=100, xmp=xmp(limits))


@pytest.mark.parametrize(
    ("profile", "matrix"), [(None, np.eye(3)), (P3_PROFILE, P3_TO_REC709)], ids=["sRGB", "P3"]
)
def test_a_phone_photo_follows_the_gain_map_formula(profile, matrix):
    codes, gains = (
        [[255, 255, 255], [128, 128, 128], [220, 60, 40], [30, 200, 90]],
        [0, 255, 170, 85],
    )
    data = b"".join(phone_photo(codes, gains, icc_profile=profile, exif=camera_exif()))
    picture, notices = noticed(formats.read, data + b"the video of a motion photo")
    boost = 2 ** (3 * np.array(gains)[:, None] / 255)
    base = (np.array(codes) / 255) ** 2.2 if profile else linear(codes)
    expected = ((base + 1 / 64) * boost - 1 / 64) @ matrix.T  # the default offsets
    assert_near(centres(picture.pixels), expected, 0.015)
    assert (picture.exif, picture.icc_profile, picture.xmp) == (camera_exif(), None, None)
    assert "gain map was applied" in notices


@pytest.mark.parametrize(
    ("gamut", "matrix"), [(0, np.eye(3)), (1, P3_TO_REC709), (2, REC2020_TO_REC709)]
)
def test_files_of_libultrahdr_in_each_gamut_come_out_as_rec709(gamut, matrix):
    colours = np.float16([[1, 1, 1, 1], [3, 1, 0.7, 1], [1, 2, 0.8, 1]])
    data = imagecodecs.ultrahdr_encode(patches(colours), 100, gamut=gamut)
    assert_near(centres(noticed(formats.read, data)[0].pixels), colours[:, :3] @ matrix.T)


def test_our_file_gives_the_source_back_when_the_formula_is_applied_by_hand():
    data = written(patches(COLOURS), "ultrahdr")
    image = Image.open(io.BytesIO(data))
    red = ImageCms.ImageCmsProfile(io.BytesIO(image.info["icc_profile"])).profile.red_colorant
    assert_allclose(red[0], [0.5151, 0.2412, -0.0011], atol=1e-3)  # Display P3, adapted to D50
    base = linear(centres(image))
    image = Image.open(io.BytesIO(data[data.rindex(b"\xff\xd8\xff") :]))
    iso = next(body for _, body in image.applist if body.startswith(ISO_ID))[len(ISO_ID) :]
    assert iso[4] == 0x40  # one set of parameters, applied in the base's primaries
    fractions = np.array(struct.unpack(">14i", iso[5:]))
    _, headroom, low, high, gamma, sdr_offset, hdr_offset = fractions[::2] / fractions[1::2]
    stops = low + (high - low) * (centres(image) / 255) ** (1 / gamma)
    assert_near(((base + sdr_offset) * 2**stops - hdr_offset) @ P3_TO_REC709.T, COLOURS)
    assert headroom == pytest.approx(3, abs=0.01)  # a display of 8 times white shows it all


def test_exif_is_written_and_the_multi_picture_index_stays_right():
    data = written(Picture(patches(COLOURS), exif=camera_exif()), "ultrahdr")
    image = Image.open(io.BytesIO(data))
    assert image.getexif()[0x0112] == 6
    first, second = (entry["Size"] for entry in image._getmp()[0xB002])
    assert (data[first : first + 2], first + second) == (b"\xff\xd8", len(data))
    assert_near(centres(noticed(formats.read, data)[0].pixels), COLOURS)


def test_light_beyond_10000_nits_is_clipped_with_one_notice():
    data, notices = noticed(written, patches(np.float32([100, np.nan, 0.5])), "ultrahdr")
    assert notices == "256 NaN samples became 0, 256 samples above 49.26 were clipped"
    assert_allclose(
        centres(noticed(formats.read, data)[0].pixels)[:, 1], [49.26, 0, 0.5], 0.03, 1e-3
    )


def test_a_cut_file_is_never_passed_off_as_its_sdr_picture():
    data = written(patches(COLOURS), "ultrahdr")
    map_start = data.rindex(b"\xff\xd8")
    for length in {*range(200, len(data), 97), map_start + 1, len(data) - 1} - {map_start}:
        with pytest.raises(TruncatedError):
            formats.read(data[:length])
    # Nothing tells this cut from the work of a program that drops the map.
    assert "SDR picture only" in noticed(formats.read, data[:map_start])[1]


def test_a_photo_whose_gain_map_was_edited_away_gives_its_sdr_picture():
    picture, notices = noticed(formats.read, phone_photo([[9, 9, 9]], [0])[0])
    assert picture.pixels[0, 0].tolist() == [9, 9, 9]
    assert "SDR picture only" in notices


def test_any_size_is_written_and_no_extra_is_needed(monkeypatch):
    monkeypatch.setitem(sys.modules, "imagecodecs", None)
    for shape in (1, 1), (7, 9), (2, 9000):
        data = noticed(written, np.full(shape, 3, np.float32), "ultrahdr")[0]
        assert_allclose(noticed(formats.read, data)[0].pixels, 3, 0.02)
