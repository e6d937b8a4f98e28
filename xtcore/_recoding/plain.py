"""Coding an SDR image that gets no layers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _kernels as kernels
from .._codec.codestream.gate import opened_by_pillow
from .._codec.container import editing
from .._codec.container.file import Container
from .._codec.container.metadata import FIELDS, is_empty
from .._codec.encoder.image import encode_image
from .._codec.encoder.options import ENCODING
from .._file.xtfile import XTFile, limit_of
from .._image.pillow_jpeg import small_jpeg
from . import rewriting
from .source import Source

# Pillow's faster encoder serves, unless another option is given.
_FOR_PILLOW = {"quality", "progressive", "threads", *FIELDS}
_FULL_CHROMA = 0  # Pillow's number for 4:4:4


def plain_jpeg(pixels: Any, source: Source, options: Mapping[str, Any]) -> bytes:
    """From an array or a Pillow image. It has JPEG XT's boxes only if the options need them."""
    if options.keys() <= _FOR_PILLOW:
        data = _by_pillow(pixels, source, options)
        metadata = {name: options[name] for name in FIELDS if not is_empty(options.get(name))}
        return rewriting.with_metadata(data, metadata) if metadata else data
    data = kernels.join(encode_image(np.asarray(pixels), ENCODING.checked(options)))
    file = XTFile(data, max_pixels=None)
    if file.info.is_exact or file.info.has_overviews or len(file.layers) > 1:
        return data
    return editing.without_extension(Container(data))


def _by_pillow(pixels: Any, source: Source, options: Mapping[str, Any]) -> bytes:
    """A base that has not been resized keeps its quantisation tables, and so its quality."""
    from PIL import Image, JpegImagePlugin  # which coding an array does not need

    try:
        old = opened_by_pillow(source.whole_file.data, limit_of(source.whole_file))
        subsampling, tables = JpegImagePlugin.get_sampling(old), old.quantization
    except (OSError, SyntaxError):  # xtcore's decoder reads more, such as frames of 12 bits
        subsampling, tables = _FULL_CHROMA, None
    is_resized = source.reframing is not None and source.reframing.scales != (1, 1)
    settings: dict[str, Any]
    if "quality" in options or is_resized or source.has_layers or not tables:
        settings = {"quality": options.get("quality", ENCODING["quality"].default)}
    else:
        settings = {"qtables": tables}
    return small_jpeg(
        pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels),
        subsampling=subsampling,
        progressive=bool(options.get("progressive")),
        **settings,
    )
