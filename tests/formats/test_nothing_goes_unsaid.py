"""The right part of a file is read, and whatever is not carried is named."""

import hashlib
import io
import re
import struct

import numpy as np
import pytest
import tifffile
from command_runs import succeeds
from format_samples import noise, noticed, pillow_file, tiff_file, written
from numpy.testing import assert_array_equal
from photographs import RATING, SDR, VIDEO, jpeg, motion_photo, packet, segment, with_index
from PIL import Image, PngImagePlugin
from synthetic import scene

import surgery
import xtcore
from xtcore import UnsupportedError, formats

PREVIEW, FULL = noise((12, 16, 3), np.uint8), noise((48, 64), np.uint16)


def converted(data, format="jxt", **options):
    notices = noticed(formats.convert, data, stream := io.BytesIO(), format=format, **options)[1]
    return stream.getvalue(), notices


def with_preview(tags=(), subifds=1, **options):
    with tifffile.TiffWriter(stream := io.BytesIO()) as file:
        file.write(PREVIEW, subfiletype=1, subifds=subifds, metadata=None, extratags=tags)
        file.write(FULL, metadata=None, **options)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (with_preview([(50706, 1, 4, b"\1\4\0\0", True)], photometric=32803), "DNG"),
        (with_preview([(271, 2, 0, "NIKON CORPORATION", True)], photometric=32803), "Nikon NEF"),
        (with_preview(subifds=None, photometric=32803), "TIFF/EP"),
        (b"II*\0\x10\0\0\0CR\2\0" + bytes(99), "Canon CR2"),
        (b"\0\0\0\x18ftypcrx " + bytes(99), "Canon CR3"),
        (b"FUJIFILMCCD-RAW 0201" + jpeg(SDR), "Fujifilm RAF"),
        (b"IIRO" + bytes(99), "Olympus ORF"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_raw_file_is_refused_by_name(data, name):
    with pytest.raises(UnsupportedError, match=rf"raw file \({name}\)"):
        converted(data, lossless=True)


@pytest.mark.parametrize("subifds", [1, None])
def test_a_tiff_gives_its_full_picture_and_not_the_preview(subifds):
    assert_array_equal(formats.read(with_preview(subifds=subifds)).pixels, FULL)


BANDS = noise((8, 8, 6), np.uint16)


@pytest.mark.parametrize(
    "data",
    [
        tiff_file(BANDS, photometric="minisblack", planarconfig="contig"),
        tiff_file(BANDS.T, photometric="minisblack", planarconfig="separate"),
        tiff_file(BANDS.T, photometric="minisblack"),
        tiff_file(BANDS[..., :4], photometric="rgb", extrasamples=["unspecified"]),
        tiff_file(BANDS[..., :4], photometric="separated"),
        tiff_file(BANDS.T, imagej=True, truncate=True),
    ],
    ids=["interleaved", "planes", "pages", "infrared", "CMYK", "ImageJ"],
)
def test_lossless_conversion_drops_no_band(data):
    with pytest.raises(UnsupportedError, match="lossless coding"):
        converted(data, lossless=True)
    assert converted(data)[1]


def test_one_page_can_be_chosen():
    data = tiff_file(BANDS.T, photometric="minisblack")
    assert_array_equal(xtcore.decode(converted(data, lossless=True, part=4)[0]), BANDS.T[4])


def test_a_sparse_tiff_has_zeros_for_its_missing_tiles():
    tiles = iter([FULL[:16, :16], None])
    data = tiff_file(tiles, shape=(16, 32), dtype="u2", tile=(16, 16), compression="zlib")
    assert_array_equal(formats.read(data).pixels, np.pad(FULL[:16, :16], [(0, 0), (0, 16)]))


def png_with_text(**texts):
    info = PngImagePlugin.PngInfo()
    for key, text in texts.items():
        info.add_text(key, text)
    return pillow_file(SDR, "PNG", pnginfo=info, dpi=(300, 300))


@pytest.mark.parametrize(
    ("data", "lost"),
    [
        (motion_photo(), "the motion photo's video"),
        (jpeg(SDR) + b"a maker's trailer", "17 bytes after the picture"),
        (with_index(jpeg(SDR), jpeg(SDR)), "the second picture"),
        (jpeg(SDR, segment(0xED, b"Photoshop 3.0\08BIM")), "the IPTC and Photoshop data"),
        (jpeg(SDR, segment(0xE1, b"FLIR\0thermal")), "a maker's own data in APP1"),
        (png_with_text(Author="A", Software="B"), "the text chunks 'Author'"),
        (tiff_file(SDR, extratags=[(33550, 12, 3, (1, 1, 0), True)]), "the GeoTIFF tags"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_left_out_is_named_and_nothing_points_at_it(data, lost):
    """JPEG XT keeps IPTC data, and without a quality it keeps all that a JPEG has."""
    result, notices = converted(data, "png") if "IPTC" in lost else converted(data, quality=85)
    assert notices == f"left out {lost}"
    assert not re.search(rb"MotionPhoto|Container|MPF\0", result)
    assert VIDEO not in result


def test_the_comment_and_the_resolution_are_carried_or_named():
    data = png_with_text(Comment="café")
    for format in "jxt", "jpeg", "png":
        data, notices = converted(data, format)
        info = Image.open(io.BytesIO(data)).info
        assert (info.get("Comment") or info["comment"].decode(), notices) == ("café", "")
        assert info["dpi"] == pytest.approx((300, 300), abs=0.01)
    assert Image.open(io.BytesIO(converted(data, "tiff")[0])).info["dpi"] == (300, 300)
    assert "left out the comment and resolution" in converted(data, "bmp")[1]


LONG = 'xmlns:d="urn:example:depth" d:Data="%s" ' % ("0123456789" * 15000)
NOTE = 'xmlns:xmpNote="http://ns.adobe.com/xmp/note/" xmpNote:HasExtendedXMP="%s"'
EXTENSION_ID = b"http://ns.adobe.com/xmp/extension/\0"


def extended_photo(kept=np.s_[::-1]):
    whole = packet(LONG)
    digest = hashlib.md5(whole).hexdigest().upper()
    pieces = [
        segment(
            0xE1,
            EXTENSION_ID
            + struct.pack(">32sII", digest.encode(), len(whole), at)
            + whole[at:][:60000],
        )
        for at in range(0, len(whole), 60000)
    ]
    return jpeg(SDR, *pieces[kept], xmp=packet(RATING + NOTE % digest))


def test_extended_xmp_is_read_as_one_packet():
    for xmp in xtcore.open(extended_photo()).info.xmp, formats.read(extended_photo()).xmp:
        assert LONG.encode() in xmp
        assert b'Rating="5"' in xmp
        assert b"HasExtendedXMP" not in xmp


@pytest.mark.parametrize("options", [{}, {"gain_map": True}])
def test_a_long_packet_is_written_as_the_specification_says(options):
    data = xtcore.encode(scene(), xmp=packet(LONG + RATING), **options)
    payloads = [part[4:] for marker, part in surgery.segments(data) if marker == 0xE1]
    pieces = [part.removeprefix(EXTENSION_ID) for part in payloads[1:]]
    whole = b"".join(piece[40:] for piece in pieces)
    digest = hashlib.md5(whole).hexdigest().upper().encode()
    assert b'HasExtendedXMP="%b"' % digest in payloads[0]
    assert b"Rating" in payloads[0]
    assert (b' hdrgm:Version="' in payloads[0]) == bool(options)
    assert b"0123456789" * 15000 in whole
    places = [(digest, len(whole), 65400 * number) for number in range(3)]
    assert [struct.unpack(">32sII", piece[:40]) for piece in pieces] == places


def test_an_incomplete_extension_is_named_and_no_longer_announced():
    data, notices = converted(extended_photo(np.s_[1:]), quality=85)
    assert "extended XMP" in notices
    assert b"Rating" in data
    assert b"HasExtendedXMP" not in data
    dangling = packet(RATING + NOTE % "0")
    assert "extended part" in noticed(xtcore.encode, SDR, xmp=dangling)[1]
    assert b"0123456789" in written(formats.read(extended_photo()), "png")


def test_info_describes_whatever_encode_reads(tmp_path):
    cmyk = pillow_file(Image.new("CMYK", (16, 9)), "JPEG")
    for data in (
        cmyk,
        tiff_file(noise((9, 16, 6), np.float64), photometric=1, planarconfig="contig"),
    ):
        (tmp_path / "a").write_bytes(data)
        assert "16 x 9" in succeeds("info", tmp_path / "a").out
