"""Each test here has both plugins registered; each module leaves the process as it found it.

So test modules must not import a plugin, which would register it for all the tests of the run.
"""

import importlib
import sys

import pytest
from imageio.config import known_plugins
from PIL import Image, features


@pytest.fixture(scope="module")
def plugins():
    was_registered = {"pillow_jxt": "JXT" in Image.OPEN, "imageio_jxt": "JXT" in known_plugins}
    new = was_registered.keys() - sys.modules.keys()
    modules = {name: importlib.import_module(name) for name in was_registered}
    yield modules
    for name, plugin in modules.items():
        plugin.register() if was_registered[name] else plugin.unregister()
    for name in [name for name in sys.modules if name.split(".")[0] in new]:
        del sys.modules[name]  # so that a later import registers the plugin again


@pytest.fixture(autouse=True)
def pillow_jxt(plugins):
    plugins["pillow_jxt"].register()
    return plugins["pillow_jxt"]


@pytest.fixture(autouse=True)
def imageio_jxt(plugins):
    plugins["imageio_jxt"].register()
    return plugins["imageio_jxt"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_decoding(monkeypatch):
    """Fails the test if xtcore or Pillow decodes anything."""

    def refuse(*arguments):
        pytest.fail("something was decoded")

    monkeypatch.setattr("xtcore._codec.decoder.pipeline.run", refuse)
    monkeypatch.setattr(Image, "_getdecoder", refuse)


@pytest.fixture
def keep_hdr(pillow_jxt):
    pillow_jxt.register(view="named", keep_hdr=True)
    yield
    pillow_jxt.register(keep_hdr=False)


@pytest.fixture(params=["pi_heif", "pillow_heif"])
def heif_plugin(request, monkeypatch):
    """One of the two plugins that open HEIC. Afterwards Pillow has its own tables back."""
    if "avif" not in features.modules:
        pytest.skip("this Pillow is from before AVIF, and too old for the plugins of HEIC")
    Image.init()
    for table in "ID", "OPEN", "SAVE", "SAVE_ALL", "EXTENSION":
        monkeypatch.setattr(Image, table, getattr(Image, table).copy())
    library = importlib.import_module(request.param)
    library.register_heif_opener()
    return library
