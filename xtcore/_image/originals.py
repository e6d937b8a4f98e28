"""What an image that came from a file stands for, so that writing it again loses nothing unsaid.

Pillow holds at most 8 bits of colour. The plugin's images know their file, and pass on facts about
it in `info` to the images that are derived from them.
"""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._support.notices import note, remedy
from ..codestream import sniff
from .checks import count_inexact

if TYPE_CHECKING:
    from ..xtfile import XTFile

PICTURE_OPTIONS = {"tonemap", "ldr", "exposure", "contrast"}  # each makes another base
_LOSSY_OPTIONS = ("quality", "max_bytes", "profile", "alpha_quality", "residual_quality")
_HEADER_BYTES = 4096
_TIFF_BITS_PER_SAMPLE = 258
_PNM_GAP = rb"(?:\s|#[^\n]*\n)+"
# By Pillow's name of a format: what the header of a file with more than 8 bits holds.
DEEP_HEADERS = {
    "PNG": rb"\A.{24}\x10",
    "PPM": rb"\AP[36](?:%b\d+){2}%b(?:25[6-9]|2[6-9]\d|[3-9]\d\d|\d{4})" % (_PNM_GAP, _PNM_GAP),
    "AVIF": rb"av1C\x81.[\x40-\x7f\xc0-\xff]",
    "JPEG2000": rb"\xff\x4f\xff\x51.{38}[\x08-\x1f]",
    "SGI": rb"\A.{3}\x02",
}
_LAYERS_LOST = (
    "precision was lost: the layers of the JPEG XT file do not go with this picture any more, and "
    "only its 8-bit pixels were saved; pass hdr= to save a full image with it"
)
_LAYERS_UNREAD = (
    "precision was lost: Pillow has read only the 8-bit picture of a JPEG XT file; "
    "xtcore.read gives the full image"
)
_DEPTH_CUT = (
    "precision was lost: Pillow has cut the samples of this {} file to 8 bits; "
    "xtcore.formats.read keeps those of PNG, TIFF and PNM"
)


def unpack(image: Any, options: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The samples and the options to encode. An unedited Pillow image stands for its file's."""
    given = {name: value for name, value in options.items() if value is not None}
    if file := file_of(image):
        full = file.decode()
        return full, {"icc_profile": file.info.icc_profile} | recoding(file, full, given)
    if not hasattr(image, "getbands"):
        return image, dict(options)
    if message := loss(image):
        note(message, stacklevel=3)
    return image, keeping_exact(np.asarray(image), given) if image.info.get("is_exact") else given


def file_of(image: Any) -> XTFile | None:
    """The JPEG XT file whose picture a Pillow image shows, unedited."""
    return image.unchanged_file() if hasattr(image, "unchanged_file") and not image.tell() else None


def recoding(file: XTFile, full: NDArray[Any], options: dict[str, Any]) -> dict[str, Any]:
    """The options that code a file's image anew, with the look of its old base."""
    kept = inherited(file.info.facts(), full)
    if file.info.bits > 8 and not options.keys() & PICTURE_OPTIONS:
        kept["ldr"] = file.base()
    return keeping_exact(full, kept | options) if file.info.is_exact else kept | options


def inherited(facts: Mapping[Any, Any], full: NDArray[Any]) -> dict[str, Any]:
    """The depth, alpha, colour space and gain map of a picture's file, where they fit."""
    options = {"colour_space": facts["colour_space"]} if "colour_space" in facts else {}
    if facts.get("has_gain_map"):
        options["gain_map"] = True
    depth = facts.get("bit_depth", 8)
    if full.dtype.type is np.uint16 and 8 < depth < 16 and full.max() < 2**depth:
        options["bits"] = depth
    if "alpha_mode" in facts and full.ndim == 3 and full.shape[2] % 2 == 0:
        options["alpha"] = facts.get("matte", facts["alpha_mode"])
    return options


def keeping_exact(samples: NDArray[Any], options: dict[str, Any]) -> dict[str, Any]:
    """The options for samples from a lossless file: lossless again, unless they say otherwise."""
    if any(options.get(name) is not None for name in (*_LOSSY_OPTIONS, "lossless", "max_error")):
        return options
    if samples.dtype.kind == "f" and count_inexact(samples):
        note(
            "the source was lossless, but these samples are no longer half floats and were coded "
            f"with loss; round them with {remedy('image.astype(np.float16)', '--half')}, "
            "or name a quality",
            stacklevel=4,
        )
        return options
    return options | {"lossless": True}


def loss(image: Any) -> str | None:
    """What a Pillow image's own pixels lack of the file that they came from, in words."""
    if not hasattr(image, "getbands"):
        return None
    if image.info.get("layer") == "base":
        is_damaged = "bit_depth" not in image.info
        return _LAYERS_LOST if is_damaged or beyond_picture(image.info) else None
    if "layer" not in image.info and sniff.has_xt_segment(getattr(image, "applist", ())):
        return _LAYERS_UNREAD
    return (
        _DEPTH_CUT.format(image.format)
        if image.mode[0] not in "IF" and _has_deep_file(image)
        else None
    )


def beyond_picture(info: Mapping[Any, Any]) -> list[str]:
    """What a file holds that the plugin's picture of it does not show."""
    is_jpeg_view, is_deep = info.get("view") == "jpeg", info.get("bit_depth", 8) > 8
    has_more = {
        "depth": is_deep,
        "alpha": "alpha_mode" in info and (is_jpeg_view or info.get("alpha_bit_depth", 8) > 8),
        "exact samples": is_jpeg_view and "is_exact" in info and not is_deep,
    }
    return [name for name in has_more if has_more[name]]


def asks_for_layers(options: Mapping[str, Any]) -> bool:
    """Whether these options promise what no plain JPEG writer can keep."""
    return bool(any(options.get(name) for name in ("lossless", "max_bytes", "gain_map"))) or (
        options.get("max_error") is not None
    )


def _has_deep_file(image: Any) -> bool:
    if image.format == "TIFF":
        return bool(np.max(image.tag_v2.get(_TIFF_BITS_PER_SAMPLE, 1)) > 8)
    pattern = DEEP_HEADERS.get(image.format)
    return bool(pattern and re.search(pattern, _header(image), re.S))


def _header(image: Any) -> bytes:
    """Pillow forgets a file's depth on loading it, so look again, if the file is still there."""
    with suppress(OSError, ValueError, AttributeError):
        stream = image.fp or image._fp
        position = stream.tell()
        try:
            stream.seek(0)
            return stream.read(_HEADER_BYTES)
        finally:
            stream.seek(position)
    with suppress(OSError):
        if os.path.isfile(image.filename):
            with open(image.filename, "rb") as file:
                return file.read(_HEADER_BYTES)
    return b""
