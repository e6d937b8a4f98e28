"""JPEG XT for imageio. Importing this package registers it."""

from xtcore_plugins.imageio.plugin import JxtPlugin
from xtcore_plugins.imageio.registration import register, unregister

__all__ = ["JxtPlugin", "register", "unregister"]

register()
