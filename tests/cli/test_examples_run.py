import re
from pathlib import Path

import pytest
from command_runs import EXAMPLES, light, python, write_exr
from PIL import Image

import xtcore

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("arguments", "name"), [([], "sunset"), (["in.exr"], "in")])
def test_the_quickstart_reports_its_file_and_saves_a_sheet(arguments, name):
    result = python(EXAMPLES / "quickstart.py", *arguments, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    assert float(re.search(r"PU21-PSNR ([\d.]+) dB", result.stdout)[1]) > 35
    assert xtcore.open(f"quickstart-output/{name}.jxt").info.is_half
    with Image.open("quickstart-output/sheet.png") as sheet:
        assert sheet.entropy() > 5


def test_a_local_dask_cluster_runs_a_batch():
    write_exr("all/a.exr", light())
    write_exr("all/deep/b.exr", light())
    Path("all/bad.exr").write_text("no picture")
    result = python(EXAMPLES / "dask_batch.py", "all", "out", text=True)
    assert sorted(line.split(": ")[:2] for line in result.stdout.splitlines()) == [
        ["converted", "a.exr"],
        ["converted", "b.exr"],
        ["failed", "bad.exr"],
    ], result.stderr
    assert result.returncode == 1
    assert Path("out/deep/b.jxt").read_bytes() == xtcore.encode(light(), quality=90)
