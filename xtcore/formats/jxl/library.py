"""libjxl's own decoder, for what imagecodecs does not pass on: an ICC profile, the sizes of frames,
and one picture of a file with frames or further channels. It is the copy of libjxl that imagecodecs
has loaded.
"""

import ctypes
from collections.abc import Iterator
from ctypes import byref, c_size_t, c_uint32, c_void_p
from importlib import import_module
from typing import Any

import numpy as np

from ...errors import DecodeError, TooLargeError, TruncatedError
from ..picture import Array

_NEEDS_INPUT, _NEEDS_BUFFER, _HAS_COLOURS, _HAS_IMAGE = 2, 5, 0x100, 0x1000
_HAS_FRAME = 0x400
_TYPES = {"float32": 0, "uint8": 2, "uint16": 3}
_OF_THE_PIXELS, _DEPTH_OF_THE_FILE = 1, 1
_LARGEST_PROFILE = 2**24


class _PixelFormat(ctypes.Structure):
    _fields_ = (
        ("channels", c_uint32),
        ("type", c_uint32),
        ("order", c_uint32),
        ("align", c_size_t),
    )


def load() -> Any:
    """None where it is linked so that its functions cannot be reached."""
    try:
        library = ctypes.CDLL(import_module("imagecodecs._jpegxl").__file__)
        library.JxlDecoderCreate.restype = c_void_p
    except (ImportError, OSError, AttributeError):
        return None
    return library if 9000 <= library.JxlDecoderVersion() < 2_000_000 else None


def decode_into(library: Any, codestream: bytes, pixels: Array) -> bytes:
    """Fill (H, W, C) with the first frame, not turned, and return the profile that describes it."""
    decoder = c_void_p(library.JxlDecoderCreate(None))
    profile = b""
    layout = _PixelFormat(pixels.shape[2], _TYPES[pixels.dtype.name], 0, 0)
    try:
        library.JxlDecoderSubscribeEvents(decoder, _HAS_COLOURS | _HAS_IMAGE)
        library.JxlDecoderSetKeepOrientation(decoder, 1)
        library.JxlDecoderSetInput(decoder, codestream, c_size_t(len(codestream)))
        while (status := library.JxlDecoderProcessInput(decoder)) != _HAS_IMAGE:
            if status == _HAS_COLOURS:
                profile = _profile(library, decoder)
            elif status == _NEEDS_INPUT:
                raise TruncatedError("the JPEG XL file ends before its picture does")
            elif status != _NEEDS_BUFFER or library.JxlDecoderSetImageOutBuffer(
                decoder, byref(layout), c_void_p(pixels.ctypes.data), c_size_t(pixels.nbytes)
            ):
                raise DecodeError("the JPEG XL file is damaged")
            elif pixels.dtype != np.float32:
                library.JxlDecoderSetImageOutBitDepth(decoder, (c_uint32 * 3)(_DEPTH_OF_THE_FILE))
    finally:
        library.JxlDecoderDestroy(decoder)
    return profile


def layer_sizes(library: Any, codestream: bytes) -> Iterator[tuple[int, int]]:
    """Of the frames that make up the first picture, from their headers. Each may exceed it."""
    decoder = c_void_p(library.JxlDecoderCreate(None))
    header = (c_uint32 * 32)()
    try:
        library.JxlDecoderSubscribeEvents(decoder, _HAS_FRAME)
        library.JxlDecoderSetCoalescing(decoder, 0)
        library.JxlDecoderSetInput(decoder, codestream, c_size_t(len(codestream)))
        while library.JxlDecoderProcessInput(decoder) == _HAS_FRAME:  # decoding names any damage
            library.JxlDecoderGetFrameHeader(decoder, header)
            duration, _, _, is_last, _, _, _, width, height = header[:9]
            yield width, height
            if duration or is_last:
                return
    finally:
        library.JxlDecoderDestroy(decoder)


def _profile(library: Any, decoder: c_void_p) -> bytes:
    size = c_size_t()
    if library.JxlDecoderGetICCProfileSize(decoder, _OF_THE_PIXELS, byref(size)):
        return b""
    if size.value > _LARGEST_PROFILE:
        raise TooLargeError(f"the ICC profile has more than {_LARGEST_PROFILE} bytes")
    buffer = ctypes.create_string_buffer(size.value)
    failed = library.JxlDecoderGetColorAsICCProfile(decoder, _OF_THE_PIXELS, buffer, size)
    return b"" if failed else buffer.raw
