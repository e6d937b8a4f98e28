"""Reading JPEGs with a gain map: Ultra HDR, ISO 21496-1 and Apple's own kind."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._api import encode
from ..._codec.container.colour_box import implied_space
from ..._codec.container.metadata import metadata_of
from ..._codec.container.sample_box import SampleRecord
from ..._codec.encoder.coding.assembly import pack_extension
from ..._codec.encoder.coding.gain_residual import can_hold, encode_gain_residual
from ..._codec.encoder.given_jpeg import GivenJpeg
from ..._codec.encoder.options import ENCODING, METADATA, resolve
from ..._codec.gainmap import files
from ..._codec.gainmap.applying import GainImage
from ..._file.xtfile import XTFile
from ..._support.messages import LostHdr, argument, warn
from ...colour.spaces import DEFAULT, ColourSpace
from ...errors import DecodeError
from ..jobs import Reading
from ..photograph import Photograph
from ..picture import Array, Picture
from . import plain
from .metadata import read_jpeg_metadata

# With no other options than these, a gain map can be the residual as it is.
_FOR_THE_MAP_ITSELF = {"profile", "quality", "threads", "gain_map", "display_referred", *METADATA}


def recognises(data: bytes) -> bool:
    return files.is_announced(data) or files.has_map(data)


def read(job: Reading) -> Picture | Photograph:
    if (found := files.find(job.data)) is None:
        warn(LostHdr("read the SDR picture only: an editor has removed the gain map"))
        return plain.read(job)
    photograph = photograph_of(found, job)
    metadata = read_jpeg_metadata(job)
    metadata["icc_profile"] = photograph.base.icc_profile
    return replace(photograph, base=replace(photograph.base, **metadata))


def photograph_of(found: files.GainMap, job: Reading) -> Photograph:
    """The samples of the file's base and of its map, without metadata."""
    space = _space(job.data)
    own = _space(found.jpeg) if found.gains.has_own_primaries else None
    base = Picture(
        _samples(job.data, job),
        colour_space=space,
        icc_profile=space.icc_profile if space else None,
    )
    try:
        job.check_size(found.width, found.height)
    except DecodeError as error:
        raise type(error)(f"gain map: {error}") from None
    image = GainImage.decoded(found, job.max_pixels, job.threads)
    gain_map = Picture(image.samples, bits=int(image.peak).bit_length())
    return Photograph(base, gain_map, found.gains, (own or base.space).primaries)


def _samples(jpeg: bytes, job: Reading) -> Array:
    file = XTFile(jpeg, max_pixels=job.max_pixels)
    job.check_size(file.info.width, file.info.height)
    samples = file.base(threads=job.threads)
    return samples if samples.itemsize == 1 else (samples >> 4).astype(np.uint8)


def _space(jpeg: bytes) -> ColourSpace | None:
    profile = metadata_of(jpeg).icc_profile
    if profile and not implied_space(profile):
        warn("an ICC profile that states no primaries was ignored")
    return implied_space(profile)


def with_layers(found: files.GainMap, job: Reading, options: dict[str, Any]) -> bytes:
    """The photograph as it is, with JPEG XT layers that restore its HDR."""
    options.setdefault("display_referred", True)
    parsed = resolve(options)
    base = GivenJpeg(job.data)
    asked = base.recoding_options(parsed)
    transfer = (implied_space(base.metadata.icc_profile) or DEFAULT).transfer
    is_map_enough = parsed.profile == "B" and ENCODING.changed(parsed).keys() <= _FOR_THE_MAP_ITSELF
    if is_map_enough and can_hold(found.gains, transfer, base.layer) and not base.obstacle(3):
        job.check_size(base.layer.frame.width, base.layer.frame.height)
        job.check_size(found.width, found.height)
        if "quality" in ENCODING.changed(parsed):
            quality = argument("quality", parsed.quality)
            warn(f"{quality} has no effect, as the gain map is the residual")
        colour = encode_gain_residual(base, transfer, GivenJpeg(found.jpeg), found.gains)
        base.take_options(parsed, parsed.icc_profile)
        extension = pack_extension(colour, None, None, SampleRecord(parsed.display_referred))
        return base.with_extension(extension, None)
    picture = photograph_of(found, job).rendered(None, job.threads)
    if asked:
        warn(f"the photograph's own picture was coded anew for {argument(asked[0])}")
    own: dict[str, Any] = {"ldr": job.data, "colour_space": picture.space}
    data = encode(picture.pixels, **options | own)
    if not (parsed.profile or parsed.is_exact or asked) and len(data) > len(job.data):
        warn(
            f"layers were added to the photograph, for {len(data) / len(job.data) - 1:.0%} more "
            f"bytes; with {argument('profile', 'B')} its gain map itself becomes the residual, for "
            "about 3% if the map is small, though fewer decoders read that"
        )
    return data
