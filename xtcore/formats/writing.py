"""Writing an image in any format."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._codec.container.exif import display_of_tiff
from .._codec.encoder.options import ENCODING
from .._file.xtfile import XTFile
from .._recoding.pillow_images import file_of, warn_of_lost_precision
from .._recoding.recode import recode_file
from .._recoding.rules import CONVERT
from .._recoding.source import Source
from .._support.caching import one_job
from .._support.files import Target, write_target
from .._support.messages import argument, deferred, remedy, warn
from .._support.options import Trait
from .._support.signatures import shows
from ..colour.spaces import SOURCE, is_data
from .fitting.capabilities import fit
from .fitting.metadata import keeping_its_look, with_given_metadata
from .jobs import Reading, Writing
from .jpeg import xt
from .options import WRITING, XT_ONLY, WriteOptions
from .picture import Array, Picture
from .reading import developed, unpacked
from .table import Format, identify, output_format, target_name

if TYPE_CHECKING:
    from typing_extensions import Unpack


@shows(WRITING)
@one_job
def write(target: Target, picture: Picture | Array, **options: "Unpack[WriteOptions]") -> None:
    """Write a `Picture` or an array to a binary stream, or replace the file at a path atomically.

    An `XTWarning` states each change that the format makes necessary. Metadata that is given
    takes the place of the picture's own, and None leaves that out. The options that `encode` has
    for coding and for the base are for JPEG XT alone, but Ultra HDR takes `ldr`,
    `gain_map_scale` and `gain_map_headroom`.

    :param bits: Write integers of this depth. By default it is the nearest that the format holds.
    :param quality: 1 to 100. By default it is 85 for JPEG XT, 95 for Ultra HDR and JPEG, and 90
        for AVIF and JPEG XL, which are lossless at 100.
    :param colour_space: Convert a `Picture` to this space. An array is taken to be in it already.
    """
    with deferred():  # which ends first, so that a warning made an error leaves the old file
        job = Writing(**WRITING.checked(options))
        entry = output_format(target, job.format)
        check_writing(job, entry)
        if isinstance(picture, Picture):
            data = packed(picture, job, entry)
        elif file := file_of(picture):
            data = _of_file(file, job, entry)
        else:
            warn_of_lost_precision(picture)
            data = _of_samples(Picture(picture, colour_space=job.target_space), job, entry)
    store(target, data)


def check_writing(job: Writing, entry: Format) -> None:
    """Refuse JPEG XT's options for another format, and warn of others that it has no use for."""
    changed = WRITING.changed(job)
    for name in XT_ONLY if entry.name != "jxt" else ():
        value = changed.get(name)
        is_met = value is None or value is False or _is_default(name, value)
        if not (is_met or name in entry.options):
            in_command = f"{argument(name)} is for JPEG XT, not {entry.title}"
            raise TypeError(remedy(f"{entry.title} output has no option {name}", in_command))
    for name in ("quality", *WRITING.names(Trait.FORMAT_SPECIFIC)):
        if name in changed and name not in entry.options:
            warn(f"{argument(name, changed[name])} has no effect on {entry.title} output")


def _is_default(name: str, value: Any) -> bool:
    return ENCODING[name].default is not None and value == ENCODING[name].default


def packed(picture: Picture, job: Writing, entry: Format) -> bytes:
    """The bytes of the file."""
    assert entry.write is not None
    if entry.name != "jxt":  # whose encoder knows the rules for a base's metadata
        picture = with_given_metadata(picture, job)
    elif job.ldr is None:
        picture = keeping_its_look(picture, job)
    if picture.kind.is_data or is_data(job.target_space):
        job = _for_data(picture, job, entry)
    with np.errstate(all="ignore"):
        return entry.write(fit(picture, entry.capacity, entry.title, job), job)


def _for_data(picture: Picture, job: Writing, entry: Format) -> Writing:
    if entry.name not in ("jxt", "tiff") and (meaning := display_of_tiff(picture.exif)):
        warn(f"{entry.title} output shows the stored numbers, and not {meaning}")
    is_lossless_at_100 = entry.name in ("avif", "jxl")
    return replace(job, quality=job.quality or 100) if is_lossless_at_100 else job


def store(target: Target, data: bytes) -> None:
    try:
        write_target(target, data)
    except OSError as error:
        if error.errno and not error.filename:  # a full disk names no file
            error.filename = target_name(target) or None
        raise


def _of_file(file: XTFile, job: Writing, output: Format) -> bytes:
    """For an unedited Pillow image, which stands for its file."""
    is_recoded = output.name == "jxt"
    if is_recoded:
        job = replace(job, origin=(origin := Source.of_file(file)))
        if xt.keeps_samples(job, origin):
            return recode_file(origin, job.encoder_options(), CONVERT)
    reading = Reading(
        file.data, opened=file, is_recoded=is_recoded, colour_space=SOURCE, max_pixels=None
    )
    return _of_samples(developed(unpacked(reading, identify(file.data)), reading), job, output)


def _of_samples(picture: Picture, job: Writing, output: Format) -> bytes:
    """Floats stay floats, as for `encode`, wherever the format has them."""
    is_labelled = picture.colour_space == job.target_space
    if output.capacity.floats and job.bits is None and is_labelled and not picture.kind.is_data:
        job = replace(job, colour_space=None)
    return packed(picture, job, output)
