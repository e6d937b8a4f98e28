import struct
import subprocess

import numpy as np
import pytest
from format_samples import noise, noticed, png_pixels, written
from numpy.testing import assert_allclose, assert_array_equal

from resources import program
from xtcore import DecodeError, TruncatedError, formats
from xtcore.formats import Picture

COLUMN = b"Pf\n1 2\n-1.0\n" + struct.pack("<2f", 1, 2)


def test_pfm_has_the_bottom_row_first_unless_told_otherwise():
    assert formats.read(COLUMN).pixels.tolist() == [[2], [1]]
    assert formats.read(COLUMN, pfm_rows="top-first").pixels.tolist() == [[1], [2]]
    assert written(np.float32([[2], [1]]), "pfm") == COLUMN
    assert written(np.float16([[1], [2]]), "pfm", pfm_rows="top-first") == COLUMN


def test_pfstools_takes_our_pfm_the_same_way_up(tmp_path):
    pixels = noise((5, 7, 3), np.float32) + 1
    formats.write(tmp_path / "a.pfm", pixels)
    stream = subprocess.check_output([program("pfsinpfm", "pfstools"), tmp_path / "a.pfm"])
    top_down_xyz = np.frombuffer(stream[-pixels.nbytes :], "<f4").reshape(3, 5, 7)
    assert_allclose(top_down_xyz[1], pixels @ [0.2126, 0.7152, 0.0722], rtol=1e-3)


@pytest.mark.parametrize(
    ("header", "order"),
    [
        (b"PF\n1 1\n-1.0\n", "<"),
        (b"PF\n1\n1\n1.000000\n", ">"),
        (b"PF 1 1 -1 ", "<"),
        (b"PF\r\n# made by hand\r\n1  1 \r\n-1.0e0 \r\n", "<"),
    ],
)
def test_pfm_headers_may_have_either_byte_order_and_any_layout(header, order):
    pixels = formats.read(header + struct.pack(order + "3f", 1, -2, 0.5)).pixels
    assert_array_equal(pixels, np.float32([[[1, -2, 0.5]]]), strict=True)


def test_a_pfm_scale_is_reported_and_not_applied():
    picture, notices = noticed(formats.read, COLUMN.replace(b"-1.0", b"-2.5"))
    assert picture.pixels.tolist() == [[2], [1]]
    assert notices == "the PFM scale of 2.5 was not applied"


@pytest.mark.parametrize(("maxval", "bits"), [(1023, 10), (4095, 12), (65535, 16)])
def test_pnm_keeps_its_depth_and_is_written_back_with_the_same_maxval(maxval, bits):
    data = b"P6\n1 1\n%d\n" % maxval + struct.pack(">3H", 0, 258, maxval)
    picture = formats.read(data)
    assert (picture.bits, picture.pixels.tolist()) == (bits, [[[0, 258, maxval]]])
    assert written(picture, "pnm") == data


@pytest.mark.parametrize("format", ["png", "tiff"])
def test_ten_bits_are_scaled_to_the_full_range_for_png_and_tiff(format):
    data, notices = noticed(written, Picture(np.uint16([[0, 341, 1023]]), bits=10), format)
    pixels = png_pixels(data) if format == "png" else formats.read(data).pixels
    assert pixels.ravel().tolist() == [0, 21845, 65535]
    assert notices == "10-bit samples were scaled to 16 bits"


@pytest.mark.parametrize(
    ("data", "expected"),
    [(b"P2 3 1 15 0 5 15", [0, 85, 255]), (b"P2 2 1 600 200 600", [341, 1023])],
)
def test_an_odd_maxval_is_scaled_to_the_next_depth(data, expected):
    picture, notices = noticed(formats.read, data)
    assert picture.pixels.tolist() == [expected]
    assert "scaled" in notices


@pytest.mark.parametrize("raster", [b"abcd", b"\n\n c", b"\r\n#\n", b"#  \n"])
@pytest.mark.parametrize(
    "header",
    [
        b"P5\n2 2\n255\n",
        b"P5 2 2 255 ",
        b"P5\r2 2\r255\r",
        b"P5\r\n2 2\r\n255\r\n",
        b"P5\n2 2\n255\r\n",
        b"P5# 9 9\n\n  2\t# caf\xe9\n2\n#\n255  \n",
        b"P5\n2 2\n255# last\n",
    ],
)
def test_untidy_headers_work_even_before_samples_that_look_like_white_space(header, raster):
    assert formats.read(header + raster).pixels.tobytes() == raster


def test_blank_lines_may_precede_or_follow_the_raster():
    assert formats.read(b"P5\n2 1\n255\n\n# note\nab").pixels.tobytes() == b"ab"
    assert formats.read(b"P5\n2 1\n255\n\nb\n").pixels.tobytes() == b"\nb"


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"P1\n3 2\n1 0 1\n001", [[0, 255, 0], [255, 255, 0]]),
        (b"P4\n3 2\n\xbf\x20", [[0, 255, 0], [255, 255, 0]]),
        (b"P2\r\n2 1\r\n255\r\n 7 # dark\r\n200\r\n", [[7, 200]]),
        (b"P3 1 1 65535 1 2 65535", [[[1, 2, 65535]]]),
    ],
)
def test_bitmaps_and_plain_files_are_read(data, expected):
    assert formats.read(data).pixels.tolist() == expected


def test_further_images_are_reported():
    assert "12 bytes after the first" in noticed(formats.read, b"P5 1 1 255 a" * 2)[1]


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (b"P5\n2 2", TruncatedError, "within its header"),
        (b"P5\n2 2\n255\nabc", TruncatedError, "3 of its raster's 4 bytes"),
        (b"P5\r\n2 2\r\n255\r\nabc", TruncatedError, "3 of its raster's 4 bytes"),
        (b"P2 2 1 255 7", TruncatedError, "1 of its raster's 2 samples"),
        (b"P2 1 1 255 \n", TruncatedError, "0 of its raster's 1 samples"),
        (b"P2 1 1 255 -7", DecodeError, "holds '-'"),
        (b"P1 1 1 2", DecodeError, "holds '2'"),
        (b"P5 -1 1 255 a", DecodeError, "width is '-1'"),
        (b"P5 1 1 65536 ab", DecodeError, "maxval 65536"),
        (b"P5 1 1 1023 \4\0", DecodeError, "1024 exceeds"),
        (b"Pf 1 1 nan abcd", DecodeError, "scale 'nan'"),
    ],
)
def test_a_fault_is_named(data, error, message):
    with pytest.raises(error, match=message):
        formats.read(data)
