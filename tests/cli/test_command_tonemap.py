import numpy as np
import pytest
import tifffile
from command_runs import codes, light, succeeds, write_exr
from PIL import Image

import xtcore
from xtcore import metrics, sheets, tonemap


def rendered(flags="", source="in.exr"):
    succeeds(f"tonemap {source} out.png --force {flags}")
    return np.asarray(Image.open("out.png"))


@pytest.mark.parametrize("name", tonemap.OPERATORS)
def test_each_operator_gives_the_picture_of_the_api_and_is_in_the_help(name):
    assert np.array_equal(rendered(f"--tonemap {name}"), tonemap.apply(light(), name))
    assert f"\n    {name}" in succeeds("tonemap --help").out


def test_parameters_and_depth_reach_the_operator():
    wanted = tonemap.apply(light(), "durand02", contrast=3, sigma_space=4)
    assert np.array_equal(rendered("-t durand02 -p contrast=3 -p sigma-space=4"), wanted)
    tifffile.imwrite("twelve.tif", codes(12))
    wanted = tonemap.apply(codes(12), "drago03", bits=12, bias=0.5)
    assert np.array_equal(rendered("--bits 12 -t drago03 -p bias=0.5", "twelve.tif"), wanted)


@pytest.mark.parametrize(
    ("flags", "form"), [("--hue-compensation", "paper"), ("--hue-form gamma", "gamma")]
)
def test_hue_compensation_lowers_the_hue_error(flags, form):
    before, after = (metrics.delta_c(light(), rendered(f), form=form) for f in ("", flags))
    assert after < before
    wanted = tonemap.compensate_hue(rendered(), light(), form=form)
    assert np.array_equal(rendered(flags), wanted)


def test_the_base_of_a_decoded_file_gains_structure():
    file = xtcore.open("in.jxt")
    assert np.array_equal(rendered("--ldr in.jxt", "in.jxt"), file.base())
    better = rendered("--ldr in.jxt --optimize-structure", "in.jxt")
    fidelity = metrics.structural_fidelity
    assert fidelity(light(), better) > fidelity(light(), file.base())
    wanted = tonemap.optimize_structure(file.base(), file.decode(), iterations=3, step=0.2)
    assert np.array_equal(rendered("--ldr in.jxt --iterations 3 --step 0.2", "in.jxt"), wanted)


def test_alpha_is_kept_and_a_jpg_is_plain():
    write_exr("alpha.exr", np.dstack([light(), np.full((40, 56), 0.2, np.float16)]))
    assert (rendered(source="alpha.exr")[..., 3] == 51).all()
    assert "alpha was left out" in succeeds("tonemap alpha.exr out.jpg").err
    assert not xtcore.open("out.jpg").info.is_xt


def test_the_sheet_has_the_picture_of_every_operator():
    shown = {colour for _, colour in Image.fromarray(rendered("--sheet")).getcolors(2**24)}
    for name in tonemap.OPERATORS:  # a small picture is enlarged without blending
        assert set(map(tuple, tonemap.apply(light(), name).reshape(-1, 3).tolist())) <= shown


def test_exposures_are_metered_to_middle_grey_whatever_the_units():
    for level in (1e-4, 300.0):
        tiles = sheets.exposures(np.full((2, 2), level), (-1, 0, 3))
        assert [(t.label, t.picture[0, 0]) for t in tiles] == [
            ("-1 EV", 85),  # 9 %, 18 % and white in sRGB
            ("0 EV", 118),
            ("+3 EV", 255),
        ]


def test_the_error_map_is_black_except_at_an_error():
    changed = light()
    changed[5, 50] *= 2
    lit = sheets.error_map(light(), changed).picture.any(axis=2)
    assert np.argwhere(lit).tolist() == [[5, 50]]


def test_exposure_changes_the_default_operators_result_or_says_that_it_cannot():
    succeeds("tonemap in.exr usual.png")
    assert succeeds("tonemap in.exr dark.png --exposure -2").err == ""
    succeeds("tonemap in.exr same.png -p exposure=-2")
    usual, dark, same = (np.asarray(Image.open(f"{n}.png")) for n in ("usual", "dark", "same"))
    assert dark.mean() < usual.mean() - 20
    assert np.array_equal(dark, same)
    assert (
        "--exposure has next to no effect"
        in succeeds("tonemap in.exr b.png -t soft --exposure 1").err
    )
