"""The conversions that carry a photograph's own SDR image and gain map into the new file."""

from dataclasses import replace
from typing import NamedTuple

from .. import preview
from .._codec.container.colour_box import implied_space
from .._codec.container.metadata import Metadata, metadata_of
from .._codec.container.xmp_pointers import portable
from .._codec.encoder.options import METADATA
from .._codec.gainmap import files
from .._codec.gainmap.parameters import APPLE
from .._file.xtfile import XTFile
from .._image.orientation import turned
from .._recoding.copying import copied
from .._recoding.rules import CONVERT
from .._recoding.source import Source
from .._support.caching import cached_property
from .._support.messages import LostHdr, warn
from ..colour.spaces import DEFAULT, SOURCE, named_space
from .fitting.capabilities import as_rgb
from .fitting.metadata import (
    keeping_its_look,
    loses_orientation,
    with_given_metadata,
    with_held_metadata,
)
from .jobs import Reading, Writing
from .jpeg import ultrahdr, ultrahdr_writing, xt
from .jpeg.metadata import beside_the_picture
from .photograph import Photograph
from .picture import Picture
from .reading import developed, unpacked
from .table import Format
from .writing import packed

_BASE_QUALITY = 90


class SourceFile:
    """The input of a conversion. Each part is parsed or decoded once, when a path asks for it."""

    def __init__(self, job: Reading, format: Format) -> None:
        self.job = job
        self.format = format

    @cached_property
    def stored(self) -> Picture | Photograph:
        return unpacked(self.job, self.format)

    @cached_property
    def gain_map(self) -> files.GainMap | None:
        """That of a JPEG, which can be kept without decoding anything."""
        if self.format.name == "ultrahdr":
            return files.find(self.job.data)
        return self.xt.info.gain_map if self.format.name == "jxt" else None

    @cached_property
    def xt(self) -> XTFile:
        return self.job.opened or XTFile(self.job.data, max_pixels=self.job.max_pixels)

    def origin(self) -> Source:
        """For a JPEG: what it hands on to JPEG XT, beside the picture that is read from it."""
        if self.format.name != "jxt":
            return Source.of_array().with_metadata(beside_the_picture(self.job.data))
        origin = Source.of_file(self.xt)
        return origin.with_facts(has_overviews=False) if self.job.reduce > 1 else origin

    def is_photograph(self, output: Format | None = None) -> bool:
        """Whether its SDR image and its map are worth keeping for this output.

        Those that xtcore has made of a scene are not, unless they are all that the output holds.
        """
        if self.format.name not in ("jxt", "ultrahdr"):
            return isinstance(self.stored, Photograph)
        if self.gain_map is None:
            return False
        if self.format.name == "ultrahdr" or (output and output.name == "ultrahdr"):
            return True
        is_display_referred = self.xt.info.display_referred and self.xt.info.dtype.kind == "f"
        return is_display_referred or not self.gain_map.is_ours

    @property
    def changes_light(self) -> bool:
        """Whether an option of reading asks for other light than the file has."""
        job = self.job
        is_relabelled = job.used_bits or named_space(job.source_space)
        return bool(is_relabelled or job.exposure or job.headroom is not None)

    def photograph(self) -> Photograph:
        """At its own size."""
        if self.format.name == "jxt":
            found = ultrahdr.read(self.job)
            assert isinstance(found, Photograph)
            if self.xt.info.alpha:
                found = replace(found, base=replace(found.base, pixels=preview.picture(self.xt)))
        else:
            assert isinstance(self.stored, Photograph)
            found = self.stored
        base = replace(found.base, xmp=portable(found.base.xmp))
        return replace(found, base=base.without_alpha() if self.job.drop_alpha else base)


class Plan(NamedTuple):
    source: SourceFile
    writing: Writing
    output: Format


def warn_of_lost_map(output: Format) -> None:
    warn(LostHdr(f"left out the gain map: this {output.title} output holds only the SDR image"))


def as_sdr(plan: Plan) -> bytes:
    """For an output that ends at SDR white. Clipping the HDR image would burn its highlights."""
    warn_of_lost_map(plan.output)
    threads = plan.writing.threads
    sdr = plan.source.photograph().sdr(threads)
    return packed(sdr.reduced(plan.source.job.reduce, threads), plan.writing, plan.output)


def with_gain_map(plan: Plan) -> bytes:
    """For a format that has a place for the map, but none for layers."""
    source, job, output = plan
    is_kept = source.gain_map and source.gain_map.gains.kind != APPLE and job.quality is None
    settings = job.gain_map_scale, job.gain_map_headroom
    may_copy = is_kept and source.job.reduce == 1 and output.name == "ultrahdr"
    if may_copy and not any(settings) and (data := _without_layers(source, job)):
        return data
    shown = source.photograph().refitted(source.job.reduce, job.threads, *settings)
    photograph = _keeping_its_look(shown, job)
    base = with_given_metadata(photograph.base, job)
    held = output.capacity
    if base.alpha and not held.alphas:
        warn(f"alpha was left out: {output.title} cannot hold it")
    base = with_held_metadata(base, {*held.metadata, "icc_profile"}, True, output.title)
    assert output.write_photograph is not None
    return output.write_photograph(replace(photograph, base=base), job)


def with_layers(plan: Plan) -> bytes:
    """JPEG XT, whose base and map are the photograph's."""
    source, job, output = plan
    if job.gain_map:  # which it has
        job = replace(job, gain_map=None)
    reading = replace(source.job, colour_space=SOURCE)
    if source.gain_map:  # which the encoder compares with the image
        files.check_map(source.gain_map, reading.max_pixels)
    if source.gain_map is None or reading.reduce > 1:
        return _over_its_sdr(source, reading, job, output)
    jpeg = _as_the_base(source, job)
    if source.format.name == "ultrahdr" and _keeps_samples(source, job):
        reading = replace(reading, data=jpeg)
        return ultrahdr.with_layers(source.gain_map, reading, job.encoder_options())
    if source.format.name == "jxt" and reading.headroom is None:
        full = developed(xt.read_layers(reading), reading)
    else:
        full = developed(ultrahdr.photograph_of(source.gain_map, reading), reading)
    # The JPEG brings along all that it has beside its layers.
    bare = replace(full.without_metadata(), icc_profile=None)
    origin = job.origin and job.origin.with_metadata(Metadata())
    return packed(bare, _over(jpeg, replace(job, origin=origin)), output)


def _as_the_base(source: SourceFile, job: Writing) -> bytes:
    """The JPEG, less the metadata that the job leaves out and all that goes with that."""
    removed = {name: b"" for name in ("exif", "xmp") if getattr(job, name) == b""}
    if not removed:
        return source.job.data
    origin = Source.of_file(source.xt)
    return copied(origin, removed | {"format": "ultrahdr"}, CONVERT) or source.job.data


def _over(jpeg: bytes, job: Writing) -> Writing:
    """With a base that has a gain map of its own."""
    origin = job.origin and job.origin.with_facts(has_gain_map=False)
    return replace(job, ldr=jpeg, origin=origin)


def _keeps_samples(source: SourceFile, job: Writing) -> bool:
    """Whether no option asks for other samples than the JPEG's map gives."""
    own = (implied_space(metadata_of(source.job.data).icc_profile) or DEFAULT).primaries
    is_moved = job.target_space is not None and job.target_space.primaries != own
    return not (source.changes_light or job.bits or is_moved)


def _over_its_sdr(source: SourceFile, reading: Reading, job: Writing, output: Format) -> bytes:
    """The two renditions become a JPEG with a gain map, which the encoder then keeps."""
    photograph = source.photograph()
    plain = replace(reading, headroom=None)
    if source.format.name == "jxt" and reading.headroom is None:
        full = developed(xt.read_layers(reading), plain)
    elif photograph.has_hdr_base and photograph.base.is_hdr_coded and reading.headroom is None:
        full = developed(photograph.base, plain)
    else:
        smaller = photograph.rendered(reading.headroom, reading.threads, reading.reduce)
        full = developed(smaller, replace(plain, reduce=1))
    shown = _keeping_its_look(photograph.refitted(reading.reduce, reading.threads), job)
    full = keeping_its_look(full, job)
    base = shown.base.without_alpha().without_metadata()
    if full.channels > 2:  # a map with colour gives colour to a grey base
        base = replace(base, pixels=as_rgb(base.pixels))
    coding = Writing(
        quality=job.base_quality or job.quality or _BASE_QUALITY,
        subsampling=job.subsampling,
        threads=job.threads,
    )
    jpeg = ultrahdr_writing.write_photograph(replace(shown, base=base), coding)
    return packed(full, replace(_over(jpeg, job), base_quality=None), output)


def _keeping_its_look(shown: Photograph, job: Writing) -> Photograph:
    """If the orientation is to go, the base and the map are both turned by it."""
    if not loses_orientation(shown.base.metadata, job):
        return shown
    gain_map = Picture(turned(shown.gain_map.pixels, shown.base.metadata.orientation))
    return replace(shown, base=keeping_its_look(shown.base, job), gain_map=gain_map)


def _without_layers(source: SourceFile, job: Writing) -> bytes | None:
    """A JPEG with a gain map is plain Ultra HDR as it is. Nothing is recoded."""
    options = {name: value for name in METADATA if (value := getattr(job, name)) is not None}
    data = copied(Source.of_file(source.xt), options | {"format": "ultrahdr"}, CONVERT)
    if data is not None and source.format.name == "jxt":
        if source.xt.info.alpha and not source.job.drop_alpha:
            warn("alpha was left out: Ultra HDR cannot hold it")
        warn("left out the JPEG XT layers, and kept the file's own base and gain map")
    return data
