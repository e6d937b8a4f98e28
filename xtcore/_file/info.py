"""What the headers of a file say about its image."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._codec.codestream.sniff import HISTORY_BOX, OVERVIEW_BOX
from .._codec.container.colour_box import implied_space
from .._codec.container.history_box import count_versions
from .._codec.container.metadata import FIELDS, Metadata, all_metadata
from .._codec.container.protection import protection_segments
from .._codec.container.xmp_pointers import portable
from .._codec.decoder import legacy_hdr
from .._codec.decoder.groups import StoredGroup
from .._codec.decoder.image import full_space
from .._codec.gainmap.files import GainMap, find_if_sound
from .._image.kind import SampleKind
from .._kernels import BYPASS, IDENTITY, LIFTING, REVERSIBLE
from .._support.caching import one_job
from ..colour.spaces import ColourSpace
from ..errors import DecodeError

_HALF_PRECISION = 11


@dataclass(frozen=True)
class Info:
    """The size, depth, coding, alpha and metadata of a file, as `XTFile.info` gives them.

    Attributes:
        channels: From 1 to 4, with alpha.
        dtype: That of the array that `decode` returns by default.
        bits: 8 to 16 for integers, 16 for half floats, and 32 for profiles A and B and JPEG-HDR.
        is_xt: False for a plain JPEG and for legacy JPEG-HDR.
        profile: "A" to "D" for floats that are coded with loss.
        lossless: True if every sample of the colour comes back exactly.
        is_exact: True if the file is lossless, or was written with `max_error`.
        process: The part of the standard, in words.
        alpha: "straight", "premultiplied", "matte" or None.
        matte: The matte colour, in the range of the colour.
        colour_space: That of the full image, if the file states it.
        exr_attributes: Those of the OpenEXR file that it was made from.
        gain_map: The file's gain map, unless that is damaged.
        nits: The cd/m² of a sample of 1, if a legacy JPEG-HDR file states them.
        display_referred: True if the samples are meant for a display, with SDR white at 1.
        earlier_versions: How many there are in the file's history.
        has_hidden_regions: True if it has regions that a key reveals.
        fits_half: True if `dtype=np.float16` holds the colour and any alpha.
        scale_stops: How much darker the stored half floats are than what `decode` returns.
    """

    width: int
    height: int
    channels: int
    dtype: np.dtype[Any]
    bits: int
    is_xt: bool
    profile: str | None
    lossless: bool
    process: str
    alpha: str | None
    alpha_bits: int | None
    matte: tuple[float, ...] | None
    dpi: tuple[float, float] | None
    exif: bytes | None
    xmp: bytes | None
    icc_profile: bytes | None
    comment: bytes | None
    is_exact: bool = False
    colour_space: ColourSpace | None = None
    exr_attributes: bytes | None = None
    gain_map: GainMap | None = None
    nits: float | None = None
    display_referred: bool = False
    has_overviews: bool = False
    earlier_versions: int = 0
    has_hidden_regions: bool = False
    fits_half: bool = False
    scale_stops: int = 0

    @property
    def shape(self) -> tuple[int, ...]:
        if self.channels == 1:
            return self.height, self.width
        return self.height, self.width, self.channels

    @property
    def is_half(self) -> bool:
        """Whether the samples are half floats, which `dtype=np.float16` returns unchanged."""
        return self.dtype.kind == "f" and self.bits == 16 and not self.scale_stops

    @property
    def kind(self) -> SampleKind:
        """What the numbers that `decode` returns mean."""
        return SampleKind(
            bits=None if self.dtype.kind == "f" else self.bits,
            space=self.colour_space,
            alpha=self.alpha,
            matte=self.matte,
            display_referred=self.display_referred,
            is_plain_numbers=self.dtype.kind == "i",
        )

    def sample_facts(self) -> dict[str, Any]:
        """What an array cannot say about its own samples, for the plugins' metadata.

        No key is the name of an option, because programs pass such metadata back to writers.
        """
        facts = {
            "bit_depth": self.bits,
            "alpha_mode": self.alpha,
            "alpha_bit_depth": self.alpha_bits,
            "matte": self.matte,
        }
        return {key: value for key, value in facts.items() if value is not None}

    def facts(self) -> dict[str, Any]:
        """The `sample_facts`, and what else saving the image again should keep."""
        more = {
            "is_exact": self.is_exact,
            "float_profile": self.profile if self.bits == 32 else None,
            "colour_space": self.colour_space,
            "display_referred": self.display_referred and self.dtype.kind == "f",
            "has_gain_map": self.gain_map is not None,
            "has_overviews": self.has_overviews,
            "earlier_versions": self.earlier_versions,
            "has_hidden_regions": self.has_hidden_regions,
        }
        return self.sample_facts() | {key: value for key, value in more.items() if value}

    def metadata(self) -> dict[str, Any]:
        """Exif, ICC profile and the like, as options for `encode`. None marks what is absent.

        The colour space is among them where the ICC profile, which is the base's, does not give it.
        The XMP packet lacks what describes this one file, such as its gain map.
        """
        options = self.metadata_record().fields()
        options["xmp"] = portable(self.xmp)
        if self.colour_space != implied_space(self.icc_profile):
            options["colour_space"] = self.colour_space
        return options

    def metadata_record(self) -> Metadata:
        """The same as a record, which also knows the `orientation`."""
        return Metadata(**{name: getattr(self, name) for name in FIELDS})


@one_job
def describe(colour: StoredGroup, alpha: StoredGroup | None) -> Info:
    container = colour.container
    spec = colour.spec
    lossless = _is_lossless(colour)
    profile = spec.float_profile
    if spec.half and spec.clamps:
        profile = "C" if colour.has_residual or spec.announces_residual else "D"
    is_exact = not profile and (lossless or not spec.clamps)
    if profile:
        process = f"Part 7, profile {profile}"
    elif is_exact:
        process = "Part 8, lossless" if lossless else "Part 8, near-lossless"
    else:
        process = "Part 6" if colour.is_specified else "plain JPEG"
    metadata = all_metadata(container.data, container.segments)
    space = full_space(container, metadata.icc_profile)
    is_coded = not (spec.half or profile) or (space is not None and space.codes_floats)
    record = colour.record
    is_display_referred = is_coded or record.display_referred
    matte = None
    if alpha and alpha.spec.alpha_mode == "matte":
        stored = np.array(alpha.spec.matte[: colour.components], np.uint16)
        values = (stored.view(np.float16) if colour.dtype.kind == "f" else stored).tolist()
        matte = tuple(value * 2**record.scale_stops for value in values)
    info = Info(
        width=container.frame.width,
        height=container.frame.height,
        channels=colour.components + (alpha is not None),
        dtype=colour.decoded_dtype,
        bits=32 if spec.float_profile else colour.depth,
        is_xt=colour.is_specified,
        profile=profile,
        lossless=lossless,
        process=process,
        alpha=(alpha.spec.alpha_mode or "straight") if alpha else None,
        alpha_bits=alpha.depth if alpha else None,
        matte=matte,
        is_exact=is_exact,
        colour_space=space,
        display_referred=is_display_referred,
        gain_map=find_if_sound(container.data) if container.has_attachments else None,
        fits_half=colour.dtype == np.float16 and not record.scale_stops and _fits_half(alpha),
        scale_stops=record.scale_stops,
        earlier_versions=sum(map(count_versions, container.all(HISTORY_BOX))),
        has_hidden_regions=bool(
            protection_segments(container.data, container.segments_of(["jumb"]))
        ),
        has_overviews=bool(container.all(OVERVIEW_BOX)),
        **metadata.fields(),
    )
    return _as_legacy(info, colour) if legacy_hdr.is_legacy(container) else info


def _fits_half(alpha: StoredGroup | None) -> bool:
    return alpha is None or alpha.spec.half or alpha.depth <= _HALF_PRECISION


def _as_legacy(info: Info, colour: StoredGroup) -> Info:
    with suppress(DecodeError):  # which decoding raises; the base can be had all the same
        info = replace(info, nits=legacy_hdr.read_header(colour.container).nits or None)
    process = "legacy JPEG-HDR"
    info = replace(info, colour_space=None, display_referred=False)
    return replace(info, dtype=np.dtype(np.float32), bits=32, process=process)


def _is_lossless(group: StoredGroup) -> bool:
    """The standard has no flag for it: near-lossless files differ only in their steps."""
    spec = group.spec
    if not spec.lossless:
        return False
    try:
        layer = group.residual if group.has_residual else group.base
    except DecodeError:
        return False
    if spec.clamps and (group.has_residual or spec.extra_bits or group.colour != IDENTITY):
        return False
    if layer.transform == BYPASS and group.record.is_on_lattice:
        return True
    if layer.transform == BYPASS:
        doubled = group.residual_colour == REVERSIBLE and not layer.shaping
        first, *others = (steps[63] for steps in layer.quantisation_tables)
        return first <= (2 if doubled else 1) and all(step == 1 for step in others)
    has_unit_steps = all(set(steps) == {1} for steps in layer.quantisation_tables)
    return layer.transform == LIFTING and has_unit_steps
