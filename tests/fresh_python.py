"""A new interpreter that sees the same packages as this one, from any folder."""

import os
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

IS_FREE_THREADED = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))


def run_python(*arguments, folder=None, status=0, under=(), **environment):
    """The finished process, after checking its exit status. `under` is a command that starts it."""
    packages = ("xtcore", "pillow_jxt", "imageio_jxt")
    roots = dict.fromkeys(
        str(Path(find_spec(name).origin).resolve().parents[1]) for name in packages
    )
    process = subprocess.run(
        [*under, sys.executable, *map(str, arguments)],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(roots), "MPLBACKEND": "Agg"} | environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert process.returncode == status, process.stderr
    return process
