"""Colour science: colour spaces, ICC profiles and the PU21 scale."""

from .constants import LARGEST_HALF, LARGEST_HALF_CODE, REC601_LUMA, REC709_LUMA, YCBCR_TO_RGB
from .spaces import SPACES, ColourSpace, as_space
from .transfer import Transfer, srgb_decode, srgb_encode

__all__ = [
    "LARGEST_HALF",
    "LARGEST_HALF_CODE",
    "REC601_LUMA",
    "REC709_LUMA",
    "SPACES",
    "YCBCR_TO_RGB",
    "ColourSpace",
    "Transfer",
    "as_space",
    "srgb_decode",
    "srgb_encode",
]
