"""AVIF and HEIC, which share the HEIF container."""

from .reading import has_gain_map, is_avif, is_heic, is_lossy, read
from .writing import write_avif, write_photograph

__all__ = [
    "has_gain_map",
    "is_avif",
    "is_heic",
    "is_lossy",
    "read",
    "write_avif",
    "write_photograph",
]
