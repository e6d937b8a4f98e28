"""Arrays and Pillow images as callers hand them in: checks, statistics, orientation."""

from .._support import aliases as _aliases

_aliases.add_to(__path__)
