"""Changing an image so that a format can hold it, with a warning for each change."""
