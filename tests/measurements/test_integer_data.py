"""Signed samples and a sensor's counts come back as they were, and have a picture."""

import io

import libjpeg
import numpy as np
import pytest
import tifffile
from command_runs import fails, succeeds
from format_samples import noticed, written
from large_samples import cell_means
from synthetic import integers, psnr

import surgery
import xtcore
from xtcore import formats, metrics, tonemap

SLICE = (integers(12, 72, 100, 1).astype(np.int16) - 1024).astype(np.int16)
EXTREMES = np.random.default_rng(0).integers(-32768, 32768, (20, 30, 4)).astype(np.int16)
EXTREMES[0, :2] = [[-32768], [32767]]


@pytest.mark.parametrize(
    "image", [SLICE, SLICE.astype(">i2"), *(EXTREMES[..., :n] for n in (2, 3, 4))]
)
def test_signed_samples_come_back_and_other_decoders_get_them_with_an_offset(image, tmp_path):
    file = xtcore.open(xtcore.encode(image, lossless=True))
    assert file.dtype == file.info.dtype == file.decode().dtype == np.int16
    assert np.array_equal(file.decode(), image) and np.array_equal(file[3:9, 5], image[3:9, 5])
    assert np.array_equal(file.decode(dtype=np.float32), image)
    colour = np.atleast_3d(libjpeg.decode(tmp_path, file.data, bool(file.info.alpha))[0])
    assert np.array_equal(colour.astype(int) - 32768, np.atleast_3d(image)[..., : colour.shape[2]])
    assert surgery.payload_of(file.data, "xSMP") == b"\1\4" + bytes(10)
    with pytest.raises(ValueError, match="cannot hold the int16"):
        file.decode(dtype=np.uint16)


def test_signed_samples_have_a_depth_too():
    samples = SLICE - 1024
    file = xtcore.open(xtcore.encode(samples, lossless=True, bits=12))
    assert file.info.bits == 12 and np.array_equal(file.decode(), samples)
    assert np.array_equal(xtcore.decode(xtcore.transform(file.data, rotate=90)), np.rot90(samples))
    with pytest.raises(ValueError, match="-2049 does not fit in bits=12"):
        xtcore.encode(np.int16([[0, -2049]]), bits=12)


def test_errors_of_signed_samples_are_bounded_or_small():
    for image in SLICE, EXTREMES:
        assert abs(xtcore.decode(xtcore.encode(image, max_error=3)) - image.astype(int)).max() <= 3
    unsigned = (SLICE + 1024).astype(np.uint16)
    expected = psnr(unsigned, xtcore.decode(xtcore.encode(unsigned, bits=12)), 4095)
    assert psnr(SLICE, xtcore.decode(xtcore.encode(SLICE)), 4095) > expected - 2


def test_signed_samples_are_averaged_as_numbers():
    for overviews in False, True:
        found = xtcore.decode(xtcore.encode(SLICE, lossless=True, overviews=overviews), reduce=4)
        assert found.dtype == np.int16 and abs(found - cell_means(SLICE, 4)).max() <= 0.51
    assert xtcore.resize(np.int16([[-300, 100]]), (1, 1)).tolist() == [[-100]]
    small = xtcore.decode(xtcore.transform(xtcore.encode(SLICE, lossless=True), size=(50, 36)))
    assert abs(small - xtcore.resize(SLICE, (50, 36))).max() <= 1
    assert metrics.psnr(SLICE, SLICE + 1) == pytest.approx(20 * np.log10(65535))


@pytest.mark.parametrize(
    "counts",
    [integers(12, channels=1), integers(10) + 3000, SLICE, (SLICE // 40).astype("i2")],
    ids=["12 bits", "with a bias", "signed", "small and signed"],
)
@pytest.mark.parametrize("options", [{}, {"lossless": True}])
def test_the_picture_of_counts_is_stretched(counts, options):
    expected = (counts.astype(float) - counts.min()) * 255 / np.ptp(counts)
    assert psnr(expected, xtcore.open(xtcore.encode(counts, **options)).base(), 255) > 33
    assert abs(tonemap.apply(counts) - expected).max() <= 1


def test_missing_data_and_hot_pixels_do_not_flatten_the_picture():
    heights, counts = SLICE.copy(), integers(9, channels=1)
    heights[:9], counts[3, 3] = -32768, 16000
    for image in heights, counts:
        file = xtcore.open(xtcore.encode(image, lossless=True))
        assert np.ptp(file.base()[16:]) > 150 and np.array_equal(file.decode(), image)


@pytest.mark.parametrize("options", [{"colour_space": "sRGB"}, {"display_referred": True}])
def test_a_dark_photograph_is_not_stretched(options):
    data, notices = noticed(xtcore.encode, integers(12), **options)
    assert xtcore.open(data).base().max() < 20 and "nearly black" in notices


def tiff(samples):
    tifffile.imwrite(stream := io.BytesIO(), samples)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("stored", "read"),
    [("i2", "i2"), (">i2", "i2"), ("i4", "i2"), ("i8", "i2"), ("i1", "i2"), ("u4", "u2")],
)
def test_tiff_gives_its_integers_where_they_fit(stored, read):
    samples = (SLICE // 32 + 40 * (stored == "u4")).astype(stored)
    picture, notices = noticed(formats.read, tiff(samples))
    assert picture.pixels.dtype == read and np.array_equal(picture.pixels, samples)
    assert ("with the same values" in notices) == (not stored.endswith("i2"))


def test_each_format_keeps_signed_values_as_well_as_it_can():
    assert np.array_equal(tifffile.imread(io.BytesIO(written(SLICE, "tiff"))), SLICE)
    for format, samples, offset, words in [
        ("exr", SLICE, 0, "floats of the same values"),
        ("png", SLICE, 32768, "32768 was added"),
        ("png", abs(SLICE), 0, "unsigned, with the same values"),
    ]:
        data, notices = noticed(written, samples, format)
        assert words in notices
        assert np.array_equal(formats.read(data).pixels, samples.astype(int) + offset)


def test_the_command_takes_a_slice_there_and_back(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("in.tif", SLICE)
    assert (
        succeeds("encode in.tif a.jxt --lossless").err == succeeds("decode a.jxt out.tif").err == ""
    )
    assert tifffile.imread("out.tif").dtype == np.int16
    assert np.array_equal(tifffile.imread("out.tif"), SLICE)
    assert "16-bit signed integers" in succeeds("info a.jxt").out
    assert "identical" in succeeds("compare in.tif a.jxt --sheet sheet.png").out
    succeeds("tonemap a.jxt shown.png")
    assert np.ptp(formats.read("shown.png").pixels) == 255
    tifffile.imwrite("wide.tif", np.int32([[-5, 70000]]))
    assert "from -5 to 70000, which do not fit" in fails("encode wide.tif b.jxt")


@pytest.mark.parametrize("suffix", ["tif", "png"])
def test_counts_of_12_bits_can_be_written_back_unscaled(suffix, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("in.tif", counts := integers(12, channels=1))
    succeeds("encode in.tif a.jxt --lossless --bits 12")
    assert "unscaled" in succeeds(f"decode a.jxt back.{suffix} --bits 12").err
    assert np.array_equal(formats.read(f"back.{suffix}").pixels, counts)
    assert "cannot hold" in fails(f"decode a.jxt other.{suffix} --bits 10")
