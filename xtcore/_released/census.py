"""`xtcore.census` of release 0.1."""

from .._image.statistics import Statistics as Census, gather_statistics as take_census
from .._support.bands import readable

__all__ = ["Census", "readable", "take_census"]
