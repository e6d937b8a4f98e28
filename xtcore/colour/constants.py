"""Luminance weights, the colour transform of JPEG, and the range of half floats."""

REC709_LUMA = (0.2126, 0.7152, 0.0722)
REC601_LUMA = (0.299, 0.587, 0.114)
YCBCR_TO_RGB = (1.0, 0.0, 1.402, 1.0, -0.3441362861, -0.7141362859, 1.0, 1.772, 0.0)

LARGEST_HALF = 65504.0
LARGEST_HALF_CODE = 0x7BFF  # its bits, which is also its rank among the half floats from 0
