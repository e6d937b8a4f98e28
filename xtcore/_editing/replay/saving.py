"""A file of an edited image that has what the image's own file had."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _api as api, preview
from ..._codec.container import xmp
from ..._codec.container.layout import INDEXED_PIXELS
from ..._codec.container.metadata import metadata_of
from ..._codec.container.xmp_pointers import portable
from ..._codec.encoder.budget import with_room
from ..._codec.encoder.options import ENCODING, GAIN_MAP_OPTIONS, NEW_BASE
from ..._image.halves import rounded_like_halves
from ..._recoding.recode import CHOICES_OF_CODING, keeping_range
from ..._recoding.source import Provenance
from ..._support.caching import cached_property
from ..._support.messages import warn
from ..._support.options import Trait
from ...colour import icc
from .edits import Edits
from .full_image import EditedLayers, main_origin, photograph_light
from .maps import EditedMap

_ASK_FOR_LAYERS = {*NEW_BASE, "profile", "bits", "overviews", *ENCODING.names(Trait.RESIDUAL)}


class EditedImage:
    """An SDR image and its history. `read_pixels` gives it as uint8, with straight alpha."""

    def __init__(self, history: Edits, read_pixels: Callable[[], NDArray[Any]]) -> None:
        self.history, self._read_pixels = history, read_pixels
        self.origin = main_origin(history)

    @cached_property
    def pixels(self) -> NDArray[Any]:
        return np.atleast_3d(self._read_pixels())

    def full(self, threads: int | None = None) -> tuple[NDArray[Any], dict[str, Any]]:
        """The full image, (H, W, C), and the options that make it the kind that its file had."""
        if self.origin.info.gain_map and not self.origin.has_layers:
            light, space = photograph_light(self.history, self.pixels)
            return light, {"colour_space": space, "display_referred": True}
        info = self.origin.info
        samples = EditedLayers(self.history, self.pixels, threads).samples()
        options = Provenance.of_file(info).options_for(samples)
        if math.prod(self.history.size) < min(info.width * info.height, INDEXED_PIXELS):
            options.pop("overviews", None)  # a thumbnail has no use for them
        if info.bits == 8 and self.history.profile != info.icc_profile:
            options.pop("colour_space", None)  # the samples are the converted pixels
        return samples, options

    def needs_layers(self, options: dict[str, Any]) -> bool:
        asked = (options[name] is not False for name in options.keys() & _ASK_FOR_LAYERS)
        return self.origin.has_layers or any(asked)

    def with_layers(self, options: dict[str, Any], jpeg: bytes | None = None) -> bytes:
        """JPEG XT. Its base is `jpeg`, which is not recoded, or else the pixels."""
        full, inherited = self.full(options.get("threads"))
        info, own = self.origin.info, inherited | options
        if info.is_exact and not own.keys() & CHOICES_OF_CODING:
            own["lossless"] = True
        if own.get("lossless") or "max_error" in own:
            # Resizing has left the half floats, which are all that exact coding takes.
            is_half = full.dtype.kind == "f" and info.bits != 32
            full = rounded_like_halves(full) if is_half else full
        own = keeping_range(info, full, own)
        if options.keys() & NEW_BASE:  # which the old map does not fit
            own.setdefault("gain_map", self._has_map or None)
            return api.encode(full, **own)
        own = {name: own[name] for name in own.keys() - GAIN_MAP_OPTIONS}
        if jpeg:
            own["ldr"] = _without_pointers(jpeg, gets_map=False)
        else:
            own.setdefault("icc_profile", self.profile_for(self.pixels.shape[2]))
            if full.itemsize > 1:
                own["ldr"] = self._base(full)
        return self.with_map(lambda limit: api.encode(full, **own | limit), options)

    def with_map(
        self,
        encode: Callable[[dict[str, Any]], bytes],
        options: dict[str, Any],
        is_needed: bool = False,
    ) -> bytes:
        """The file that `encode` gives, with a map if the image's files had one or it is asked for.

        `encode` is given a lower `max_bytes` if the map would break that limit.
        """
        is_asked = is_needed or self._has_map or bool(options.keys() & GAIN_MAP_OPTIONS)
        if not options.get("gain_map", is_asked):
            return encode({})
        gain_map = EditedMap(self.history, options)
        if not gain_map.exists:
            if options.get("gain_map"):
                warn("no gain map was written, as the image is SDR")
            return encode({})
        return with_room(
            options.get("max_bytes"),
            encode,
            lambda data: gain_map.added_to(_without_pointers(data)),
        )

    def profile_for(self, channels: int) -> bytes | None:
        """The SDR image's ICC profile, unless it is for colour and the image is grey, or so."""
        profile = self.history.profile
        return profile if profile and icc.is_for_grey(profile) == (channels < 3) else None

    @property
    def _has_map(self) -> bool:
        return any(origin.info.gain_map for origin in self.history.origins)

    def _base(self, full: NDArray[Any]) -> NDArray[Any]:
        info, base = self.origin.info, self.pixels[..., : 3 if self.pixels.shape[2] > 2 else 1]
        is_blended = info.alpha in ("premultiplied", "matte") and full.shape[2] % 2 == 0
        if is_blended and self.origin.shows_alpha:
            return preview.blended_base(base, full, info.bits, info.matte or 0)
        return base


def _without_pointers(jpeg: bytes, gets_map: bool = True) -> bytes:
    """A program may have handed on the XMP that describes the old file's map and video."""
    packet = metadata_of(jpeg).xmp
    own = portable(packet)
    if gets_map and own and not xmp.is_well_formed(own):
        warn("left out the XMP packet, which is not well-formed XML and so cannot announce HDR")
        own = None
    return jpeg if own == packet else api.replace_metadata(jpeg, xmp=own)
