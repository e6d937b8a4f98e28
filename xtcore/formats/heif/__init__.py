"""AVIF and HEIC, which share the HEIF container."""

from .files import has_gain_map, is_avif, is_heic, read, write_avif

__all__ = ["has_gain_map", "is_avif", "is_heic", "read", "write_avif"]
