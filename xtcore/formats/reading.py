"""Reading an image of any format."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._codec.container.xmp_pointers import portable
from .._file.xtfile import XTFile
from .._recoding.earlier import version_file
from .._support.caching import one_job
from .._support.files import Readable, read_source
from .._support.messages import argument, deferred, warn
from .._support.options import Trait
from .._support.signatures import shows
from ..colour.primaries import same
from ..colour.spaces import DATA, DEFAULT, SOURCE, is_data, named_space
from ..limits import MAX_PIXELS
from .fitting.capabilities import halved
from .fitting.colours import as_light, is_plain, warn_of_new_primaries
from .fitting.data import warn_of_idle_conversion
from .jobs import Reading
from .jpeg import xt
from .options import READING, ReadOptions
from .photograph import Photograph
from .picture import Picture
from .table import Format, identify, output_format

if TYPE_CHECKING:
    from typing_extensions import Unpack


@shows(READING)
@one_job
def read(source: Readable, **options: "Unpack[ReadOptions]") -> Picture:
    """Read an image from a path, bytes or a binary stream, recognising it by its content.

    An `XTWarning` states each conversion and omission. Bad input raises `DecodeError`.

    :param colour_space: Convert to this space, as floats; "source" keeps the file's. By default
        floats are converted to the primaries of sRGB, and integers stay as they are. Data is
        never converted, and "data" says that the samples are that.
    """
    with deferred():
        checked = READING.checked(options)
        job = reading_job(read_source(source), checked)
        entry = identify(job.data)
        check_reading(job, entry)
        return developed(unpacked(job, entry), job)


def reading_job(data: bytes, checked: dict[str, Any]) -> Reading:
    """An earlier version is read as a file of its own."""
    if is_data(checked.get("colour_space")):  # to which nothing can be converted
        checked = checked | {"source_space": DATA, "colour_space": SOURCE}
    if "version" not in checked or identify(data).name != "jxt":
        return Reading(data, **checked)
    others = {name: value for name, value in checked.items() if name != "version"}
    file = version_file(data, checked["version"], checked.get("max_pixels", MAX_PIXELS))
    return Reading(file.data, opened=file, **others)


def check_reading(job: Reading, entry: Format) -> None:
    """Refuse options that contradict each other, and warn of those without effect."""
    if job.keep_samples and named_space(job.colour_space):
        raise ValueError("colour_space changes the samples, so it cannot go with keep_samples")
    if job.keep_samples and job.exposure:
        raise ValueError("exposure changes the samples, so it cannot go with lossless coding")
    changed = READING.changed(job)
    for name in READING.names(Trait.FORMAT_SPECIFIC):
        is_moot = name == "window" and job.window == "display"  # which is all that others have
        if name in changed and name not in entry.options and not is_moot:
            warn(f"{argument(name, changed[name])} has no effect on {entry.title} input")


def unpacked(job: Reading, entry: Format) -> Picture | Photograph:
    """What the file holds, with its samples as they are stored."""
    if job.headroom is not None and entry.name == "jxt" and entry.has_gain_map(job.data):
        entry = output_format("", "ultrahdr")
        if XTFile(job.data).info.alpha:
            warn("alpha was left out")
    with np.errstate(all="ignore"):  # NaN and infinity are samples like any other
        return entry.read(job)


def developed(found: Picture | Photograph, job: Reading) -> Picture:
    """The image that the options ask for."""
    with np.errstate(all="ignore"):
        picture, reduction_left = _with_gain_applied(found, job)
        if picture.xmp:
            picture = replace(picture, xmp=portable(picture.xmp))
        if job.used_bits is not None:
            picture = replace(picture, bits=job.used_bits)
        if stated := named_space(job.source_space):
            picture = replace(picture, colour_space=stated, icc_profile=None)
        picture = picture.reduced(reduction_left, job.threads)
        wanted = named_space(job.colour_space)
        if picture.kind.is_data:
            warn_of_idle_conversion(wanted)
        elif wanted or not (_keeps_space(job) or picture.bits or is_plain(picture)):
            picture = as_light(picture, wanted or DEFAULT, job.threads)
        elif job.exposure and picture.space.codes_floats:
            picture = as_light(picture, picture.space, job.threads)
        if job.exposure:
            picture = picture.exposed(job.exposure)
        if job.half:
            picture = halved(picture)
    if job.drop_alpha:
        picture = picture.without_alpha()
    return replace(picture, pixels=np.require(picture.pixels, requirements=["C", "W", "A"]))


def _keeps_space(job: Reading) -> bool:
    """Whether floats stay in their space, unless another is asked for by name."""
    return bool(job.keep_samples or job.colour_space or named_space(job.source_space))


def _with_gain_applied(found: Picture | Photograph, job: Reading) -> tuple[Picture, int]:
    """Also how many times smaller the picture still has to become."""
    if isinstance(found, Picture):
        if job.headroom is not None:
            warn(f"{argument('headroom', job.headroom)} has no effect without a gain map")
        return found, 1 if job.reduce == 1 or xt.reduces(job) else job.reduce
    is_hdr_already = found.has_hdr_base and (found.base.is_hdr_coded or not found.base.bits)
    if is_hdr_already and job.headroom is None:
        warn("left out the gain map: it leads from this picture to SDR")
        return replace(found.base, display_referred=True), job.reduce
    extent = "in full" if job.headroom is None else f"for {job.headroom:g} stops of headroom"
    warn(f"the gain map was applied {extent}, giving linear light with SDR white at 1")
    if named_space(job.source_space):  # which says what the rendered samples mean
        return found.rendered(job.headroom, job.threads), job.reduce
    # The same pass also reduces the light, converts it and rounds it.
    target = named_space(job.colour_space) or (None if _keeps_space(job) else DEFAULT)
    primaries = target.primaries if target else None
    prefers_halves = job.half and not job.exposure
    picture = found.rendered(job.headroom, job.threads, job.reduce, primaries, prefers_halves)
    if not same(picture.space.primaries, found.primaries):
        warn_of_new_primaries(found.primaries, picture.space.primaries)
    return picture, 1
