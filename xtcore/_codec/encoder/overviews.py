"""Smaller versions of an image, each a JPEG XT file in a box of the large one."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from numpy.typing import ArrayLike

from ..._image.halves import rounded_like_halves
from ..._support.files import Fragments
from ..._support.messages import collected
from ..codestream.sniff import OVERVIEW_BOX
from ..container.file import Container
from ..container.layout import DataBox
from ..decoder.image import StoredImage
from ..decoder.reducing import Reducer
from .options import ENCODING, FLOAT32_PROFILES, Options

_FIRST_FACTOR = 4  # a half would add a quarter to the file, and a quarter adds a sixteenth
_LAST_SIDE = 128
_SHARED = ("effort", "tune", "lossless", "max_error", "bits", "alpha", "alpha_quality", "threads")


def overview_boxes(
    file: bytes,
    options: Options,
    quality: float,
    encode: Callable[[ArrayLike, Mapping[str, Any], bool], Fragments],
) -> Iterator[DataBox]:
    """They are made from the decoded file, so that they are what `reduce=` gives without them."""
    stored = StoredImage(Container(file))
    own = {name: value for name, value in ENCODING.changed(options).items() if name in _SHARED}
    if stored.kind.is_data:
        own["colour_space"] = stored.kind.space
    if not options.is_exact:
        own["quality"] = options.residual_quality or round(quality)
    if options.profile in FLOAT32_PROFILES:
        own["profile"] = options.profile
    reducer = Reducer(stored.image_jobs(stored.dtype), stored.kind, options.threads)
    for factor, image in reducer.levels(_FIRST_FACTOR, stored.dtype):
        image = rounded_like_halves(image) if stored.colour.spec.half else image
        with collected():  # the full image has given the warnings
            data = b"".join(encode(image, own, stored.record.scale_stops > 0))
        yield DataBox(OVERVIEW_BOX, factor.bit_length() - 1, [data])
        if max(image.shape[:2]) <= _LAST_SIDE:
            return
