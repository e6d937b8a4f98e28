"""Edits that keep what a file has: transforming, hiding, versions, and replaying Pillow's."""
