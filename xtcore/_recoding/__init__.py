"""Coding a file again. Every entry point describes its `source`, and names its row of `rules`.

The names here are needed as the Pillow plugin is imported, which must not import NumPy.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .._file.xtfile import XTFile

INFO_KEY = "xtcore_provenance"  # under which a Pillow image's `info` holds its `Provenance`
# The attribute by which `keep_hdr` follows an image. Programs clear, copy and print `info`.
TRAIL = "_xtcore_trail"


class OpenedImage:
    """A base class of the Pillow images that still have their whole file."""

    def unchanged_file(self) -> "XTFile | None":
        """The file, if it is sound and the current frame has not been edited."""
        raise NotImplementedError

    def is_painted(self) -> bool:
        """Whether the current frame has its own size and mode, but other pixels."""
        raise NotImplementedError
