"""The new base: the old one after the steps, and its coding where it has no layers."""

import io
from typing import Any

import numpy as np
from PIL import Image, JpegImagePlugin

from .. import _api as api, preview
from .._codec.encoder.options import GAIN_MAP_OPTIONS, METADATA, REENCODING
from .._editing.replay.edits import Edits
from .._editing.replay.origin import Origin
from .._editing.replay.steps import Turned
from .._image.pillow_jpeg import small_jpeg

_DRAFT_GAP = 1.5  # the decoder shrinks no further than to this many times the size, or it blurs
# Pillow's faster encoder serves for a base without layers, unless another option is given.
_FOR_PILLOW = {"quality", "progressive", "threads", *METADATA, *GAIN_MAP_OPTIONS}


def sdr_image(origin: Origin, history: Edits) -> Image.Image:
    """The base after the steps. It is cropped and resized at once, and only then turned."""
    box, size = history.stored_part()
    try:
        image: Image.Image = JpegImagePlugin.JpegImageFile(io.BytesIO(origin.file.data))
        shrinking = min((box[2] - box[0]) / size[0], (box[3] - box[1]) / size[1]) / _DRAFT_GAP
        wanted = [max(int(side / shrinking), 1) for side in image.size] if shrinking >= 2 else None
        drafted = wanted and image.draft(None, (wanted[0], wanted[1]))
        scale = drafted[1][2] / origin.info.width if drafted else 1
        image.load()
    except (OSError, SyntaxError):  # xtcore's decoder reads more, and names what is wrong
        image, scale = Image.fromarray(preview.layer_picture(origin.file, "base")[0]), 1
    part: Any = tuple(side * scale for side in box)
    is_cut = (part[2] - part[0], part[3] - part[1]) == size and scale == 1
    image = image.crop(part) if is_cut else image.resize(size, Image.Resampling.BICUBIC, part)
    for step in history.steps:
        image = image.transpose(step.method) if isinstance(step, Turned) else image
    image.info.clear()
    return image


def plain_jpeg(
    image: Image.Image,
    origin: Origin,
    history: Edits,
    options: dict[str, Any],
    metadata: dict[str, Any],
) -> bytes:
    """A base that has not been resized keeps its quantisation tables, and so its quality."""
    coding = {name: options[name] for name in options.keys() - GAIN_MAP_OPTIONS}
    if options.keys() - _FOR_PILLOW:
        file = api.open(api.encode(np.asarray(image), **coding, **metadata), max_pixels=None)
        return file.data if file.info.is_exact or len(file.layers) > 1 else api.split(file.data)[0]
    old = JpegImagePlugin.JpegImageFile(io.BytesIO(origin.file.data))
    settings = {"quality": options.get("quality", REENCODING["quality"].default)}
    is_resized = any(step.resamples for step in history.steps)
    if not ("quality" in options or is_resized or origin.has_layers):
        settings = {"qtables": old.quantization}
    subsampling, progressive = JpegImagePlugin.get_sampling(old), bool(options.get("progressive"))
    data = small_jpeg(image, subsampling=subsampling, progressive=progressive, **settings)
    return api.replace_metadata(data, **metadata) if metadata else data
