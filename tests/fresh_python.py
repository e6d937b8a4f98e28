"""A new interpreter that sees the same packages as this one, from any folder."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path


def run_python(*arguments, folder=None, status=0, **environment):
    """The finished process, after checking its exit status."""
    packages = ("xtcore", "pillow_jxt", "imageio_jxt")
    roots = dict.fromkeys(
        str(Path(find_spec(name).origin).resolve().parents[1]) for name in packages
    )
    process = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(roots), "MPLBACKEND": "Agg"} | environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert process.returncode == status, process.stderr
    return process
