"""Programs and pickles of earlier releases find what has moved since."""

import pickle
from importlib import import_module

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import xtcore
from fresh_python import run_python
from resources import ROOT

RELEASE = ROOT / "tests/data/released/0.3.0"


def loaded(name):
    return pickle.loads((RELEASE / f"pickles/{name}.pickle").read_bytes())


@pytest.mark.parametrize(
    "line",
    [
        "from xtcore.caching import cached_property",
        "from xtcore.census import Census, readable, take_census",
        "from xtcore.colour import LARGEST_HALF, REC709_LUMA, srgb_decode",
        "from xtcore.files import Source, read_source, replacing, write_target",
        "from xtcore.notices import collected, reason",
        "from xtcore.parallel import map_in_threads",
        "import xtcore.pu21, xtcore.colour.pu21; assert xtcore.pu21 is xtcore.colour.pu21",
        "import xtcore; xtcore.pu21.encode",
        "from xtcore.runner import run",
        "from xtcore import sniff; sniff.is_xt, sniff.JPEG_SIGNATURE",
        "from xtcore.tonecurve import ToneCurve, default, default_curve, lin_zhang",
        "import xtcore, xtcore.api; assert xtcore.api.encode is xtcore.encode",
        "import xtcore; assert xtcore.xtfile.XTFile is xtcore.XTFile",
        "from xtcore import kernels; kernels.SIMD",
        "from xtcore.kernels import *; Samples",
        "from xtcore.container import xmp, boxes; xmp.properties, boxes.Box",
        "from xtcore.transforming import transform; from xtcore.history import add_version",
        "from xtcore.hiding import hide, reveal; from xtcore.resizing import resize",
    ],
)
def test_an_import_of_an_earlier_release_works(line):
    program = f"import sys; before = sys.meta_path[:]; {line}; print(sys.meta_path == before)"
    assert run_python("-c", program).stdout == "True\n"


def test_every_module_of_the_last_release_is_found_and_none_is_loaded_twice():
    program = """
import importlib, sys
for name in sys.argv[1:]:
    importlib.import_module(name)
ours = [module for name, module in sys.modules.items() if name.startswith("xtcore")]
files = [module.__file__ for module in set(ours) if hasattr(module, "__file__")]
print(len(files) - len(set(files)))
"""
    names = (RELEASE / "modules.txt").read_text().split()
    assert len(names) > 200
    assert run_python("-c", program, *names).stdout == "0\n"


@pytest.mark.parametrize("name", ["xtcore.container.nothing", "xtcore.api.nothing", "xtcore.no"])
def test_a_module_that_never_was_is_not_found(name):
    with pytest.raises(ModuleNotFoundError):
        import_module(name)


def test_the_pickles_of_descriptions_load():
    file = loaded("file")
    assert (type(file), file.shape, file.info.comment) == (xtcore.XTFile, (24, 32, 3), b"Hello")
    assert loaded("info") == file.info
    assert loaded("boxes") == file.boxes
    assert loaded("gain-map") == file.info.gain_map
    assert loaded("versions") == xtcore.open(RELEASE / "history.jxt").versions
    assert loaded("options") == xtcore.Options(quality=70, comment=b"Hello")


def test_pickled_pillow_images_load_with_their_edits(tmp_path):
    program = """
import pathlib, pickle, sys
import numpy as np, pillow_jxt
pillow_jxt.register(keep_hdr=True)
for name in "edited", "opened":
    image = pickle.loads(pathlib.Path(sys.argv[1], f"{name}-image.pickle").read_bytes())
    np.save(name, pillow_jxt.edited_hdr(image))
    image.save(f"{name}.jxt")
"""
    run_python("-c", program, RELEASE / "pickles", folder=tmp_path)
    expected = np.load(RELEASE / "pickles/edited-image.npy")
    # That release resized with another filter.
    np.testing.assert_allclose(np.load(tmp_path / "edited.npy"), expected, 0.02, 1e-4)
    assert xtcore.open(tmp_path / "edited.jxt").info.gain_map
    assert_array_equal(xtcore.read(tmp_path / "opened.jxt"), loaded("file").decode())
