"""JPEG XT (ISO/IEC 18477): HDR, 16-bit, lossless and transparent images in an ordinary JPEG."""

from .api import decode, join, open, read, replace_metadata, split
from .errors import DecodeError, TooLargeError, TruncatedError, UnsupportedError, XTWarning
