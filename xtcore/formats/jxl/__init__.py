"""JPEG XL."""

from .files import has_gain_map, is_lossy, read, recognises, write, write_photograph

__all__ = ["has_gain_map", "is_lossy", "read", "recognises", "write", "write_photograph"]
