"""The image that is to be obscured, with only those facts that cannot hold its picture."""

import io
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags

from ... import formats, preview
from ..._codec.codestream.segments import FRAMES, JPEG_SIGNATURE, header_of
from ..._codec.container.file import Container
from ..._codec.container.metadata import pack_field
from ..._codec.encoder.given_jpeg import is_file
from ..._codec.encoder.inputs import check_image
from ..._codec.encoder.options import NEW_BASE
from ..._codec.gainmap import files
from ..._file.contents import Contents
from ..._file.xtfile import XTFile
from ..._image.checks import is_pillow_image
from ..._image.orientation import exif_tags
from ..._recoding.recode import CHOICES_OF_CODING, inheriting, keeping_exact, keeping_range, unpack
from ..._recoding.source import Provenance, file_of
from ..._support.files import read_source
from ..._support.messages import warn
from ...formats.common.exif import orientation_of, with_orientation
from ...formats.fitting.metadata import ALL_METADATA
from ...formats.jpeg.metadata import read_jpeg_metadata
from ..patches import has_own_base
from ..transform import checked_file
from .obscuring import Blocks

_QUALITY = 95  # of the JPEG that a photograph in another format becomes first
_USUAL_BLOCKS = Blocks(16, 16, 1)  # which hold those of every common JPEG
_GAIN_MAP_PREFIX = "hdrgm"  # in XMP, which Pillow has as bytes or as text
_SEGMENT_HEADER = 4
_UNSAFE = ("exif", "xmp", "comment", "exr_attributes")


@dataclass
class Original:
    samples: NDArray[Any]  # (H, W, C)
    options: dict[str, Any]  # for the encoder. `ldr` is an array, if there is one
    blocks: list[Blocks] = field(default_factory=list)  # of each lossy coding that it has had
    plain_file: XTFile | None = None  # a JPEG without layers, which stays one
    lossy_file: bytes | None = None  # with layers, whose quality is not known

    @property
    def orientation(self) -> int:
        return orientation_of(pack_field("exif", self.options.get("exif"))[_SEGMENT_HEADER:])


def original_of(
    source: Any, checked: dict[str, Any], max_pixels: int | None, has_key: bool
) -> Original:
    if file := file_of(source):
        source = file.data
    if is_pillow_image(source):
        original = _of_pillow_image(source, checked)
    elif not (is_file(source) or isinstance(source, memoryview)):
        original = Original(np.atleast_3d(check_image(source)), dict(checked))
    elif (data := read_source(source)).startswith(JPEG_SIGNATURE) and not _is_cmyk(data):
        original = _of_jpeg(checked_file(data, max_pixels), checked)
    elif formats.identify(data).has_gain_map(data):
        limits: dict[str, Any] = {"quality": _QUALITY, "max_pixels": max_pixels}
        formats.convert(data, stream := io.BytesIO(), format="ultrahdr", **limits)
        original = _of_jpeg(checked_file(stream.getvalue(), max_pixels), checked)
    else:
        original = _of_picture(data, checked, max_pixels, has_key)
    ldr: Any = original.options.get("ldr")
    if is_file(ldr):  # whose scans would hold the regions
        base = checked_file(read_source(ldr), max_pixels)
        original.options["ldr"] = preview.layer_picture(base, "base")[0]
        orientation = exif_tags(base.info).get("Orientation", 1)
        original.options = (
            _safe_metadata(read_jpeg_metadata(base.data), orientation) | original.options
        )
        original.blocks.append(blocks_of(base.data))
    return original


def blocks_of(data: bytes) -> Blocks:
    """The largest among a file's layers."""
    layers = [x for group in Contents(Container(data)).groups for x in group.layers() if x]
    across, down = np.lcm.reduce([layer.frame.largest_sampling for layer in layers]).tolist()
    return Blocks(8 * across, 8 * down, max(across, down) // 2)


def _of_jpeg(file: XTFile, checked: dict[str, Any]) -> Original:
    info, full = file.info, file.decode()
    orientation = exif_tags(info).get("Orientation", 1)
    safe = _safe_metadata(
        read_jpeg_metadata(file.data) | {"exr_attributes": info.exr_attributes}, orientation
    )
    options = keeping_range(info, full, inheriting(Provenance.of_file(info), full, safe | checked))
    keeps_base = not checked.keys() & NEW_BASE and has_own_base(file, full)
    if keeps_base:
        options["ldr"] = preview.layer_picture(file, "base")[0]
    blocks = [blocks_of(file.data)] if keeps_base or not info.lossless or info.alpha else []
    is_plain = info.bits == 8 and len(file.layers) == 1 and not info.is_exact
    if (found := files.find_if_sound(file.data)) and not (is_plain or found.is_ours):
        blocks.append(Blocks(margin=-(-info.width // found.width)))  # the image came from that map
    lossy_file = None if is_plain or info.is_exact else file.data
    return Original(np.atleast_3d(full), options, blocks, file if is_plain else None, lossy_file)


def _is_cmyk(jpeg: bytes) -> bool:
    return any(
        s.marker in FRAMES and jpeg[s.start + 9 : s.start + 10] == b"\4" for s in header_of(jpeg)
    )


def _of_pillow_image(image: Any, checked: dict[str, Any]) -> Original:
    samples, options = unpack(image, checked)
    found = {name: image.info.get(name) for name in ALL_METADATA}
    found["exif"] = found["exif"] or (image.getexif().tobytes() if image.getexif() else None)
    safe = _safe_metadata(found, image.getexif().get(ExifTags.Base.Orientation, 1))
    source = Provenance.of_image(image)
    if (source and source.has_gain_map) or _GAIN_MAP_PREFIX in str(found["xmp"]):
        warn("left out the gain map, which a Pillow image does not hold; pass the file instead")
    was_jpeg = image.format in ("JPEG", "MPO") or {"jfif", "adobe"} & image.info.keys()
    is_lossy = not source.is_exact if source else was_jpeg
    return Original(
        np.atleast_3d(check_image(samples)), safe | options, [_USUAL_BLOCKS] * bool(is_lossy)
    )


def _of_picture(
    data: bytes, checked: dict[str, Any], max_pixels: int | None, has_key: bool
) -> Original:
    entry = formats.identify(data)
    # Who keeps a key expects the original back.
    stays_exact = has_key and not checked.keys() & CHOICES_OF_CODING and not entry.is_lossy(data)
    is_exact = stays_exact or bool(checked.get("lossless")) or "max_error" in checked
    picture = formats.read(data, keep_samples=is_exact, max_pixels=max_pixels)
    orientation = orientation_of(picture.exif)
    own = _safe_metadata(
        {name: getattr(picture, name) for name in ALL_METADATA if hasattr(picture, name)},
        orientation,
    )
    own |= {"bits": picture.bits, "alpha": picture.alpha, "colour_space": picture.colour_space}
    own["display_referred"] = picture.display_referred and picture.bits is None
    options = {name: value for name, value in own.items() if value} | checked
    options = keeping_exact(picture.pixels, options) if stays_exact else options
    return Original(
        np.atleast_3d(picture.pixels), options, [_USUAL_BLOCKS] * (entry.name == "jpeg")
    )


def _safe_metadata(found: dict[str, Any], orientation: int) -> dict[str, Any]:
    """The colour space, the resolution and the orientation."""
    own = with_orientation({}, orientation)
    if lost := [
        ALL_METADATA[name] for name in _UNSAFE if found.get(name) not in (None, own.get(name))
    ]:
        warn(f"left out the {' and the '.join(lost)}, which may show or describe what is hidden")
    kept = own | {name: found.get(name) for name in ("icc_profile", "dpi")}
    return {name: value for name, value in kept.items() if value}
