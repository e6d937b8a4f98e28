"""OpenEXR."""

from .files import SIGNATURE, read, write

__all__ = ["SIGNATURE", "read", "write"]
