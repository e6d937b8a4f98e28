"""TIFF."""

from .files import read, write

__all__ = ["read", "write"]
