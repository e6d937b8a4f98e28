"""Where images that were pickled by version 0.1 look for their classes."""

from xtcore_plugins.pillow.image import JxtImageFile, JxtJpegImageFile

__all__ = ["JxtImageFile", "JxtJpegImageFile"]
