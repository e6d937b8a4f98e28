"""JPEG XT for imageio. Importing this package registers it."""

from xtcore_plugins import autoload as _autoload
from xtcore_plugins.imageio.plugin import JxtPlugin
from xtcore_plugins.imageio.registration import register, unregister

__all__ = ["JxtPlugin", "register", "unregister"]

register(view=_autoload.chosen_view or "auto")
