"""What hiding and history share: coding parts of an image, and judging the file that it had."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _kernels as kernels, preview
from .._codec.container.editing import bare_picture
from .._codec.container.file import Container
from .._codec.container.history_box import Patch
from .._codec.encoder.image import encode_image
from .._codec.encoder.options import ENCODING, FLOAT32_PROFILES
from .._file.xtfile import XTFile
from .._recoding.recode import CHOICES_OF_CODING
from .._recoding.source import Provenance
from .._support.messages import argument, collected, warn

Corners: TypeAlias = tuple[int, int, int, int]  # Pillow's box

_SHARED = ("quality", "effort", "tune", "lossless", "max_error", "bits", "threads")
_LEAST_QUALITY = 90  # of 8-bit patches, whose quality is on Pillow's coarser scale
_COMPARED_PIXELS = 2**16
_FEWER_BYTES, _HEADER_BYTES = 0.7, 4096  # a file shrinks less when coded again at its own quality
_SAME_TONES, _SAME_PIXELS = 2, 6  # in 8-bit units: the bias at each tone, and the usual distance


def cut_out(
    image: NDArray[Any], boxes: Iterable[Corners], options: Mapping[str, Any]
) -> list[Patch]:
    """These parts, coded as the image is with these checked options."""
    own = {name: options[name] for name in options.keys() & _SHARED}
    if own.get("lossless") or "max_error" in own:
        own = {name: own[name] for name in own.keys() - {"quality", "tune"}}
    elif image.itemsize == 1:
        own = {"quality": max(own.get("quality", 0), _LEAST_QUALITY)}
    elif options.get("profile") in FLOAT32_PROFILES:
        own["profile"] = options["profile"]
    if image.itemsize > 1:  # nobody looks at a patch's base, and this curve is the cheapest
        own["tonemap"] = "soft"
    own = ENCODING.checked(own)
    return [
        Patch(left, top, kernels.join(encode_image(image[top:bottom, left:right], own, True)))
        for left, top, right, bottom in boxes
    ]


def has_own_base(file: XTFile, full: NDArray[Any]) -> bool:
    """Whether the base is another picture than the encoder would make of the image by default."""
    if file.info.bits == 8:
        return False
    step = math.isqrt(len(full) * full.shape[1] // _COMPARED_PIXELS) + 1
    options = Provenance.of_file(file.info).options_for(full)
    options |= {"gain_map": None, "overviews": None, "base_quality": 100, "effort": 1}
    with collected():
        usual = kernels.join(encode_image(full[::step, ::step], ENCODING.checked(options), True))
    tones = XTFile(usual).base().ravel()
    distances = preview.layer_picture(file, "base")[0][::step, ::step].ravel() - tones.astype(int)
    bias = abs(np.bincount(tones // 16, distances)).sum() / tones.size
    return bool(bias > _SAME_TONES or np.median(abs(distances)) > _SAME_PIXELS)


def warn_of_lower_quality(old: bytes, new: bytes, share: float, options: Mapping[str, Any]) -> None:
    """A lossy file does not record its quality, so coding it again uses the default.

    `share` is the pixels with detail in the new file, over the pixels of the old one.
    """
    if options.keys() & CHOICES_OF_CODING - {"profile"}:
        return
    before, after = (len(bare_picture(Container(data))) for data in (old, new))
    if after + _HEADER_BYTES < _FEWER_BYTES * share * before:
        warn(
            f"the image was coded at the default quality, in {after / before:.0%} of the source's "
            f"bytes; if the source's quality was higher, name it with {argument('quality')}"
        )
