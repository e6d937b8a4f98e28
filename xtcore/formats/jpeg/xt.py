"""JPEG XT as one format among the others."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._api import encode
from ..._codec.codestream.segments import APP11, header_of
from ..._codec.codestream.sniff import LEGACY_HDR_ID, is_xt_segment
from ..._codec.container.colour_box import implied_space
from ..._file.xtfile import XTFile
from ..._recoding.recode import keeping_exact
from ..._support.messages import warn
from ..fitting.colours import profile_for
from ..fitting.metadata import ALL_METADATA
from ..jobs import Reading, Writing
from ..picture import Array, Picture
from .metadata import fitting_metadata, read_jpeg_metadata


def recognises(data: bytes) -> bool:
    """Legacy JPEG-HDR counts, as its ancestor."""
    payloads = (data[s.start + 4 : s.end] for s in header_of(data) if s.marker == APP11)
    return any(is_xt_segment(payload) or payload.startswith(LEGACY_HDR_ID) for payload in payloads)


def is_lossy(data: bytes) -> bool:
    return not XTFile(data).info.is_exact


def read(job: Reading) -> Picture:
    picture, packet = read_layers(job), read_jpeg_metadata(job.data)["xmp"]
    return replace(picture, xmp=packet)


def reduces(job: Reading) -> bool:
    """Whether the decoder carries out `reduce`. It knows only the file's own colour space."""
    return job.source_space is None and job.used_bits is None and recognises(job.data)


def read_layers(job: Reading) -> Picture:
    """The full image, without a word on what else the file holds."""
    file = XTFile(job.data, max_pixels=job.max_pixels)
    info = file.info
    job.check_size(info.width, info.height)
    dtype, reduce = np.float16 if info.fits_half else None, job.reduce if reduces(job) else 1
    pixels = file.decode(dtype=dtype, reduce=reduce, threads=job.threads)
    return picture_of(file, pixels, job)


def picture_of(file: XTFile, pixels: Array, job: Reading) -> Picture:
    """Samples of the file's kind, with its description and its metadata."""
    info = file.info
    bits = None if info.dtype.kind == "f" else info.bits
    if bits and (info.alpha_bits or 0) > bits:
        warn(f"{info.alpha_bits}-bit alpha was scaled to the colour's {bits} bits")
    if info.gain_map and bits == 8:  # which the samples do not hold, as deeper ones do
        warn("left out the gain map, and read the SDR picture only")
    if info.nits:
        warn(f"left out the calibration: a sample of 1 is {info.nits:g} cd/m²")
    alpha: Any = "premultiplied" if info.matte else info.alpha
    if info.matte and any(info.matte):
        pixels = _without_matte(pixels, info.matte, bits, job)
    metadata: dict[str, Any] = {key: getattr(info, key) or None for key in ALL_METADATA}
    if space := info.colour_space:  # the file's own profile is that of its base
        metadata["icc_profile"] = space.icc_profile
    return Picture(
        pixels,
        bits,
        alpha,
        is_exact=info.is_exact,
        colour_space=space,
        display_referred=info.display_referred,
        **metadata,
    )


def write(picture: Picture, job: Writing) -> bytes:
    own: dict[str, Any] = {"alpha": picture.alpha, "bits": picture.bits}
    own["display_referred"] = picture.display_referred and picture.bits is None
    # A profile says that the picture's space is wrong, unless it is there to describe `ldr`.
    stated = implied_space(job.icc_profile)
    is_for_ldr = stated and stated.primaries == picture.space.primaries and job.ldr is not None
    if is_for_ldr or not job.icc_profile:
        own["colour_space"] = picture.colour_space
    # For linear floats the profile is that of the base, and the encoder sees whether it fits.
    is_coded = picture.bits or picture.space.codes_floats
    if picture.icc_profile and picture.colour_space and is_coded:
        picture = replace(picture, icc_profile=profile_for(picture))
    options = own | fitting_metadata(picture) | job.encoder_options()
    if picture.is_exact:
        options = keeping_exact(picture.pixels, options)
    return encode(picture.pixels, **options)


def _without_matte(
    pixels: Array, matte: tuple[float, ...], bits: int | None, job: Reading
) -> Array:
    """Colours that were blended with a matte colour, as if that had been black."""
    if job.keep_samples:
        warn("the colours stay blended with their matte colour, which is not carried")
        return pixels
    warn("the matte colour was taken out, which leaves premultiplied alpha")
    result = pixels.astype(np.float32)
    result[..., :-1] -= (1 - result[..., -1:] / (2**bits - 1 if bits else 1)) * matte
    return np.rint(np.maximum(result, 0)).astype(pixels.dtype) if bits else result
