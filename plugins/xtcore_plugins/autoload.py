"""Registers each plugin when a program imports its library, and not before.

Every program of an environment may import this module, so it imports next to nothing itself.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from importlib.machinery import ModuleSpec
    from types import ModuleType
    from typing import Any

# Each plugin's registration, by the module that it waits for. Pillow imports its JPEG reader
# before it opens or saves anything that it has no other plugin for.
_PLUGINS = {
    "PIL.JpegImagePlugin": "xtcore_plugins.pillow.registration",
    "imageio": "xtcore_plugins.imageio.registration",
}


# The variable by which `jxt run` hands `--keep-hdr` on to workers, and what its values stand for.
VARIABLE = "XTCORE_KEEP_HDR"
KEEP_HDR_VALUES: "dict[str, Any]" = {"all": True, "gain-map": "gain-map"}

keeps_hdr: "Any" = False  # with which the Pillow plugin starts, whoever registers it

# The same for `--view`. Importing a plugin's package keeps a view that was chosen in this way.
VIEW_VARIABLE = "XTCORE_VIEW"
VIEWS = ("named", "auto", "data")

chosen_view: "Any" = None

# The same for the settings of `--keep-hdr`. They are handed on as "name=value name=value".
SETTINGS_VARIABLE = "XTCORE_HDR_SETTINGS"
SETTING_TYPES: "dict[str, Any]" = {
    "hdr_min_side": int,
    "gain_map_scale": int,
    "gain_map_headroom": float,
}

hdr_settings: "dict[str, Any]" = {}


def install(keep_hdr: str = "", view: str = "", settings: str = "") -> None:
    """Start watching the imports of this process. A second call changes only what it names."""
    global keeps_hdr, chosen_view
    keeps_hdr = KEEP_HDR_VALUES.get(keep_hdr, keeps_hdr)
    chosen_view = view if view in VIEWS else chosen_view
    for setting in settings.split():
        name, _, value = setting.partition("=")
        hdr_settings[name] = SETTING_TYPES[name](value)
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)
        for library in _PLUGINS.keys() & sys.modules.keys():
            _register(library)


def _register(library: str) -> None:
    name = _PLUGINS[library]
    if name in sys.modules:  # the program is importing the plugin itself, or has done so
        return
    try:
        __import__(name)
        sys.modules[name].register(view=chosen_view or "named")
    except Exception as error:  # the program asked for the library, and must get it
        from xtcore._plugin_api import warn

        warn(f"the JPEG XT plugin for {library} could not be loaded: {error}")


class _Finder:
    """Finds nothing itself: it has the others find a library, and stands in for its loader."""

    @classmethod
    def find_spec(
        cls, name: str, path: "Sequence[str] | None", target: "ModuleType | None" = None
    ) -> "ModuleSpec | None":
        if name not in _PLUGINS:
            return None
        for finder in sys.meta_path[sys.meta_path.index(cls) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec:
                spec.loader = spec.loader and _Loader(spec)  # type: ignore[assignment]
                return spec
        return None


class _Loader:
    def __init__(self, spec: "ModuleSpec") -> None:
        self._spec = spec
        self._loader: Any = spec.loader

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._loader, name)

    def exec_module(self, module: "ModuleType") -> None:
        self._spec.loader = module.__loader__ = self._loader
        self._loader.exec_module(module)
        _register(self._spec.name)
