"""JPEG XT for imageio. Importing this package registers it."""

from .plugin import JxtPlugin
from .registration import register, unregister

__all__ = ["JxtPlugin", "register", "unregister"]

register()
