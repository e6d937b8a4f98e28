"""The modules of earlier releases, under their old names. Programs import them, and pickles do.

An old module is the very module that it has become, so nothing is ever loaded twice. An old
package, or a module that was taken apart, is a stand-in that hands on each name.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from operator import attrgetter
from types import ModuleType
from typing import Any

# A package stands for its modules too, except for those that have an entry of their own.
MOVED = {
    "xtcore._access": "xtcore._file",
    "xtcore._edits": "xtcore._editing.replay",
    "xtcore._image.pillow_jpeg": "xtcore._codec.encoder.bare_jpeg",
    "xtcore._provenance": "xtcore._recoding",
    "xtcore._provenance.losses": "xtcore._recoding.pillow_images",
    "xtcore._provenance.recoding": "xtcore._recoding.recode",
    "xtcore._provenance.record": "xtcore._recoding.provenance",
    "xtcore._released": "xtcore._support",
    "xtcore.api": "xtcore._api",
    "xtcore.caching": "xtcore._support.caching",
    "xtcore.codestream": "xtcore._codec.codestream",
    "xtcore.container": "xtcore._codec.container",
    "xtcore.decoder": "xtcore._codec.decoder",
    "xtcore.encoder": "xtcore._codec.encoder",
    "xtcore.formats.common.exif": "xtcore._codec.container.exif",
    "xtcore.gainmap": "xtcore._codec.gainmap",
    "xtcore.hiding": "xtcore._editing.hiding",
    "xtcore.history": "xtcore._editing.versions",
    "xtcore.info": "xtcore._file.info",
    "xtcore.kernels": "xtcore._kernels",
    "xtcore.notices": "xtcore._support.messages",
    "xtcore.parallel": "xtcore._support.parallel",
    "xtcore.patching": "xtcore._editing.patches",
    "xtcore.plugin_api": "xtcore._plugin_api",
    "xtcore.pu21": "xtcore.colour.pu21",
    "xtcore.resizing": "xtcore._image.resizing",
    "xtcore.runner": "xtcore_plugins.runner",
    "xtcore.sniff": "xtcore._codec.codestream.sniff",
    "xtcore.transforming": "xtcore._editing.transform",
    "xtcore.transforming.base": "xtcore._recoding.plain",
    "xtcore.transforming.geometry": "xtcore._editing.geometry",
    "xtcore.transforming.metadata": "xtcore._codec.container.metadata",
    "xtcore.versions": "xtcore._recoding.earlier",
    "xtcore.xtfile": "xtcore._file.xtfile",
}
# The modules that now have an old module's names, and the names that have changed.
_CENSUS = (
    ("xtcore._image.statistics", "xtcore._support.bands"),
    {"Census": "Statistics", "take_census": "gather_statistics"},
)
_TONE_CURVE = (
    ("xtcore.tonemap.invertible", "xtcore.tonemap.sigmoid"),
    {"default_curve": "soft_curve", "linear_curve": "straight_curve"},
)
RENAMED = {
    "xtcore._edits.history": (("xtcore._editing.replay.edits",), {"History": "Edits"}),
    "xtcore._edits.origin": (("xtcore._recoding.source",), {"Origin": "Source.of_file"}),
    "xtcore._released.census": _CENSUS,
    "xtcore._released.tonecurve": _TONE_CURVE,
    "xtcore.census": _CENSUS,
    "xtcore.files": (("xtcore._support.files",), {"Source": "Readable"}),
    "xtcore.tonecurve": _TONE_CURVE,
}


def is_old_name(module: str) -> bool:
    return module in MOVED or module in RENAMED


def _new_name(old: str) -> str | None:
    """Of a module that has moved, by itself or with its package."""
    if old in MOVED:
        return MOVED[old]
    package, _, last = old.rpartition(".")
    new_package = _new_name(package) if package else None
    return f"{new_package}.{last}" if new_package else None


class _StandIn(ModuleType):
    def __init__(self, name: str, homes: tuple[str, ...], new_names: dict[str, str]) -> None:
        super().__init__(name)
        self._homes = [import_module(home) for home in homes]
        self._new_names = new_names

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":  # for `import *`
            return [each for each in dir(self) if not each.startswith("_")]
        new_name = self._new_names.get(name, name)
        for home in () if name.startswith("__") else self._homes:
            if hasattr(home, new_name.partition(".")[0]):
                return attrgetter(new_name)(home)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __dir__(self) -> list[str]:
        return sorted({*self._new_names, *(name for home in self._homes for name in dir(home))})


class _Finder:
    """The finder of one entry of our packages' own paths, so that no other import ever meets it."""

    def find_spec(self, name: str, target: ModuleType | None = None) -> ModuleSpec | None:
        from importlib.util import find_spec  # which only a program with old names pays for

        spec = ModuleSpec(name, self)  # type: ignore[arg-type]
        if name in RENAMED:
            return spec
        new_name = _new_name(name)
        if new_name is None or (new := find_spec(new_name)) is None:
            return None
        has_modules = any(old.startswith(f"{name}.") for old in MOVED)
        if has_modules or new.submodule_search_locations is not None:
            spec.submodule_search_locations = [__file__]
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType | None:
        if spec.name in RENAMED:
            return _StandIn(spec.name, *RENAMED[spec.name])
        if spec.submodule_search_locations:
            return _StandIn(spec.name, (str(_new_name(spec.name)),), {})
        return None  # the default will do, as it is replaced at once

    def exec_module(self, module: ModuleType) -> None:
        if not isinstance(module, _StandIn):
            sys.modules[module.__name__] = import_module(str(_new_name(module.__name__)))


def add_to(package_path: list[str]) -> None:
    """This file's name serves as the entry, since no folder can have it."""
    sys.path_importer_cache[__file__] = _Finder()
    package_path.append(__file__)
