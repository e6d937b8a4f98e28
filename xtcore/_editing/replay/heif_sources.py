"""A photograph in HEIC or AVIF, as the source of edits."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..._codec.container.metadata import Metadata
from ..._codec.gainmap.applying import GainImage
from ..._codec.gainmap.parameters import ISO, Gains
from ..._file.info import Info
from ..._image.orientation import Size, turned, turned_size
from ..._recoding.provenance import Provenance
from ..._recoding.source import Source
from ..._support.messages import collected
from ...colour import icc
from ...colour.spaces import DEFAULT, ColourSpace
from ...errors import DecodeError, UnsupportedError
from ...formats.common.libraries import decoding
from ...formats.fitting.colours import profile_for
from ...formats.heif import properties
from ...formats.heif.decoding import stated_colours
from ...formats.heif.gain_maps import StoredMap, is_other_map
from ...formats.heif.items import Items
from ...formats.heif.reading import metadata_of_items, still_items
from ...formats.jobs import Reading
from ...formats.photograph import Photograph
from ...formats.picture import Picture

_HINTS_AT_HDR = re.compile(rb"tmap|gainmap|nclx..\0[\x10\x12]", re.DOTALL)
_HEADER_BYTES = 2**16


@dataclass(frozen=True, eq=False, kw_only=True)
class HeifSource(Source):
    """It has no JPEG file. Its base has 8 bits, and its map has the form of ISO 21496-1."""

    header: Info
    map_gains: Gains
    map_space: ColourSpace | None  # in whose primaries the map applies, if not in the base's
    read_base: Callable[[], NDArray[Any]]
    read_map: Callable[[], NDArray[np.uint8]]

    @classmethod
    def of_photograph(cls, photograph: Photograph, threads: int | None) -> "HeifSource":
        shown = photograph.for_viewers(threads)
        base = shown.base
        metadata = base.metadata._replace(icc_profile=profile_for(base))
        header = _header(base.size, base.channels, metadata)
        return cls(
            Provenance.of_file(header)._replace(has_gain_map=True),
            lambda: metadata,
            header=header,
            map_gains=shown.gains,
            map_space=ColourSpace(shown.primaries) if shown.gains.has_own_primaries else None,
            read_base=lambda: base.pixels,
            read_map=lambda: _without_idle_colour(np.atleast_3d(shown.gain_map.pixels)),
        )

    @property
    def info(self) -> Info:
        return self.header

    @property
    def gains(self) -> Gains:
        return self.map_gains

    @property
    def map_profile(self) -> bytes | None:
        return icc.profile_of(ColourSpace(self.map_space.primaries)) if self.map_space else None

    def gain_image(self, threads: int | None) -> GainImage:
        return GainImage(self.read_map().copy(), self.map_gains)

    def shown_pixels(self) -> NDArray[Any]:
        return self.read_base()

    def base_pixels(self, threads: int | None) -> NDArray[Any]:
        pixels = np.atleast_3d(self.read_base())
        return pixels[..., : 3 if pixels.shape[2] > 2 else 1]


def opened_heif(
    data: bytes, size: Size, channels: int, is_upright: bool, read_base: Callable[[], NDArray[Any]]
) -> HeifSource | None:
    """For a file whose base a plugin of Pillow decodes. None if the file is SDR.

    It raises `DecodeError` for HDR that cannot go with that base.

    :param is_upright: that plugin crops and turns the picture, as the file's properties say.
    """
    with decoding("HEIF"), collected():  # the plugin decides what is read of the base
        items = _items_unless_sdr(data)
        if items is None:
            return None
        stated = stated_colours(items, items.primary)
        space = stated.space or DEFAULT
        if space.transfer.peak > 1:
            raise UnsupportedError(f"its samples are {space}, which Pillow takes for SDR")
        stored = StoredMap.find(items)
        if stored is None:
            if any(map(is_other_map, items.by_number.values())):
                raise UnsupportedError("its gain map is of an unknown kind")
            return None
        gains = stored.gains()
        if gains.has_hdr_base:
            raise UnsupportedError("its gain map leads down from an HDR base")
        stored_size = items.main.size()
        left, top, right, bottom = properties.aperture(items.main, stored_size)
        orientation = properties.orientation(items.main) if is_upright else 1
        is_cropped = turned_size(size, orientation) == (right - left, bottom - top)
        if not is_cropped and size != stored_size:
            raise UnsupportedError("its picture was opened at another size than its file states")
        stand_in = np.zeros((1, 1, channels), np.uint8)
        profile = profile_for(Picture(stand_in, colour_space=space, icc_profile=stated.profile))
        metadata = metadata_of_items(items, profile)
        map_space = stored.own_space(gains)

    @cache
    def read_map() -> NDArray[np.uint8]:
        limit = Image.MAX_IMAGE_PIXELS  # `Image.open` refuses only twice as many
        job = Reading(data, max_pixels=limit and int(2 * limit))
        samples = stored.decoded(job).without_alpha()
        box = stored.box(samples.size, stored_size) if is_cropped else None
        image = GainImage(samples.pixels, gains, samples.peak, box).in_iso_form()
        return turned(_without_idle_colour(image.samples), orientation)

    header = _header(size, channels, metadata.oriented(1) if is_upright else metadata)
    return HeifSource(
        Provenance(bit_depth=8, has_gain_map=True),
        header=header,
        map_gains=replace(gains, kind=ISO, has_own_primaries=map_space is not None),
        map_space=map_space,
        read_base=read_base,
        read_map=read_map,
    )


def _items_unless_sdr(data: bytes) -> Items | None:
    """A plugin may read a file that we cannot. That is no loss, if nothing in it hints at HDR."""
    try:
        return still_items(data)
    except DecodeError:
        if _HINTS_AT_HDR.search(data, 0, _HEADER_BYTES):
            raise
        return None


def _header(size: Size, channels: int, metadata: Metadata) -> Info:
    """As for a plain JPEG of the base."""
    has_alpha = channels % 2 == 0
    return Info(
        *size,
        channels=channels,
        dtype=np.dtype(np.uint8),
        bits=8,
        is_xt=False,
        profile=None,
        lossless=False,
        process="HEIF",
        alpha="straight" if has_alpha else None,
        alpha_bits=8 if has_alpha else None,
        matte=None,
        **metadata.fields(),
    )


def _without_idle_colour(samples: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Some phones store a grey map as colour, and some decoders give it so."""
    first = samples[..., :1]
    return np.ascontiguousarray(first) if (samples == first).all() else samples
