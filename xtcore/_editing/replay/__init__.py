"""Carrying HDR through edits of the SDR image.

`Edits` records what was done to the SDR image. When the image is saved, the same steps are applied
to the gain map and to the full image of the file that it came from.
"""
