"""What a file may ask of the decoder. Beyond these, reading raises `TooLargeError`."""

from ._support.messages import argument
from .errors import TooLargeError

MAX_PIXELS = 2**28  # the default of every `max_pixels` argument
MAX_SCANS = 256  # per layer, hidden refinement included; mozjpeg writes at most 64
MAX_TABLE_BYTES = 2**20  # of Huffman and quantisation tables, per layer
MAX_BOXES = 4096  # per file, nested ones included
MAX_BOX_DEPTH = 8  # no error: deeper boxes are just not looked into
MAX_INDEX_BYTES = 2**24  # no error: a larger index is not used
MAX_INDEX_ENTRIES = 512  # per scan, and no error either; the encoder joins restart intervals
MAX_CHECKSUMS = 256  # in their box, which counts as damaged if it has more
MAX_VERSIONS = 256  # earlier ones, in a history
MAX_PATCHES = 1024  # in one version, or one protection box
PATCHED_IMAGES = 4  # times `max_pixels`: what all the patches of one decoding may cover
MAX_PROTECTIONS = 8  # boxes in a file, each of which a key is tried on
MAX_SCRYPT_COST = 20  # as a power of two, which takes 1 GiB
MAX_ITEMS = 4096  # in a HEIF file; a photograph of 200 megapixels has under a thousand tiles
MAX_PICTURES = 1024  # in a multi-picture file
MAX_UNLISTED_MAPS = 8  # gain maps that only a search finds, each behind the last
# No error: a packet beyond these is carried, but not looked into.
MAX_XMP_BYTES, MAX_XMP_NODES, MAX_XMP_DEPTH = 2**26, 2**17, 64
MAX_SEGMENTS = 2**17  # per codestream; 8 GiB of boxes at the usual piece size


def check_pixels(width: int, height: int, max_pixels: int | None) -> None:
    """Refuse an image of more than `max_pixels` pixels; None lifts the limit."""
    if max_pixels is not None and width * height > max_pixels:
        limit = argument("max_pixels", max_pixels)
        raise TooLargeError(f"the image has {width} x {height} pixels, more than {limit}")
