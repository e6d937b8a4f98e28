"""The console blocks of docs/command.md are run in order, and must print what the page shows.

Figures may differ, since they move with the encoder. XTCORE_REFRESH_DOCS=1 rewrites the output.
"""

import os
import re
import runpy
import shlex
import shutil

import numpy as np
from command_runs import EXAMPLES, jxt, write_exr

from resources import ROOT
from xtcore.cli import entry

PAGE = ROOT / "docs" / "command.md"
CALL = re.compile(r"^\$ jxt (.*)\n((?:(?!\$ |```).*\n)*)", re.M)


def without_figures(text):
    return re.sub(r"\d[\d,.]*", "0", text).split()


def test_the_commands_print_what_the_page_shows():
    os.remove("in.exr")
    os.remove("in.jxt")
    scene = runpy.run_path(str(EXAMPLES / "scene.py"))["sunset"](180).astype(np.float16)
    for name in ("sunset.exr", "shots/day1/lake.exr", "shots/day2/lake.exr"):
        write_exr(name, scene)
    shutil.copy("sunset.exr", "shots/day2/cut.exr")
    os.truncate("shots/day2/cut.exr", 100)

    def rerun(call):
        result = jxt("", *shlex.split(call[1]))
        assert bool(result.status) == ("jxt: error" in call[2]), (call[1], result.err)
        return f"$ jxt {call[1]}\n{result.err}{result.out}"

    page = PAGE.read_text()
    fresh, calls = CALL.subn(rerun, page)
    assert calls == page.count("\n$ ") > 0
    if os.environ.get("XTCORE_REFRESH_DOCS"):
        PAGE.write_text(fresh)
    assert without_figures(PAGE.read_text()) == without_figures(fresh), __doc__


def test_the_page_names_every_command_and_option():
    words = set(re.findall(r"[\w-]+", PAGE.read_text()))
    for name in entry.COMMANDS:
        flags = [flag for each in entry.jxt.get_command(None, name).params for flag in each.opts]
        assert {name, *(flag for flag in flags if flag.startswith("-"))} <= words
