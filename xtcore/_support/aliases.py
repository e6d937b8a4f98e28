"""The top-level modules of earlier releases that have moved, under their old names."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "xtcore.caching": "xtcore._support.caching",
    "xtcore.census": "xtcore._released.census",
    "xtcore.files": "xtcore._support.files",
    "xtcore.notices": "xtcore._support.messages",
    "xtcore.parallel": "xtcore._support.parallel",
    "xtcore.pu21": "xtcore.colour.pu21",
    "xtcore.runner": "xtcore_plugins.runner",
    "xtcore.sniff": "xtcore.codestream.sniff",
    "xtcore.tonecurve": "xtcore._released.tonecurve",
}


class _Aliases:
    """The finder of one entry of xtcore's own path, so that no other import ever meets it."""

    def find_spec(self, name: str, target: ModuleType | None = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """The default will do, as it is replaced at once."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def add_to(package_path: list[str]) -> None:
    """This file's name serves as the entry, since no folder can have it."""
    sys.path_importer_cache[__file__] = _Aliases()
    package_path.append(__file__)
