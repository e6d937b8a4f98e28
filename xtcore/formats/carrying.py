"""The conversions that carry a photograph's own SDR image and gain map into the new file."""

from dataclasses import replace
from typing import NamedTuple

from .. import _api as api, preview
from .._codec.container.colour_box import implied_space
from .._codec.container.metadata import metadata_of
from .._codec.container.private_parts import private_parts
from .._codec.container.xmp_pointers import portable
from .._codec.encoder.options import METADATA
from .._codec.gainmap import files
from .._codec.gainmap.parameters import APPLE
from .._file.xtfile import XTFile
from .._image.orientation import turned
from .._support.caching import cached_property
from .._support.messages import remedy, warn
from ..colour.spaces import DEFAULT, SOURCE, named_space
from .common.exif import orientation_of
from .fitting.capabilities import as_rgb
from .fitting.metadata import EXIF_LEFT_OUT, turned_upright, with_given_metadata, with_held_metadata
from .jobs import Reading, Writing
from .jpeg import ultrahdr, xt
from .photograph import Photograph
from .picture import Picture
from .reading import developed, unpacked
from .table import Format
from .writing import packed

_BASE_QUALITY = 90


class SourceFile:
    """The input of a conversion. Each part is parsed or decoded once, when a path asks for it."""

    def __init__(self, job: Reading, format: Format) -> None:
        self.job, self.format = job, format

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
        return XTFile(self.job.data, max_pixels=self.job.max_pixels)

    def is_photograph(self, output: Format | None = None) -> bool:
        """Whether its SDR image and its map are worth keeping for this output.

        Those that xtcore has made of a scene are not, unless they are all that the output holds.
        """
        if self.format.name not in ("jxt", "ultrahdr"):
            return isinstance(self.stored, Photograph)
        if self.gain_map is None or self.format.name == "ultrahdr":
            return self.gain_map is not None
        is_display_referred = self.xt.info.display_referred and self.xt.info.dtype.kind == "f"
        return (
            is_display_referred
            or not self.gain_map.is_ours
            or bool(output and output.name == "ultrahdr")
        )

    @property
    def changes_light(self) -> bool:
        """Whether an option of reading asks for other light than the file has."""
        job = self.job
        return (
            bool(job.used_bits or job.exposure or named_space(job.source_space))
            or job.headroom is not None
        )

    def photograph(self) -> Photograph:
        """At the size that is asked for."""
        return self.whole_photograph().reduced(self.job.reduce, self.job.threads)

    def whole_photograph(self) -> Photograph:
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


def as_sdr(plan: Plan) -> bytes:
    """For an output that ends at SDR white. Clipping the HDR image would burn its highlights."""
    warn(f"left out the gain map: this {plan.output.title} output holds only the SDR image")
    return packed(plan.source.photograph().sdr(plan.writing.threads), plan.writing, plan.output)


def with_gain_map(plan: Plan) -> bytes:
    """For a format that has a place for the map, but none for layers."""
    source, job, output = plan
    is_kept = source.gain_map and source.gain_map.gains.kind != APPLE and job.quality is None
    if is_kept and source.job.reduce == 1 and output.name == "ultrahdr":
        return _without_layers(source, job)
    photograph = _for_viewers(source.photograph(), job)
    base, held = with_given_metadata(photograph.base, job), output.capacity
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
    if source.gain_map is None or reading.reduce > 1:
        return _over_its_sdr(source, reading, job, output)
    _warn_of_lost_orientation(reading.data, job)
    if source.format.name == "ultrahdr" and _keeps_samples(source, job):
        return ultrahdr.with_layers(source.gain_map, reading, job.encoder_options())
    if source.format.name == "jxt" and reading.headroom is None:
        full = developed(xt.read_layers(reading), reading)
    else:
        full = developed(ultrahdr.photograph_of(source.gain_map, reading), reading)
    return packed(
        replace(full.without_metadata(), icc_profile=None), replace(job, ldr=reading.data), output
    )


def _keeps_samples(source: SourceFile, job: Writing) -> bool:
    """Whether no option asks for other samples than the JPEG's map gives."""
    own = (implied_space(metadata_of(source.job.data).icc_profile) or DEFAULT).primaries
    is_moved = job.target_space is not None and job.target_space.primaries != own
    return not (source.changes_light or job.bits or is_moved)


def _over_its_sdr(source: SourceFile, reading: Reading, job: Writing, output: Format) -> bytes:
    """The two renditions become a JPEG with a gain map, which the encoder then keeps."""
    photograph, plain = source.whole_photograph(), replace(reading, headroom=None)
    if source.format.name == "jxt" and reading.headroom is None:
        full = developed(xt.read_layers(reading), plain)
    elif photograph.has_hdr_base and photograph.base.is_hdr_coded and reading.headroom is None:
        full = developed(photograph.base, plain)
    else:
        rendered = photograph.rendered(reading.headroom, reading.threads)
        full = developed(
            rendered.reduced(reading.reduce, reading.threads), replace(plain, reduce=1)
        )
    shown = _for_viewers(photograph.reduced(reading.reduce, reading.threads), job)
    if job.exif == b"":
        full = turned_upright(full, EXIF_LEFT_OUT)
    base = shown.base.without_alpha().without_metadata()
    if full.channels > 2:  # a map with colour gives colour to a grey base
        base = replace(base, pixels=as_rgb(base.pixels))
    coding = Writing(
        quality=job.base_quality or job.quality or _BASE_QUALITY,
        subsampling=None if job.subsampling == "4:4:0" else job.subsampling,  # which Pillow lacks
    )
    jpeg = ultrahdr.write_photograph(replace(shown, base=base), coding)
    return packed(full, replace(job, ldr=jpeg, base_quality=None), output)


def _for_viewers(photograph: Photograph, job: Writing) -> Photograph:
    """If the Exif data is to go, the base and the map are both turned by its orientation."""
    shown = photograph.for_viewers(job.threads)
    if job.exif != b"":
        return shown
    gain_map = Picture(turned(shown.gain_map.pixels, orientation_of(shown.base.exif)))
    return replace(shown, base=turned_upright(shown.base, EXIF_LEFT_OUT), gain_map=gain_map)


def _without_layers(source: SourceFile, job: Writing) -> bytes:
    """A JPEG with a gain map is plain Ultra HDR as it is. Nothing is recoded."""
    data = source.job.data
    if source.format.name == "jxt":
        if source.xt.info.alpha and not source.job.drop_alpha:
            warn("alpha was left out: Ultra HDR cannot hold it")
        warn("left out the JPEG XT layers, and kept the file's own base and gain map")
        for lost in private_parts(data):
            warn(f"left out {lost}")
        data = api.split(data)[0]
    _warn_of_lost_orientation(data, job)
    changes = {name: value for name in METADATA if (value := getattr(job, name)) is not None}
    return api.replace_metadata(data, **changes) if changes else data


def _warn_of_lost_orientation(jpeg: bytes, job: Writing) -> None:
    if job.exif == b"" and orientation_of(metadata_of(jpeg).exif) != 1:
        warn(
            "the photograph's orientation was left out with its Exif data; "
            f"{remedy('transform(upright=True)', 'jxt transform --upright')} turns it first"
        )
