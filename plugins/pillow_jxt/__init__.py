"""JPEG XT for Pillow. Importing this package registers it."""

from xtcore_plugins.pillow.image import JxtImageFile, JxtJpegImageFile
from xtcore_plugins.pillow.registration import register, unregister

__all__ = ["JxtImageFile", "JxtJpegImageFile", "register", "unregister"]

register()
