"""Gain maps: Ultra HDR, ISO 21496-1 and Apple's own kind."""
