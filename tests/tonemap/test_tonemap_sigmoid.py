"""Lin and Zhang's corrected curve, and the `soft` operator that is built on it."""

import numpy as np
import pytest

from paper_inputs import TEN_IMAGES, difference, expected, photograph
from xtcore import tonemap

every_image = pytest.mark.parametrize("name", TEN_IMAGES)


@every_image
def test_lin_zhang_is_the_papers_curve_stretched_to_all_levels(name):
    values = expected()["default_tmo"][name]
    coded = np.maximum(photograph(name), 0, dtype="f4") ** (1 / 2.2)
    curve = coded / (coded + values["A"] ** values["m"])
    wanted = 255 * (curve - values["f_min"]) / (values["f_max"] - values["f_min"])
    picture = tonemap.apply(photograph(name), "lin-zhang")
    assert (picture.min(), picture.max()) == (0, 255)
    assert difference(picture, wanted).max() < 0.6
    assert picture.mean() == pytest.approx(values["eq8_mean"], abs=0.02)


@pytest.mark.parametrize(("unit", "mean"), [(0.01, 145.5), (1, 79.1), (100, 34.7)])
def test_lin_zhang_depends_on_the_units(unit, mean):
    picture = tonemap.apply(photograph("memorial") * unit, "lin-zhang")
    assert picture.mean() == pytest.approx(mean, abs=0.1)


@every_image
@pytest.mark.parametrize("operator", ["default", "soft"])
def test_the_picture_does_not_depend_on_the_units(name, operator):
    hdr = photograph(name)[::2, ::2].astype("f4")
    picture = tonemap.apply(hdr, operator)
    for unit in (1e-3, 64, 1e4):
        assert difference(tonemap.apply(hdr * unit, operator), picture).max() <= 1
