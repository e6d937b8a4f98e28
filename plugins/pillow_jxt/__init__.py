"""JPEG XT for Pillow. Importing this package registers it."""

from .image import JxtImageFile, JxtJpegImageFile
from .registration import register, unregister

__all__ = ["JxtImageFile", "JxtJpegImageFile", "register", "unregister"]

register()
