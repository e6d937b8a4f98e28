"""The options for coding again what came from a file, so that it stays the kind of file it was."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._codec.encoder.options import ENCODING, FLOAT32_PROFILES, NEW_BASE
from .._file.info import Info
from .._file.xtfile import XTFile
from .._image.checks import is_pillow_image
from .._image.halves import count_inexact
from .._support.messages import remedy, warn
from .._support.options import Trait
from .pillow_images import warn_of_lost_precision
from .source import Provenance, file_of

CHOICES_OF_CODING = {*ENCODING.names(Trait.LOSSY), "lossless", "max_error"}


def unpack(image: Any, checked: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The samples and the options to encode. An unedited Pillow image stands for its file's."""
    if source := Provenance.of_image(image):
        source.warn_of_private_parts()
    if file := file_of(image):
        full, profile = file.decode(), file.info.icc_profile
        return full, ({"icc_profile": profile} if profile else {}) | recoding(file, full, checked)
    if not is_pillow_image(image):
        return image, checked
    warn_of_lost_precision(image)
    is_exact = source and source.is_exact
    return image, keeping_exact(np.asarray(image), checked) if is_exact else checked


def recoding(file: XTFile, full: NDArray[Any], checked: dict[str, Any]) -> dict[str, Any]:
    """The options that code a file's full image anew, over its old base."""
    options = inheriting(Provenance.of_file(file.info), full, checked)
    if file.info.bits > 8 and not checked.keys() & NEW_BASE:
        options["ldr"] = file.base()
    return options


def inheriting(source: Provenance, full: NDArray[Any], checked: dict[str, Any]) -> dict[str, Any]:
    """The caller's options, with the file's own settings for all that they leave open."""
    options = source.options_for(full) | checked
    return keeping_exact(full, options) if source.is_exact else options


def keeping_exact(samples: NDArray[Any], checked: dict[str, Any]) -> dict[str, Any]:
    """The options for samples from a lossless file: lossless again, unless they say otherwise."""
    if checked.keys() & CHOICES_OF_CODING:
        return checked
    if samples.dtype.kind == "f" and count_inexact(samples):
        warn(
            "the source was lossless, but these samples are no longer half floats and were coded "
            f"with loss; round them with {remedy('image.astype(np.float16)', '--half')}, "
            "or name a quality"
        )
        return checked
    return checked | {"lossless": True}


def keeping_range(info: Info, samples: NDArray[Any], checked: dict[str, Any]) -> dict[str, Any]:
    """The options for floats from a file of profile A or B: the same again, for its range."""
    is_lossy = not (checked.get("lossless") or "max_error" in checked)
    if info.profile in FLOAT32_PROFILES and is_lossy and samples.dtype.kind == "f":
        return {"profile": info.profile} | checked
    return checked


def needs_xt(keywords: Mapping[str, Any]) -> bool:
    """Whether these keywords promise what no plain JPEG writer can keep. They may be unchecked."""
    values = {name: keywords.get(name) for name in ENCODING.names(Trait.NEEDS_XT)}
    return any(values.values()) or values["max_error"] == 0
