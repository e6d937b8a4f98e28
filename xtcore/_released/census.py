"""`xtcore.census` of release 0.1."""

from .._image.statistics import Statistics as Census, gather_statistics as take_census, readable

__all__ = ["Census", "readable", "take_census"]
