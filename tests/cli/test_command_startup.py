import json
from pathlib import Path

import pytest
from command_runs import python, succeeds

import xtcore
from xtcore.cli.entry import COMMANDS

SCRIPT = """
import sys
from xtcore.cli import main
for line in sys.argv[1:]:
    try:
        main(line.split())
    except SystemExit as stop:
        assert not stop.code
print(*sys.modules, file=sys.stderr)
"""


def modules_after(*lines):
    result = python("-c", SCRIPT, *lines, text=True, check=True)
    return set(result.stderr.split())


def test_the_help_imports_no_heavy_package():
    modules = modules_after("--help", "--version")
    assert "click" in modules and not modules & {"numpy", "PIL"}


def test_everyday_commands_do_not_import_scipy():
    modules = modules_after(
        "encode in.exr a.jxt",
        "decode a.jxt a.exr",
        "info a.jxt",
        "extract a.jxt",
        "tonemap a.jxt a.png",
        "compare in.exr a.jxt --sheet sheet.png",
    )
    assert "OpenEXR" in modules and "scipy" not in modules


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_is_listed_and_has_an_example(name):
    assert f"\n  {name} " in succeeds("").out
    assert succeeds(f"{name} --help").out.count(f" {name} ") >= 2


def test_the_version_is_the_package_s():
    assert xtcore.__version__ in succeeds("--version").out


@pytest.mark.parametrize("program", [["app.py"], ["-m", "app"]])
def test_run_passes_arguments_and_status_untouched(program):
    Path("app.py").write_text(
        "import json, sys, PIL.Image\n"
        "print(json.dumps([PIL.Image.open('in.jxt').format, *sys.argv[1:]]))\n"
        "sys.exit(7)"
    )
    arguments = ["--help", "--", "-m", "", "two words", "*", "--version"]
    result = python("-m", "xtcore", "run", *program, *arguments)
    assert (result.returncode, json.loads(result.stdout)) == (7, ["JXT", *arguments])
