"""JPEG XT (ISO/IEC 18477): HDR, 16-bit, lossless and transparent images in an ordinary JPEG."""

from .errors import DecodeError, TooLargeError, TruncatedError, UnsupportedError, XTWarning

__all__ = ["DecodeError", "TooLargeError", "TruncatedError", "UnsupportedError", "XTWarning"]
