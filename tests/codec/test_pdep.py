"""Processors that have PDEP and PEXT only as microcode never run them."""

import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from fresh_python import run_python
from resources import program
from xtcore import _kernels as kernels

ILLEGAL_INSTRUCTION = b"\x0f\x0b"
ROUND_TRIP = """
import numpy as np, xtcore
image = np.random.default_rng(0).lognormal(size=(64, 64, 3))
for quality in 50, 85, 100:
    xtcore.decode(xtcore.encode(image, quality=quality))
"""


@pytest.mark.parametrize(
    ("maker", "family", "is_slow"),
    [
        (b"Auth", 0x15, True),
        (b"Auth", 0x17, True),
        (b"Hygo", 0x18, True),
        (b"Auth", 0x19, False),
        (b"Genu", 6, False),
    ],
)
def test_pdep_is_avoided_before_zen_3(maker, family, is_slow):
    assert kernels.has_slow_pdep(maker, family) == is_slow


def make_pdep_illegal(module):
    command = program("objdump", "binutils"), "--disassemble", "--file-offsets", module
    listing = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    address, offset = re.search(r"(\w+) <.*> \(File Offset: 0x(\w+)\):", listing).groups()
    with module.open("r+b") as file:
        for found in re.findall(r"^ *(\w+):.*\t(?:pdep|pext)\b", listing, re.M):
            file.seek(int(found, 16) - int(address, 16) + int(offset, 16))
            file.write(ILLEGAL_INSTRUCTION)


@pytest.mark.skipif(sys.platform != "linux", reason="patches an ELF file")
@pytest.mark.skipif(kernels.SIMD == "baseline", reason="only the baseline kernels run here")
def test_the_compiler_runs_no_pdep_ahead_of_the_check(tmp_path):
    package = shutil.copytree(Path(kernels.__file__).parents[1], tmp_path / "xtcore")
    for module in package.glob("_kernels/_avx2*.so"):
        make_pdep_illegal(module)
    run_python("-c", ROUND_TRIP, folder=tmp_path, XTCORE_SIMD="no-pdep")

    # The same copy does stop where the instructions are wanted.
    chooser = package / "_kernels/__init__.py"
    chooser.write_text(chooser.read_text().replace("avoid_pdep()", "pass"))
    run_python("-c", ROUND_TRIP, folder=tmp_path, status=-signal.SIGILL, XTCORE_SIMD="")
