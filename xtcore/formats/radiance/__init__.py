"""Radiance's RGBE and XYZE files."""

from .files import read, recognises, write

__all__ = ["read", "recognises", "write"]
