"""A plain JPEG without metadata: a gain map, or an SDR image that gets no layers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _kernels as kernels
from ..._support.bands import readable
from ..._support.parallel import thread_count
from ...colour import YCBCR_TO_RGB
from ..codestream import segments
from ..codestream.tables import QuantisationTable
from .coding.effort import complete
from .coding.layers import LayerPlan, encode_layer, make_frame
from .inputs import check_sides
from .options import SUBSAMPLINGS, Options
from .planning.quantisation import libjpeg_tables

# Version 1.1, square pixels, and no thumbnail.
_JFIF = segments.pack_segment(segments.APP0, b"JFIF\0\1\1\0\0\1\0\1\0\0")


def bare_jpeg(
    samples: NDArray[Any],
    quality: int | Sequence[QuantisationTable],
    threads: int | None,
    subsampling: str = "4:4:4",
    progressive: bool = False,
    tones: NDArray[Any] | None = None,
) -> bytes:
    """Of (H, W) or (H, W, 1 or 3) bytes.

    :param quality: as in Pillow, or a table for each component.
    :param tones: for half floats instead, the sample from 0 to 255 of each of their codes.
    """
    samples = readable(samples)
    height, width, components = samples.shape
    check_sides(samples.shape)
    source = kernels.Samples(samples)
    centred = ((np.arange(256) if tones is None else tones) - 128).astype(np.float32)[None]
    plan = LayerPlan(
        make_frame(segments.EXTENDED, 8, samples.shape, SUBSAMPLINGS[subsampling]),
        libjpeg_tables(quality, components) if isinstance(quality, int) else quality,
        (),
        lambda: kernels.BaseSource(source, centred, None, 8),
        to_rgb=YCBCR_TO_RGB,
    )
    count = thread_count(threads, width * height)
    coded = encode_layer(complete(plan, Options(progressive=progressive), count), count)
    return kernels.join([segments.JPEG_SIGNATURE[:2], _JFIF, *coded.codestream])
