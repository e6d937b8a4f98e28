"""Material from outside the project. A test that lacks it is skipped, or fails if CI is set."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
# Where get_images.py puts the public images, or else a folder that several checkouts share.
_FOLDER = ROOT / "public-data" if (ROOT / "public-data").exists() else ROOT.parent / "shared"
EXTERNAL = Path(os.environ.get("XTCORE_TEST_DATA", _FOLDER))
PHOTOGRAPHS = ["CandleGlass", "Cannon", "Desk", "GoldenGate", "MtTamWest", "StillLife", "Tree"]


def missing(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def external(name):
    """The path of a public test file, such as "images/Desk.exr"."""
    path = EXTERNAL / name
    if not path.exists():
        if name.startswith("images"):
            missing(f"needs {name}, which `python tests/get_images.py` gets")
        lack = pytest.skip if os.environ.get("XTCORE_ONLY_PUBLIC_DATA") else missing
        lack(f"needs {name}, which is not public, in the folder that XTCORE_TEST_DATA names")
    return path


def exr_pixels(name):
    """The samples of a public OpenEXR image, just as they are stored."""
    import OpenEXR  # not at the top: some tests check who imports it

    (channels,) = OpenEXR.File(str(external(f"images/{name}.exr"))).channels().values()
    return channels.pixels


def program(name, package):
    """The path of a program that the given Debian package installs."""
    return shutil.which(name) or missing(f"needs `{name}` from the package {package}")
