"""JPEG XL."""

from .files import has_gain_map, read, recognises, write

__all__ = ["has_gain_map", "read", "recognises", "write"]
