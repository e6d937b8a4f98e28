"""What the reader hands to napari, and what napari's real window shows of that."""

import importlib.util
import json
from pathlib import Path

import numpy as np
import pytest
from data_samples import numbers
from numpy.testing import assert_allclose, assert_array_equal
from synthetic import integers

import xtcore
from fresh_python import run_python
from resources import missing, program
from xtcore_plugins.napari import get_reader, levels, read

COUNTS = numbers("counts")


def slices(image, count=11, folder="."):
    Path(folder).mkdir(exist_ok=True)
    names = [f"{folder}/z{z}.jxt" for z in range(count)]
    for z, name in enumerate(names):
        xtcore.write(name, image + z, lossless=True)
    return names


@pytest.mark.parametrize("url", ["https://example.org/a.jxt", "s3://b/a.jxt", "file:///a.jxt"])
def test_no_url_is_claimed(url):
    assert get_reader(url) is None and get_reader(["a.jxt", url]) is None
    assert get_reader("C://scans/a.jxt") is get_reader(["a.jxt", "b.JXT"]) is read


@pytest.mark.parametrize("image", [COUNTS, integers(8) // 2, numbers("CT")])
def test_slices_and_their_folder_open_as_one_stack(image):
    names = slices(image, folder="scan")
    assert get_reader("scan") is read and get_reader(".") is None
    for given in names, "scan":
        ((stack, settings, _),) = read(given)
        assert (settings["name"], settings["rgb"]) == ("z", image.ndim == 3)
        assert_array_equal(stack, [image + z for z in range(11)])


def test_a_stack_of_large_slices_has_several_sizes(monkeypatch):
    monkeypatch.setattr(levels, "_MULTISCALE_PIXELS", COUNTS.size)
    monkeypatch.setattr(levels, "_BLOCK_SIDE", 32)
    names = slices(COUNTS, 3)
    ((stacks, settings, _),) = read(names)
    assert settings["multiscale"]
    assert_array_equal(stacks[0][2, 5:40, 9:50], COUNTS[5:40, 9:50] + 2)
    assert_array_equal(stacks[1][1], xtcore.read(names[1], reduce=2))


def test_the_limits_of_a_stack_fit_a_signal_that_only_some_slices_have():
    for z in range(9):
        xtcore.write(f"z{z}.jxt", COUNTS * (z in (2, 3, 6)), lossless=True)
    assert_allclose(read(".")[0][1]["contrast_limits"], (0, COUNTS.max()), 0, 100)


def test_files_that_make_no_stack_open_side_by_side():
    xtcore.write("other.jxt", COUNTS[:9])
    with pytest.warns(xtcore.XTWarning, match="not stacked"):
        layers = read([*slices(COUNTS, 1), "other.jxt"])
    assert [each["name"] for _, each, _ in layers if each.get("visible", True)] == ["z0", "other"]


@pytest.mark.parametrize(
    ("kind", "outlier", "options"),
    [
        ("counts", 65535, {"lossless": True}),
        ("CT", -32768, {"lossless": True}),
        ("labels", 255, {"colour_space": "data"}),
        ("sea floor", np.nan, {"colour_space": "data"}),
        ("sea floor", -6e4, {"lossless": True}),
        ("vectors", np.inf, {"colour_space": "data"}),
    ],
)
def test_the_contrast_limits_are_those_of_the_usual_numbers(kind, outlier, options):
    image = numbers(kind)
    low, high = float(image.min()), float(image.max())
    image[5, 5] = outlier
    xtcore.write("a.jxt", image, **options)
    settings = read("a.jxt")[-1][1]
    assert_allclose(settings["contrast_limits"], (low, high), 0, 0.06 * (high - low))
    assert "gamma" not in settings


@pytest.mark.parametrize("channels", [2, 4])
def test_the_last_channel_of_data_is_a_layer_with_its_own_numbers(channels):
    xtcore.write("a.jxt", image := numbers("vectors", channels), colour_space="data")
    *_, (last, settings, _), (others, _, _) = read("a.jxt")
    assert settings["name"] == f"a channel {channels}"
    assert_array_equal(np.dstack([others, last]), image)


WINDOW = """
import json, sys
import napari, numpy as np

viewer = napari.Viewer()
shown = {}
for name, paths in json.loads(sys.argv[1]).items():
    viewer.layers.clear()
    blue = np.full((40, 60, 3), (0, 0, 200), np.uint8)
    viewer.add_image(blue, rgb=True)
    viewer.open(paths, plugin="xtcore", stack=len(paths) > 1)
    if len(paths) > 1:
        viewer.dims.set_current_step(0, len(paths) - 1)
    picture = viewer.export_figure(flash=False)
    height, width = picture.shape[:2]
    shown[name] = picture[height // 2, [width // 6, width // 2, 5 * width // 6], :3].tolist()
viewer.close()
print(json.dumps(shown))
"""


def in_thirds(left, middle, right, dtype):
    return np.array([[left, middle, right]], dtype).repeat(40, 0).repeat(20, 1)


def grey_with_alpha(bits, dtype, offset=0):
    top = 2**bits - 1
    pixels = [(top // 2,) * 3 + (alpha,) for alpha in (top, top // 2, 0)]
    return in_thirds(*np.subtract(pixels, offset), dtype)


@pytest.mark.slow
def test_naparis_window_shows_each_kind_over_a_blue_layer():
    if not importlib.util.find_spec("napari"):
        missing("needs the extra `napari`")
    half_covered = [(127, 127, 127), (64, 64, 164), (0, 0, 200)]
    ramp = [(0, 0, 0), (127, 127, 127), (255, 255, 255)]
    cases = {
        f"{bits} bits": (
            [grey_with_alpha(bits, "u2")],
            {"bits": bits, "colour_space": "sRGB"},
            half_covered,
        )
        for bits in (10, 12, 16)
    }
    cases["premultiplied"] = (
        [in_thirds((200, 0, 0, 255), (100, 0, 0, 128), (200, 0, 0, 0), "u1")],
        {"alpha": "premultiplied"},
        [(200, 0, 0), (100, 0, 100), (200, 0, 200)],
    )
    cases["flame"] = (
        [in_thirds((1, 1, 0, 1), (0, 0, 0, 0.5), (1, 1, 0, 0), "f2")],
        {"alpha": "premultiplied"},
        [(255, 255, 0), (0, 0, 100), (255, 255, 200)],
    )
    cases["below zero"] = [in_thirds(-3000, -2000, -1000, "f2")], {"colour_space": "data"}, ramp
    vectors = in_thirds(*[(value, value, value, -5) for value in (-1, 0, 1)], "f2")
    cases["vectors"] = [vectors], {"colour_space": "data"}, ramp
    signed = in_thirds(*[(value, value, value, 2047) for value in (-900, 0, 900)], "i2")
    cases["signed"] = [signed], {"bits": 12}, ramp
    last = in_thirds(100, 200, 300, "u2")
    cases["stack"] = [last[:, ::-1], last[:, ::-1], last], {}, ramp
    paths = {}
    for name, (images, options, _) in cases.items():
        paths[name] = [f"{name} {z}.jxt" for z in range(len(images))]
        for path, image in zip(paths[name], images, strict=True):
            xtcore.write(path, image, lossless=True, **options)
    under_xvfb = [program("xvfb-run", "xvfb"), "--auto-servernum"]
    settings = {"NAPARI_CONFIG": "", "XDG_CACHE_HOME": str(Path.cwd()), "QT_QPA_PLATFORM": "xcb"}
    process = run_python("-c", WINDOW, json.dumps(paths), under=under_xvfb, **settings)
    shown = json.loads(process.stdout.splitlines()[-1])
    for name, (_, _, expected) in cases.items():
        assert_allclose(shown[name], expected, 0, 4, err_msg=name)
