"""JPEG XT as one format among the others."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._codec.codestream.segments import APP11, Segment, from_header
from ..._codec.codestream.sniff import LEGACY_HDR_ID, is_xt_segment
from ..._codec.container.colour_box import implied_space
from ..._codec.container.exif import is_white_at_zero, states_adobe_rgb
from ..._codec.encoder.options import CHOICES_OF_CODING, NEW_BASE
from ..._file.xtfile import XTFile
from ..._image.alpha import stored_like, without_matte
from ..._image.kind import SampleKind
from ..._recoding.bases import full_image
from ..._recoding.parts import carried_metadata
from ..._recoding.recode import recode, warn_of_what_no_array_holds
from ..._recoding.rules import CONVERT
from ..._recoding.source import Source
from ..._support.messages import LostHdr, warn
from ...colour.spaces import is_data
from ...tonemap.data import data_picture
from ..fitting.colours import profile_for
from ..fitting.data import as_whole_numbers, warn_of_changed_mark
from ..fitting.metadata import loses_orientation
from ..jobs import Reading, Writing
from ..picture import Array, Picture
from .metadata import warn_of_what_no_picture_holds


def recognises(data: bytes) -> bool:
    """Legacy JPEG-HDR counts, as its ancestor."""
    return from_header(_has_layers, data)


def _has_layers(data: bytes, header: Sequence[Segment]) -> bool:
    payloads = (data[s.start + 4 : s.end] for s in header if s.marker == APP11)
    return any(is_xt_segment(payload) or payload.startswith(LEGACY_HDR_ID) for payload in payloads)


def is_lossy(data: bytes) -> bool:
    return not XTFile(data).info.is_exact


def read(job: Reading) -> Picture:
    warn_of_what_no_picture_holds(job)
    return read_layers(job)


def reduces(job: Reading) -> bool:
    """Whether the decoder carries out `reduce`. It knows only the file's own colour space."""
    return job.source_space is None and job.used_bits is None and recognises(job.data)


def read_layers(job: Reading) -> Picture:
    """The full image, without a word on what else the file holds."""
    file = job.opened or XTFile(job.data, max_pixels=job.max_pixels)
    info = file.info
    job.check_size(info.width, info.height)
    pixels = full_image(file, job.threads, job.reduce if reduces(job) else 1)
    return picture_of(file, pixels, job).resized_from((info.width, info.height))


def picture_of(file: XTFile, pixels: Array, job: Reading) -> Picture:
    """Samples of the file's kind, with its description and its metadata."""
    info = file.info
    bits = info.kind.bits
    warn_of_what_no_array_holds(info)
    if info.gain_map and bits == 8 and not job.is_recoded:  # deeper samples hold its light
        warn(LostHdr("left out the gain map, and read the SDR picture only"))
    alpha: Any = "premultiplied" if info.matte else info.alpha
    if info.kind.is_blended and info.matte and any(info.matte):
        pixels = _without_matte(pixels, info.kind, job)
    metadata = carried_metadata(file.data).fields()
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


def keeps_samples(job: Writing, origin: Source) -> bool:
    """Whether no option of writing asks for other samples or another base than a JPEG has."""
    info = origin.info
    metadata = origin.metadata
    has_other_space = job.target_space is not None and job.target_space != info.colour_space
    is_converted = has_other_space or job.bits not in (None, info.kind.bits)
    # The reader of plain JPEG gives such a picture the profile that it lacks.
    needs_profile = not info.icc_profile and states_adobe_rgb(metadata.exif)
    is_relabelled = job.icc_profile not in (None, info.icc_profile or b"") or needs_profile
    has_new_base = bool(job.encoder_options().keys() & NEW_BASE)
    return not (is_converted or is_relabelled or has_new_base or loses_orientation(metadata, job))


def write(picture: Picture, job: Writing) -> bytes:
    # For linear floats the profile is that of the base, and the encoder sees whether it fits.
    is_coded = picture.bits or picture.space.codes_floats
    if picture.icc_profile and picture.colour_space and is_coded and not picture.kind.is_data:
        picture = replace(picture, icc_profile=profile_for(picture))
    options = job.encoder_options()
    if options.keys() & CHOICES_OF_CODING and not options.get("lossless"):
        warn_of_changed_mark(picture)
    elif picture.kind.is_data:
        picture = as_whole_numbers(picture)
    source = Source.of_picture(picture, job.origin)
    # A profile says that the picture's space is wrong, unless it is there to describe `ldr`.
    stated = implied_space(job.icc_profile)
    is_for_ldr = stated and stated.primaries == picture.space.primaries and job.ldr is not None
    if job.icc_profile and not (is_for_ldr or picture.kind.is_data):
        source = source.with_facts(colour_space=None)
    if is_data(job.target_space) and not options.keys() & CHOICES_OF_CODING:
        options["lossless"] = True  # as for `encode`, which refuses what it cannot keep
    base = None
    if picture.kind.is_data and is_white_at_zero(picture.exif):  # or it would show a negative
        base = 255 - data_picture(np.atleast_3d(picture.without_alpha().pixels))
    return recode(source, picture.pixels, options, rules=CONVERT, base=base)


def _without_matte(pixels: Array, kind: SampleKind, job: Reading) -> Array:
    """Colours that were blended with a matte colour, as if that had been black."""
    if job.keep_samples:
        warn("the colours stay blended with their matte colour, which is not carried")
        return pixels
    warn("the matte colour was taken out, which leaves premultiplied alpha")
    return stored_like(without_matte(pixels, kind.white, kind.matte or 0), pixels, kind.white)
