"""Running `jxt` in this process or in another, and small files to run it on."""

import io
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import numpy as np
import OpenEXR
import pytest

from resources import ROOT
from xtcore.cli import main

COMMAND = [sys.executable, "-m", "xtcore"]
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
EXAMPLES = ROOT / "examples"


class Result(NamedTuple):
    status: int
    out: str
    err: str


def jxt(line, *more):
    """Run the words of `line`, then `more` as they are."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stop:
        main([*line.split(), *map(str, more)])
    return Result(stop.value.code, out.getvalue(), err.getvalue())


def succeeds(line, *more):
    result = jxt(line, *more)
    assert result.status == 0, result.err
    return result


def fails(line, *more):
    """The one line of a failure, which must have changed no file."""
    before = files_here()
    result = jxt(line, *more)
    assert result.status != 0
    assert (result.out, result.err.count("\n")) == ("", 1), result
    assert result.err.startswith("jxt: error: ")
    assert files_here() == before
    return result.err


def python(*arguments, **settings):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=ENVIRONMENT, capture_output=True, timeout=120, **settings)


def files_here():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def light(height=40, width=56):
    """Half floats over twelve stops, with colour and texture."""
    y, x = np.mgrid[:height, :width]
    grey = 2 ** (12 * x / width - 7 + 0.3 * np.sin(y * x / 40))
    tint = np.dstack([1 + 0 * y, 0.3 + y / height, 1.2 - y / height])
    return (grey[..., None] * tint).astype(np.float16)


def codes(bits=16, channels=3):
    samples = np.random.default_rng(1).integers(0, 2**bits, (24, 32, channels))
    return samples.astype(np.uint8 if bits == 8 else np.uint16)


def write_exr(path, pixels):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    OpenEXR.File({}, {"RGBA"[: pixels.shape[2]]: pixels}).write(str(path))


def read_exr(path):
    (channel,) = OpenEXR.File(str(path)).channels().values()
    return channel.pixels
