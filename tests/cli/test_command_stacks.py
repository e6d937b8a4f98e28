"""`jxt encode` gives each page of a TIFF stack a file."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from command_runs import fails, jxt, succeeds
from data_samples import numbers
from numpy.testing import assert_array_equal
from PIL import Image

import xtcore
from xtcore import formats

STACK = np.stack([numbers("counts", 1, (16, 32)) + z for z in range(6)])
CALIBRATED = {"resolution": (2, 2), "metadata": {"axes": "ZYX", "unit": "um", "spacing": 3}}
LAYOUTS = {
    "pages": {},
    "compressed": {"compression": "zlib", "bigtiff": True, "byteorder": ">"},
    "ImageJ": {"imagej": True, **CALIBRATED},
    "ImageJ without pages": {"imagej": True, "truncate": True, **CALIBRATED},
    "without pages": {"truncate": True},
    "volume": {"volumetric": True, "tile": (16, 16, 16)},
    "OME": {"ome": True, "metadata": {"axes": "ZYX"}},
}


def slices(folder):
    return np.stack([xtcore.read(path) for path in sorted(Path(folder).glob("*.jxt"))])


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("flags", ["--lossless", "--colour-space data"])
def test_a_stack_becomes_a_file_for_each_page(layout, flags):
    tifffile.imwrite("stack.tif", STACK, **LAYOUTS[layout])
    result = succeeds(f"encode stack.tif folder/ -j 1 {flags}")
    assert "6 converted" in result.out
    assert result.err.count("\n") == result.err.count("OME description") == (layout == "OME")
    assert_array_equal(slices("folder"), STACK)
    assert_array_equal(formats.read("stack.tif", part=4, keep_samples=True).pixels, STACK[4])
    assert "a folder as its output" in fails(f"encode stack.tif one.jxt {flags}")
    if "ImageJ" in layout:
        succeeds("decode folder/stack_0003.jxt back.tif")
        with tifffile.TiffFile("back.tif") as file:
            assert_array_equal(file.asarray(), STACK[3])
            assert (file.imagej_metadata["spacing"], file.pages[0].resolution) == (3, (2, 2))


def test_a_run_goes_on_where_it_stopped_and_workers_share_a_stack():
    Path("in").mkdir()
    tifffile.imwrite("in/stack.tif", STACK)
    tifffile.imwrite("in/single.tif", STACK[0])
    assert "7 converted" in succeeds("encode in out --lossless -j 2").out
    Path("out/stack_0002.jxt").unlink()
    assert "1 converted, 6 skipped" in succeeds("encode in out --lossless").out
    assert_array_equal(slices("out"), [STACK[0], *STACK])
    assert "1 converted" in succeeds("encode in/stack.tif chosen/ --lossless --part 2").out
    assert_array_equal(xtcore.read("chosen/stack.jxt"), STACK[2])
    tifffile.imwrite("in/stack_0001.tif", STACK[0])
    assert "would both be written" in fails("encode in other --lossless")


def test_a_page_beyond_the_first_thousand_can_be_chosen():
    tifffile.imwrite("long.tif", np.arange(1100, dtype="u2").repeat(30).reshape(-1, 5, 6))
    assert_array_equal(formats.read("long.tif", part=1090).pixels, 1090)


@pytest.mark.parametrize("layout", ["pages", "ImageJ without pages"])
def test_a_cut_stack_does_not_pass_for_a_whole_one(layout):
    tifffile.imwrite("stack.tif", STACK, **LAYOUTS[layout])
    data = Path("stack.tif").read_bytes()
    Path("stack.tif").write_bytes(data[: len(data) * 2 // 3])
    result = jxt("encode stack.tif folder/ --lossless -j 1")
    assert "irregular" in result.err or "lacks some of its strips" in result.err


def test_the_other_commands_know_data():
    image = numbers("sea floor", 2)
    xtcore.write("a.jxt", image, colour_space="data")
    report = succeeds("info a.jxt").out
    assert "2 channels" in report and "data" in report
    assert "not shown" in succeeds("tonemap a.jxt a.png").err
    with Image.open("a.png") as picture:
        assert np.corrcoef(np.ravel(picture), image[..., 0].ravel().astype(float))[0, 1] > 0.99
    succeeds("decode a.jxt a.exr")
    assert "identical" in succeeds("compare a.exr a.jxt").out


def test_the_bands_of_a_tiff_can_be_compared_with_their_file():
    tifffile.imwrite("a.tif", numbers("counts", 4), photometric="minisblack", planarconfig="contig")
    succeeds("encode a.tif a.jxt --colour-space data")
    assert "identical" in succeeds("compare a.tif a.jxt").out
