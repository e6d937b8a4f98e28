"""Each test here has both plugins registered, and leaves the process as it found it.

So test modules must not import a plugin, which would register it for all the tests of the run.
"""

import importlib
import sys

import pytest
from imageio.config import known_plugins
from PIL import Image


def registered_for_one_test(name, was_registered):
    was_imported = name in sys.modules
    plugin = importlib.import_module(name)
    plugin.register()
    yield plugin
    plugin.unregister()
    if was_registered:
        plugin.register()
    if not was_imported:  # a later import must register it again
        for module in [module for module in sys.modules if module.split(".")[0] == name]:
            del sys.modules[module]


@pytest.fixture(autouse=True)
def pillow_jxt():
    yield from registered_for_one_test("pillow_jxt", "JXT" in Image.OPEN)


@pytest.fixture(autouse=True)
def imageio_jxt():
    yield from registered_for_one_test("imageio_jxt", "JXT" in known_plugins)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_decoding(monkeypatch):
    """Fails the test if xtcore or Pillow decodes anything."""

    def refuse(*arguments):
        pytest.fail("something was decoded")

    monkeypatch.setattr("xtcore.decoder.pipeline.run", refuse)
    monkeypatch.setattr(Image, "_getdecoder", refuse)
