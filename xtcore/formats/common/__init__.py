"""What the readers and writers of several formats share."""

from ..._support import aliases as _aliases

_aliases.add_to(__path__)
