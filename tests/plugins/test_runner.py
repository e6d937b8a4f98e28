"""`xtcore.runner` against the interpreter that it imitates."""

from pathlib import Path

import pytest
from plugin_samples import on_disk, vector

from fresh_python import run_python

RUN = ("-m", "xtcore", "run")
APP = """
import sys
import neighbour
print(__name__, __file__, sys.argv, sys.path[0], sys.modules["__main__"].neighbour.VALUE)
sys.exit(7)
"""


@pytest.mark.parametrize("command", [["folder/app.py"], ["-m", "app"]])
def test_a_program_sees_what_it_would_see_under_python(command):
    for folder in Path(), Path("folder"):
        folder.mkdir(exist_ok=True)
        (folder / "app.py").write_text(APP)
        (folder / "neighbour.py").write_text(f"VALUE = {str(folder)!r}")
    command = [*command, "--help", "two words", "--", "-m", ""]
    assert run_python(*RUN, *command, status=7).stdout == run_python(*command, status=7).stdout


def test_a_program_that_imports_no_plugin_has_both():
    on_disk(vector("hdr-c"))
    Path("app").mkdir()
    Path("app/__main__.py").write_text(
        "import imageio.v3 as iio, PIL.Image\n"
        "print(iio.imread('picture.jxt').dtype, PIL.Image.open('picture.jxt').format)"
    )
    assert run_python(*RUN, "app").stdout == "float32 JXT\n"


def test_a_programs_exception_is_reported_as_by_python():
    Path("app.py").write_text("open('missing')")
    assert run_python(*RUN, "app.py", status=1).stderr == run_python("app.py", status=1).stderr


@pytest.mark.parametrize(
    ("arguments", "message"), [([], "usage"), (["-m"], "usage"), (["missing.py"], "no such file")]
)
def test_a_wrong_command_line_exits_with_2(arguments, message, capsys):
    from xtcore.runner import run

    with pytest.raises(SystemExit, match="2"):
        run(arguments)
    assert message in capsys.readouterr().err
