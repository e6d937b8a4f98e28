"""An option that cannot change the result is reported."""

import io

import numpy as np
import pytest
from synthetic import integers, scene

import xtcore
from xtcore import XTWarning, formats


@pytest.mark.parametrize(
    ("image", "others", "name", "values"),
    [
        (integers(8), {"base_quality": 60}, "quality", (10, 95)),
        (scene(), {"base_quality": 60, "residual_quality": 70}, "quality", (10, 95)),
        (
            scene(),
            {"base_quality": 60, "residual_quality": 70, "profile": "A"},
            "quality",
            (10, 95),
        ),
        (scene(), {"base_quality": 60, "profile": "D"}, "quality", (10, 95)),
        (scene(), {"lossless": True}, "quality", (10, 95)),
        (scene(), {"lossless": True}, "tune", ("psnr",)),
        (integers(8), {}, "tune", ("psnr",)),
        (scene(), {"max_error": 2}, "quality", (10, 95)),
        (integers(8), {"progressive": False}, "effort", (1, 3)),
        (scene(channels=1), {}, "subsampling", ("4:2:0", "4:2:2")),
        (scene(channels=1), {}, "hue_compensation", ("paper", "gamma")),
        (scene(), {}, "alpha_quality", (10, 95)),
        (scene(), {}, "alpha", ("premultiplied", 0.5)),
    ],
)
def test_an_encoder_option_without_effect_warns(image, others, name, values):
    results = set()
    for value in values:
        with pytest.warns(XTWarning, match=f"^{name}=.* has no effect") as caught:
            results.add(xtcore.encode(image, **others, **{name: value}))
        assert caught[0].filename == __file__
    results.add(xtcore.encode(image, **others))
    assert len(results) == 1


@pytest.mark.parametrize("format", ["webp", "png", "tiff", "bmp", "pnm"])
@pytest.mark.parametrize("option", [{"quality": 10}, {"pfm_rows": "top-first"}])
def test_a_writing_option_of_another_format_warns(format, option):
    with pytest.warns(XTWarning, match="has no effect"):
        formats.write(io.BytesIO(), integers(8), format=format, **option)


@pytest.mark.parametrize(
    "option",
    [{"part": 0}, {"layer": "Z"}, {"window": "data"}, {"pfm_rows": "top-first"}, {"half": True}],
)
def test_a_reading_option_of_another_format_warns(option):
    with pytest.warns(XTWarning, match="has no effect"):
        formats.read(b"P5 1 1 255 x", **option)


def test_the_row_order_of_a_conversion_needs_only_one_pfm(tmp_path):
    formats.write(tmp_path / "a.exr", image := scene().astype(np.float32))
    formats.convert(tmp_path / "a.exr", tmp_path / "b.pfm", pfm_rows="top-first")
    formats.convert(tmp_path / "b.pfm", tmp_path / "c.exr", pfm_rows="top-first")
    assert np.array_equal(formats.read(tmp_path / "c.exr").pixels, image)
