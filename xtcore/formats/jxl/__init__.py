"""JPEG XL."""

from .files import has_gain_map, read, recognises, write, write_photograph

__all__ = ["has_gain_map", "read", "recognises", "write", "write_photograph"]
