"""What every operator makes of unusual images, and what `apply` accepts."""

import inspect
import subprocess
import sys

import numpy as np
import pytest

from paper_inputs import difference, scene
from xtcore import tonemap

pytestmark = pytest.mark.filterwarnings("error")
every_operator = pytest.mark.parametrize("name", tonemap.OPERATORS)


@every_operator
@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", ">f4", "u1", "u2", ">u2"])
@pytest.mark.parametrize("grey", [False, True])
def test_a_ramp_runs_from_dark_to_bright(name, dtype, grey):
    image = scene()
    if np.dtype(dtype).kind == "u":
        image = (image / image.max()) ** (1 / 2.2) * np.iinfo(dtype).max
    image = (image[..., 1] if grey else image).astype(dtype)
    image.flags.writeable = False
    picture = tonemap.apply(image, name)
    assert (picture.dtype, picture.shape) == (np.uint8, image.shape)
    quarters = [part.mean() for part in np.split(picture, 4, axis=1)]
    assert quarters == sorted(quarters)
    assert quarters[-1] - quarters[0] > 80


@every_operator
@pytest.mark.parametrize("value", [0.0, -1.0, np.nan, np.uint16(0)])
def test_an_image_without_light_is_black(name, value):
    assert not tonemap.apply(np.full((9, 7, 3), value), name).any()


@every_operator
@pytest.mark.parametrize("value", [0.01, 1.0, 5e4, 1e30, np.uint16(30000)])
def test_a_constant_image_gives_a_constant_visible_picture(name, value):
    picture = tonemap.apply(np.full((21, 30, 3), value), name)
    assert picture.min() == picture.max() > 40


@every_operator
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2), (3, 7), (7, 6)])
def test_tiny_images_work(name, shape):
    picture = tonemap.apply(scene(*shape), name)
    assert picture.shape == (*shape, 3)
    assert picture.max() > 100


@every_operator
def test_nan_and_negatives_are_black_and_infinity_is_the_brightest_sample(name):
    clean, damaged = scene(), scene()
    damaged[3, :4] = np.array([np.nan, -np.inf, -2, np.inf])[:, None]
    clean[3, :4] = np.array([0, 0, 0, clean.max()])[:, None]
    picture = tonemap.apply(damaged, name)
    # The sigmoids leave infinite pixels out of their statistics.
    assert difference(picture, tonemap.apply(clean, name)).max() <= 2
    assert not picture[3, :3].any()


@every_operator
def test_one_lit_pixel_shows(name):
    image = np.zeros((120, 130, 3), "f4")
    image[5, 7] = 3
    picture = tonemap.apply(image, name)
    assert np.argwhere(picture.max(axis=2)).tolist() == [[5, 7]]


@every_operator
def test_the_whole_float_range_in_one_image_runs_from_dark_to_bright(name):
    image = np.tile(np.logspace(-44, 38, 200).astype("f4"), (12, 1))
    picture = tonemap.apply(image, name)
    assert picture[0, 0] < 40
    assert picture[0, -1] > 200


@pytest.mark.parametrize("name", [name for name in tonemap.OPERATORS if name != "lin-zhang"])
@pytest.mark.parametrize("unit", [1e-30, 1e-9, 1e12, 1e30])
def test_extreme_units_give_the_usual_picture(name, unit):
    assert difference(tonemap.apply(scene() * unit, name), tonemap.apply(scene(), name)).mean() < 3


@every_operator
def test_grey_gives_the_same_as_three_equal_channels(name):
    grey = scene()[..., 0]
    colour = tonemap.apply(np.dstack([grey] * 3), name)
    assert difference(colour, tonemap.apply(grey, name)[..., None]).max() <= 1


@every_operator
def test_twelve_bits_give_the_same_as_sixteen(name):
    codes = (scene() / scene().max()) ** (1 / 2.2)
    twelve = np.rint(codes * 4095).astype("u2")
    sixteen = np.rint(twelve / 4095 * 65535).astype("u2")
    picture = tonemap.apply(twelve, name, bits=12)
    assert difference(picture, tonemap.apply(sixteen, name)).mean() < 0.2


@every_operator
@pytest.mark.parametrize("channels", [1, 3])
def test_alpha_is_left_out(name, channels):
    colour = scene()[..., :channels]
    picture = tonemap.apply(np.dstack([colour, np.full((48, 64), 1e4, "f4")]), name)
    assert np.array_equal(picture, tonemap.apply(colour.squeeze(), name))


PARAMETERS = [
    (name, parameter)
    for name, operator in tonemap.OPERATORS.items()
    for parameter in list(inspect.signature(operator).parameters.values())[2:]
    if not isinstance(parameter.default, bool)
]


@pytest.mark.parametrize(("name", "parameter"), PARAMETERS, ids=str)
def test_each_parameter_has_an_effect_and_is_checked(name, parameter):
    def run(value):
        return tonemap.apply(scene(), name, **{parameter.name: value})

    other = 1000 * parameter.default if parameter.name == "delta" else (parameter.default or 2) / 2
    assert not np.array_equal(run(other), run(parameter.default))
    for wrong, error in [(-100, ValueError), (np.nan, ValueError), ("1", TypeError)]:
        with pytest.raises(error, match=parameter.name):
            run(wrong)


def test_a_function_gets_a_clean_copy_and_its_parameters():
    def clip(image, gain):
        image *= gain
        return image.astype(np.uint8)

    image = np.array([[[np.nan, 2, -1, 9], [np.inf, 5, 1, 9]]], "f2")
    assert tonemap.apply(image, clip, gain=10).tolist() == [[[0, 20, 0], [50, 50, 10]]]
    assert image[0, 0, 1] == 2


def test_a_function_gets_integers_as_they_are_and_bits_only_if_it_asks():
    image = np.array([[4095, 16]], "u2")
    for function in (
        lambda codes: (codes >> 4).astype("u1"),
        lambda codes, bits: (codes >> bits - 8).astype("u1"),
    ):
        assert tonemap.apply(image, function, bits=12).tolist() == [[255, 1]]


def test_an_entry_in_the_table_adds_an_operator(monkeypatch):
    monkeypatch.setitem(tonemap.OPERATORS, "mask", lambda image: (image > 1).astype("u1"))
    assert tonemap.apply([[0.5, 2.0]], "mask").tolist() == [[0, 1]]


@pytest.mark.parametrize(
    ("image", "name", "options", "error", "message"),
    [
        (scene(), "drago", {}, ValueError, "unknown tone mapper 'drago'.*drago03"),
        (scene(), None, {}, TypeError, "a name or a function"),
        (scene(), "drago03", {"key": 1}, TypeError, "'key'.*its parameters are: bias"),
        (scene(), "gamma", {"bits": 12}, ValueError, "bits is for integer samples"),
        (scene(), lambda image: image, {}, TypeError, "result must be .*uint8.*float32"),
        (scene(), lambda image: None, {}, TypeError, "result must be .*uint8"),
        (scene(), lambda image: image[1:].astype("u1"), {}, ValueError, r"\(47, 64, 3\)"),
        (np.ones((4, 4), "i4"), "gamma", {}, TypeError, "not int32"),
        (np.ones((4, 4), "u2"), "gamma", {"bits": 17}, ValueError, "9 to 16"),
        (np.ones((4, 4), "u1"), "gamma", {"bits": 12}, ValueError, "8 for uint8"),
        (np.full((4, 4), 1024, "u2"), "gamma", {"bits": 10}, ValueError, "1024 does not fit"),
        (np.ones((0, 4)), "gamma", {}, ValueError, "not empty"),
        (np.ones(4), "gamma", {}, ValueError, r"shape is \(4,\)"),
        (np.ones((3, 4, 5)), "gamma", {}, ValueError, r"shape is \(3, 4, 5\)"),
    ],
)
def test_wrong_arguments_are_named(image, name, options, error, message):
    with pytest.raises(error, match=message):
        tonemap.apply(image, name, **options)


def test_the_default_operator_does_not_load_scipy():
    code = (
        "import sys, numpy, xtcore.metrics, xtcore.tonemap;"
        "xtcore.tonemap.apply(numpy.ones((4, 4, 3)));"
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("name", tonemap.OPERATORS)
def test_an_operator_called_directly_leaves_out_alpha(name):
    image = np.random.default_rng(0).random((16, 16, 4), "f4")
    assert np.array_equal(tonemap.OPERATORS[name](image), tonemap.apply(image[..., :3], name))
