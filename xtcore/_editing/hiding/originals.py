"""Reading the image that is to be obscured, from whatever the caller has."""

import io
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ... import formats
from ..._codec.codestream.segments import FRAMES, JPEG_SIGNATURE, header_of
from ..._codec.container.file import Container
from ..._codec.decoder.image import StoredImage
from ..._codec.encoder.given_jpeg import is_file
from ..._codec.encoder.inputs import check_image
from ..._codec.encoder.options import CHOICES_OF_CODING, NEW_BASE
from ..._file.xtfile import XTFile
from ..._image.checks import is_pillow_image
from ..._recoding.pillow_images import MAP_LEFT_OUT, file_of, unpack
from ..._recoding.provenance import Provenance
from ..._recoding.settings import asks_for_exactness
from ..._recoding.source import Source
from ..._support.files import read_source
from ..._support.messages import warn
from ..transform import checked_file
from .obscuring import Blocks

# The samples, their source, and the blocks of each lossy coding that they have been through.
Original: TypeAlias = tuple[NDArray[Any], Source, list[Blocks]]

_QUALITY = 95  # of the JPEG that a photograph in another format becomes first
_USUAL_BLOCKS = Blocks(16, 16, 1)  # which hold those of every common JPEG
_GAIN_MAP_PREFIX = b"hdrgm"  # in XMP
_COMPONENT_COUNT = 9  # its place in a frame's segment


def read_original(
    given: Any, options: Mapping[str, Any], max_pixels: int | None, has_key: bool
) -> Original:
    if file := file_of(given):
        given = file.data
    if is_pillow_image(given):
        return _of_pillow_image(given)
    if not is_file(given):
        return check_image(given), Source.of_array(), []
    data = read_source(given)
    if data.startswith(JPEG_SIGNATURE) and not _is_cmyk(data):
        return _of_jpeg(checked_file(data, max_pixels), options)
    if formats.identify(data).has_gain_map(data):
        stream = io.BytesIO()
        formats.convert(data, stream, format="ultrahdr", quality=_QUALITY, max_pixels=max_pixels)
        return _of_jpeg(checked_file(stream.getvalue(), max_pixels), options)
    return _of_picture(data, options, max_pixels, has_key)


def blocks_of(data: bytes) -> Blocks:
    """The largest among a file's layers."""
    groups = StoredImage(Container(data)).groups
    layers = [layer for group in groups for layer in group.layers() if layer]
    across, down = np.lcm.reduce([layer.frame.largest_sampling for layer in layers]).tolist()
    return Blocks(8 * across, 8 * down, max(across, down) // 2)


def _of_jpeg(file: XTFile, options: Mapping[str, Any]) -> Original:
    info = file.info
    full = file.decode(threads=options.get("threads"))
    source = Source.of_file(file)
    if options.keys() & NEW_BASE:
        source = source.giving_up_its_base()
    source = source.examined(full, options.get("threads"))
    blocks = []
    if source.has_own_base or not info.lossless or info.alpha:
        blocks.append(blocks_of(file.data))
    if info.gain_map and source.has_layers and not info.gain_map.is_ours:
        # The full image was made from that map, whose cells each spread over several pixels.
        blocks.append(Blocks(margin=-(-info.width // info.gain_map.width)))
    return full, source, blocks


def _is_cmyk(jpeg: bytes) -> bool:
    frames = (segment for segment in header_of(jpeg) if segment.marker in FRAMES)
    return any(jpeg.startswith(b"\4", frame.start + _COMPONENT_COUNT) for frame in frames)


def _of_pillow_image(image: Any) -> Original:
    samples, source = unpack(image)
    if source.provenance.has_gain_map or _GAIN_MAP_PREFIX in (source.metadata.xmp or b""):
        warn(MAP_LEFT_OUT)
    if Provenance.of_image(image):
        is_lossy = not source.provenance.is_exact
    else:
        is_lossy = image.format in ("JPEG", "MPO") or "jfif" in image.info or "adobe" in image.info
    source = source.with_facts(has_gain_map=False)
    return check_image(samples), source, [_USUAL_BLOCKS] if is_lossy else []


def _of_picture(
    data: bytes, options: Mapping[str, Any], max_pixels: int | None, has_key: bool
) -> Original:
    entry = formats.identify(data)
    # Who keeps a key expects the original back.
    stays_exact = has_key and not options.keys() & CHOICES_OF_CODING and not entry.is_lossy(data)
    keeps_samples = stays_exact or asks_for_exactness(options)
    picture = formats.read(data, keep_samples=keeps_samples, max_pixels=max_pixels)
    source = Source.of_picture(picture).with_facts(is_exact=stays_exact)
    return picture.pixels, source, [_USUAL_BLOCKS] if entry.name == "jpeg" else []
