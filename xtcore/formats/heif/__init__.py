"""AVIF and HEIC, which share the HEIF container."""

from .reading import has_gain_map, is_avif, is_heic, read
from .writing import write_avif, write_photograph

__all__ = ["has_gain_map", "is_avif", "is_heic", "read", "write_avif", "write_photograph"]
