"""Legacy JPEG-HDR, against synthetic scenes that its own library coded and decoded."""

import io

import imageio.v3 as iio
import numpy as np
import pytest
from command_runs import succeeds
from PIL import Image
from plugin_samples import assert_same, saved

import surgery
import xtcore
from resources import ROOT, external
from xtcore import DecodeError, formats

KEPT = ROOT / "tests" / "data" / "jpeg-hdr"
NAMES = "full_q90 full_q98_gamut_s2n post_q45 post_q60_alpha_beta post_q90_beta "
NAMES += "pre_q30 pre_q85_alpha pre_q94_continued"
SAMPLE = (KEPT / "post_q60_alpha_beta.jpg").read_bytes()


def path_of(name):
    return KEPT / name if (KEPT / name).exists() else external(f"jpeg-hdr/{name}")


@pytest.mark.parametrize("name", NAMES.split())
def test_it_decodes_as_in_its_library(name):
    light, expected = xtcore.read(path_of(f"{name}.jpg")), np.load(path_of(f"{name}.npz"))["image"]
    errors = np.abs(light - expected).max(axis=2) / np.abs(expected).max(axis=2).clip(1e-6)
    assert np.median(errors) < 0.001
    assert np.percentile(errors, 99) < 0.06  # the library adds noise as it enlarges the ratios


def test_every_way_in_gives_the_light_and_other_programs_still_get_a_jpeg(tmp_path):
    (tmp_path / "a.jpg").write_bytes(SAMPLE)
    light = xtcore.decode(SAMPLE)
    image = Image.open(io.BytesIO(SAMPLE))
    assert (image.format, iio.imread("a.jpg").dtype) == ("JPEG", np.uint8)
    succeeds("decode a.jpg a.exr")
    for other in image.hdr(), iio.imread("a.jpg", plugin="JXT"), formats.read("a.exr").pixels:
        assert_same(other, light)
    assert_same(
        xtcore.decode(SAMPLE, region=(3, 5, 20, 9), dtype="f2"), np.float16(light[5:9, 3:20])
    )
    assert "legacy JPEG-HDR" in succeeds("info a.jpg").out
    assert_same(xtcore.decode(xtcore.replace_metadata(SAMPLE, comment="a")), light)
    recoded = xtcore.open(saved(image))
    assert (recoded.info.is_xt, recoded.info.dtype) == (True, np.float32)


def test_the_calibration_is_reported():
    data = SAMPLE.replace(b"s2n=0.000000e+00", b"s2n=1.790000e+02")
    assert (xtcore.open(SAMPLE).info.nits, xtcore.open(data).info.nits) == (None, 179)
    assert_same(xtcore.decode(data), xtcore.decode(SAMPLE))
    with pytest.warns(xtcore.XTWarning, match="179 cd/m²"):
        formats.read(data)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"ver=11", b"ver=20", "version 2.0"),
        (b"ln0=", b"ln9=", "does not give"),
        (b"ln1=", b"ln1=-", "JPEG-HDR"),
        (b"alp=", b"alp=-", "JPEG-HDR"),
        (b"~\0\xff\xd8", b"~\0\0\0", "ratios: not a JPEG"),
    ],
)
def test_a_damaged_file_is_never_passed_off_as_its_base(old, new, message):
    def changed(part):
        payload = part[4:].replace(old, new, 1)
        return part[:2] + (len(payload) + 2).to_bytes(2, "big") + payload

    data = surgery.rebuild(
        [(m, changed(p) if m == 0xEB else p) for m, p in surgery.segments(SAMPLE)]
    )
    with pytest.raises(DecodeError, match=message):
        xtcore.decode(data)
    assert xtcore.open(data).base().dtype == np.uint8


def test_a_missing_segment_or_a_cut_is_an_error():
    with pytest.raises(xtcore.TruncatedError):
        xtcore.decode(SAMPLE[:-50])
    parts = surgery.segments(path_of("pre_q94_continued.jpg").read_bytes())
    with pytest.raises(xtcore.TruncatedError, match="JPEG-HDR"):
        xtcore.decode(surgery.rebuild([part for part in parts if b"HDR_RI ext=1" not in part[1]]))
