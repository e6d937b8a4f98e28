"""Colour science: primaries, transfer functions and the PU21 scale."""

from .constants import LARGEST_HALF, LARGEST_HALF_CODE, REC601_LUMA, REC709_LUMA, YCBCR_TO_RGB
from .transfer import srgb_decode, srgb_encode

__all__ = [
    "LARGEST_HALF",
    "LARGEST_HALF_CODE",
    "REC601_LUMA",
    "REC709_LUMA",
    "YCBCR_TO_RGB",
    "srgb_decode",
    "srgb_encode",
]
