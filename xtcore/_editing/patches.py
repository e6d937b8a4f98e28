"""What hiding and history share: coding parts of an image, and judging the file that it had."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from numpy.typing import NDArray

from .. import _kernels as kernels
from .._codec.container.editing import bare_picture
from .._codec.container.file import Container
from .._codec.container.history_box import Patch
from .._codec.encoder.image import encode_image
from .._codec.encoder.options import CHOICES_OF_CODING, ENCODING, FLOAT32_PROFILES
from .._recoding.settings import asks_for_exactness
from .._support.messages import argument, warn
from ..colour.spaces import DATA, is_data

Corners: TypeAlias = tuple[int, int, int, int]  # Pillow's box

_SHARED = ("quality", "effort", "tune", "lossless", "max_error", "bits", "threads")
_LEAST_QUALITY = 90  # of 8-bit patches, whose quality is on Pillow's coarser scale
_FEWER_BYTES = 0.7  # a file shrinks less when it is coded again at its own quality
_HEADER_BYTES = 4096


def cut_out(
    image: NDArray[Any], boxes: Iterable[Corners], options: Mapping[str, Any]
) -> list[Patch]:
    """These parts, coded as the image is with these checked options."""
    own = {name: options[name] for name in options.keys() & _SHARED}
    if asks_for_exactness(own):
        own = {name: own[name] for name in own.keys() - {"quality", "tune"}}
    elif image.itemsize == 1:
        own = {"quality": max(own.get("quality", 0), _LEAST_QUALITY)}
    elif options.get("profile") in FLOAT32_PROFILES:
        own["profile"] = options["profile"]
    if is_data(options.get("colour_space")):
        own["colour_space"] = DATA
    elif image.itemsize > 1:  # nobody looks at a patch's base, and this curve is the cheapest
        own["tonemap"] = "soft"
    own = ENCODING.checked(own)
    patches = []
    for left, top, right, bottom in boxes:
        coded = encode_image(image[top:bottom, left:right], own, must_scale=True)
        patches.append(Patch(left, top, kernels.join(coded)))
    return patches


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
