"""Run Pillow's own tests of its operations with `keep_hdr` on.

    python .ci/pillow_tests.py [ARGUMENTS FOR PYTEST]

They come from the source distribution of the Pillow that is installed. This file is also a plugin
of their pytest. It makes the mode follow every image that they open, as if that had a gain map, so
that they try the followers and not only the wrappers around those.
"""

import functools
import io
import os
import re
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import PIL
import pytest

MODULES = re.compile(
    r"test_(box_blur|color_lut|format_(hsv|lab)|numpy|pickle|image(_(?!fromqimage)\w+)?"
    r"|image(chops|cms|draw\w*|enhance|math\w*|morph|ops\w*|palette|sequence|stat|text))\.py"
)
# Tests and files that are about crashes, and not about what an operation does.
UNWANTED = "crash", "fuzz", "overflow", "overrun", "segfault", "cve", "bomb"
# It asserts that Pillow knows no extensions but its own, so it fails with any plugin.
NO_PLUGINS = "test_registered_extensions_uninitialized"


def is_wanted(name):
    path = Path(name)
    if any(word in name.lower() for word in UNWANTED) or "Tests" not in path.parts:
        return False
    return not path.name.startswith("test_") or path.suffix != ".py" or MODULES.fullmatch(path.name)


def main():
    with tempfile.TemporaryDirectory() as folder:
        download = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "-d", folder]
        subprocess.run([*download, "--no-binary=pillow", f"pillow=={PIL.__version__}"], check=True)
        with tarfile.open(next(Path(folder).glob("*.tar.gz"))) as archive:
            members = [member for member in archive if is_wanted(member.name)]
            archive.extractall(folder, members, filter="data")
        root = next(Path(folder).glob("*/Tests")).parent
        plugins = ["-p", "pillow_tests", "-p", "Tests.helper", "-p", "no:napari"]
        selection = ["-k", " and ".join(f"not {word}" for word in (*UNWANTED, NO_PLUGINS))]
        selection += ["-W", "ignore::xtcore.XTWarning"]
        command = [sys.executable, "-m", "pytest", "--quiet", *plugins, *selection, *sys.argv[1:]]
        environment = os.environ | {"PYTHONPATH": str(Path(__file__).resolve().parent)}
        return subprocess.run(command, cwd=root, env=environment).returncode


@functools.cache
def photograph_of(size):
    import numpy as np

    import xtcore

    light = np.full((size[1], size[0], 3), 4, np.float16)
    xtcore.formats.write(stream := io.BytesIO(), light, format="ultrahdr")
    return xtcore.open(stream.getvalue())


@pytest.fixture(autouse=True)
def every_image_is_followed(monkeypatch):
    from PIL import Image

    import pillow_jxt
    from xtcore_plugins.pillow.keeping import trail

    pillow_jxt.register(view="named", keep_hdr=True)
    own_open = Image.open

    def open_and_follow(*arguments, **keywords):
        image = own_open(*arguments, **keywords)
        if 0 < image.width * image.height <= 2**20:
            trail.begin(image, photograph_of(image.size), shows_alpha=False)
            assert trail.trail_of(image)
        return image

    monkeypatch.setattr(Image, "open", open_and_follow)


if __name__ == "__main__":
    sys.exit(main())
