"""Coding an SDR image that gets no layers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _kernels as kernels
from .._codec.container import editing
from .._codec.container.file import Container
from .._codec.container.metadata import FIELDS, is_empty
from .._codec.encoder.bare_jpeg import bare_jpeg
from .._codec.encoder.image import encode_image
from .._codec.encoder.options import ENCODING, SUBSAMPLINGS
from .._file.xtfile import XTFile, contents_of
from . import rewriting
from .source import Source

# With no other options than these, nothing has to be planned.
_PLAIN = {"quality", "progressive", "threads", *FIELDS}
# Those that all readers of gain maps take.
_SUBSAMPLING_NAMES: dict[Any, str] = {
    (SUBSAMPLINGS[name], (1, 1), (1, 1)): name for name in ("4:4:4", "4:2:2", "4:2:0")
}


def plain_jpeg(pixels: Any, source: Source, options: Mapping[str, Any]) -> bytes:
    """From an array or a Pillow image. It has JPEG XT's boxes only if the options need them."""
    if options.keys() <= _PLAIN:
        data = _like_its_source(np.asarray(pixels), source, options)
        metadata = {name: options[name] for name in FIELDS if not is_empty(options.get(name))}
        return rewriting.with_metadata(data, metadata) if metadata else data
    data = kernels.join(encode_image(np.asarray(pixels), ENCODING.checked(options)))
    file = XTFile(data, max_pixels=None)
    if file.info.is_exact or file.info.has_overviews or len(file.layers) > 1:
        return data
    return editing.without_extension(Container(data))


def _like_its_source(pixels: NDArray[Any], source: Source, options: Mapping[str, Any]) -> bytes:
    """A base that has not been resized keeps its quantisation tables, and so its quality."""
    quality: Any = int(options.get("quality", ENCODING["quality"].default))
    subsampling = "4:2:0"
    if source.file:
        old = contents_of(source.file).colour.base
        frame = old.frame
        subsampling = _SUBSAMPLING_NAMES.get(tuple(frame.sampling), subsampling)
        is_usual = frame.precision == 8 and len(frame.sampling) == np.atleast_3d(pixels).shape[2]
        is_resized = source.reframing is not None and source.reframing.scales != (1, 1)
        if is_usual and not ("quality" in options or is_resized or source.has_layers):
            quality = [tuple(np.clip(steps, 1, 255).tolist()) for steps in old.quantisation_tables]
    is_progressive = bool(options.get("progressive"))
    return bare_jpeg(pixels, quality, options.get("threads"), subsampling, is_progressive)
