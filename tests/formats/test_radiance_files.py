import subprocess

import imagecodecs
import numpy as np
import pytest
from format_samples import noise, noticed, radiance_file, written
from numpy.testing import assert_allclose, assert_array_equal

from resources import external, program
from xtcore import DecodeError, TruncatedError, UnsupportedError, formats

ORANGE = [128, 64, 32, 129]  # 1, 0.5, 0.25


def test_a_file_with_a_line_before_its_signature_agrees_with_imagecodecs():
    data = external("images/memorial.hdr").read_bytes()
    assert not data.startswith(b"#?")
    expected = imagecodecs.rgbe_decode(data[data.index(b"#?") :])
    assert_array_equal(formats.read(data).pixels, expected, strict=True)


@pytest.mark.parametrize(
    "header",
    [
        b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 1\n",
        b"#?RGBE\n\n-Y 1 +X 1\n",
        b"#?AUTOPANO\n# caf\xe9\nGAMMA=1\n\n-Y 1 +X 1\n",
        b"FORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 1\n",
        b"#?RADIANCE\r\nFORMAT=32-bit_rle_rgbe\r\nEXPOSURE=1\r\n\r\n-Y 1 +X 1\r\n",
        b"\xef\xbb\xbf#?RADIANCE \n\nFORMAT = 32-bit_rle_rgbe \n\n\n  -Y   1\t+X  1 \n",
        b"#?RADIANCE\nPRIMARIES= 0.6400 0.3300 0.2900 0.6000 0.1500 0.0600 0.3333 0.3333\n\n"
        b"-Y 1 +X 1\n",
        b"#?RADIANCE\nPRIMARIES=0 0 0 0 0 0 0 0\nEXPOSURE=0\n\n-Y 1 +X 1\n",
        b"#?RADIANCE\ninput.hdr:\n\tEXPOSURE=4\n\tFORMAT=32-bit_rle_xyze\n\n-Y 1 +X 1\n",
    ],
)
def test_headers_as_other_programs_write_them_give_the_same_pixels(header):
    assert formats.read(header + bytes(ORANGE)).pixels.tolist() == [[[1, 0.5, 0.25]]]


def test_flat_old_and_new_scanlines_can_be_mixed():
    flat = ORANGE * 299 + [255, 1, 1, 1]  # three ones that are no run, being out of step
    old = [*ORANGE, 1, 1, 1, 42, 1, 1, 1, 1, 0, 0, 128, 130]  # 42 + 256 repeats
    new = [2, 2, 1, 44]
    for value, last in zip(ORANGE, [9, 9, 9, 0], strict=True):
        new += [255, value, 255, value, 128 + 44, value, 2, value, last]
    pixels = formats.read(radiance_file(flat + old + new, "-Y 3 +X 300")).pixels
    assert (pixels[:, :299] == [1, 0.5, 0.25]).all()
    assert pixels[:, 299].tolist() == [[255 * 2**-135, 2**-135, 2**-135], [0, 0, 2], [0, 0, 0]]


@pytest.mark.parametrize(
    ("resolution", "order"),
    [
        ("-Y 2 +X 3", "123456"),
        ("-Y 2 -X 3", "321654"),
        ("+Y 2 +X 3", "456123"),
        ("+Y 2 -X 3", "654321"),
        ("+X 3 -Y 2", "142536"),
        ("+X 3 +Y 2", "415263"),
        ("-X 3 -Y 2", "362514"),
        ("-X 3 +Y 2", "635241"),
    ],
)
def test_all_eight_orientations_come_out_upright(resolution, order):
    body = [byte for digit in order for byte in (int(digit), 0, 0, 136)]
    pixels = formats.read(radiance_file(body, resolution)).pixels
    assert pixels[..., 0].tolist() == [[1, 2, 3], [4, 5, 6]]


def test_xyze_is_converted_to_rgb():
    data = radiance_file([0, 128, 0, 129], header="FORMAT=32-bit_rle_xyze\n")
    picture, notices = noticed(formats.read, data)
    assert_allclose(picture.pixels[0, 0], [-1.5372, 1.8758, -0.2040], atol=3e-4)  # IEC 61966-2-1
    assert "CIE XYZ" in notices


def test_stated_primaries_are_converted():
    header = "PRIMARIES= .708 .292 .17 .797 .131 .046 .3127 .329\n"
    picture, _ = noticed(formats.read, radiance_file([128, 0, 0, 129], header=header))
    assert_allclose(picture.pixels[0, 0], [1.6605, -0.1246, -0.0182], atol=1e-4)  # ITU-R BT.2407


def test_samples_are_divided_by_the_product_of_all_exposures_but_zero():
    header = "EXPOSURE=2\nEXPOSURE=0\nEXPOSURE= 4.0e+00\nCOLORCORR=1 1 0.5\n"
    picture, notices = noticed(formats.read, radiance_file(ORANGE, header=header))
    assert picture.pixels.tolist() == [[[1 / 8, 1 / 16, 1 / 16]]]
    assert "divided" in notices
    picture, notices = noticed(
        formats.read, radiance_file(ORANGE, header=header), keep_samples=True
    )
    assert picture.pixels.tolist() == [[[1, 0.5, 0.25]]]
    assert "not divided" in notices


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (radiance_file(ORANGE, header="EXPOSURE=-1\n"), DecodeError, "EXPOSURE of -1"),
        (radiance_file(ORANGE, header="EXPOSURE=1,5\n"), DecodeError, "EXPOSURE='1,5'"),
        (radiance_file(ORANGE, header="FORMAT=\x1bascii\n"), UnsupportedError, r"'\\x1bascii'"),
        (radiance_file(ORANGE, "-Y 1 +Y 1"), DecodeError, "no resolution line"),
        (radiance_file(ORANGE, "-Y 0 +X 1"), DecodeError, "1 x 0 pixels"),
        (radiance_file(ORANGE, "-Y 2 +X 1"), TruncatedError, "scanline 1 of 2"),
        (radiance_file([2, 2, 0, 9], "-Y 1 +X 8"), DecodeError, "9 pixels, not 8"),
        (radiance_file([2, 2, 0, 8, 137, 0], "-Y 1 +X 8"), DecodeError, "passes the end"),
        (radiance_file([1, 1, 1, 1]), DecodeError, "no pixel to repeat"),
        (radiance_file([*ORANGE, 1, 1, 1, 2], "-Y 1 +X 2"), DecodeError, "passes its scanline"),
    ],
)
def test_a_fault_is_named(data, error, message):
    with pytest.raises(error, match=message):
        formats.read(data)


@pytest.mark.parametrize(
    ("width", "is_coded"), [(7, False), (8, True), (32767, True), (32768, False)]
)
def test_output_is_top_down_without_exposure_and_coded_where_the_width_allows(width, is_coded):
    data = written(np.full((1, width, 3), [1, 0.5, 0.25], np.float32), "radiance")
    header = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X %d\n" % width
    assert data.startswith(header + (b"\2\2" + width.to_bytes(2, "big") if is_coded else b""))
    assert (data == header + bytes(ORANGE) * width) != is_coded
    assert (imagecodecs.rgbe_decode(data) == [1, 0.5, 0.25]).all()


@pytest.mark.parametrize("width", [8, 127, 128, 129, 1000])
def test_runs_and_literals_of_every_length_are_read_back_by_imagecodecs(width):
    random = np.random.default_rng(width)
    lengths = random.choice([1, 2, 3, 4, 5, 127, 128, 300], 6000, p=[0.93] + [0.01] * 7)
    samples = np.repeat(random.integers(128, 256, 6000), lengths).astype(np.float32)
    pixels = np.resize(samples, (3, 70, width)).transpose(1, 2, 0)
    assert_array_equal(imagecodecs.rgbe_decode(written(pixels, "radiance")), pixels)


def test_pfstools_reads_our_file_to_within_half_a_step(tmp_path):
    pixels = noise((6, 20, 3), np.float32) ** 4
    pixels[0, 0] = 0.9999  # its mantissa rounds up to the next exponent
    _, notices = noticed(formats.write, tmp_path / "a.hdr", pixels)
    assert "rounded" in notices
    stream = subprocess.check_output([program("pfsinrgbe", "pfstools"), "-q", tmp_path / "a.hdr"])
    subprocess.run([program("pfsoutpfm", "pfstools"), tmp_path / "a.pfm"], input=stream, check=True)
    error = np.abs(noticed(formats.read, tmp_path / "a.pfm")[0].pixels - pixels)
    assert (error <= pixels.max(axis=2, keepdims=True) / 254).all()


def test_samples_that_rgbe_cannot_hold_are_counted_in_one_notice():
    pixels = np.float32([[[np.nan, -1, 1], [-np.inf, 0, 0], [np.inf, 0, 0]]])
    data, notices = noticed(written, pixels, "radiance")
    assert list(data[-12:]) == [0, 0, 128, 129, 0, 0, 0, 0, 255, 0, 0, 255]
    assert notices == (
        "1 NaN samples became 0, 2 negative samples became 0, "
        "1 samples above 1.695e+38 were clipped"
    )
