"""Modules of earlier releases whose names have changed since. `_support.aliases` finds them."""
