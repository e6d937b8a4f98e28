"""A photograph with a gain map, as its file holds it: the base and the map, not yet combined."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from PIL import Image

from .._codec.gainmap import applying
from .._codec.gainmap.parameters import Gains
from .._support.messages import collected
from ..colour.primaries import Primaries, same
from ..colour.spaces import SPACES, ColourSpace, with_primaries
from .fitting.alpha import straightened
from .fitting.colours import as_codes
from .picture import Array, Picture


@dataclass(frozen=True)
class Photograph:
    base: Picture  # with the file's alpha and metadata
    gain_map: Picture
    gains: Gains
    primaries: Primaries  # in which the map applies
    # The part of the map that covers the base, as Pillow's box. By default it is all of it.
    map_box: tuple[float, float, float, float] | None = None

    @property
    def has_hdr_base(self) -> bool:
        """Whether the map leads down to the SDR rendition, instead of up to the HDR one."""
        return self.gains.base_headroom > self.gains.alternate_headroom

    def rendered(self, headroom: float | None, threads: int | None) -> Picture:
        """Linear light for a display of so many stops. None is one that shows everything."""
        straight = straightened(self.base)
        base = straight.without_alpha()
        gain_map = self.gain_map.without_alpha()
        shares = gain_map.pixels / np.float32(gain_map.peak)
        light = applying.rendered(
            base.pixels,
            base.bits,
            base.space,
            shares,
            self.gains,
            self.primaries,
            headroom,
            threads,
            self.map_box,
        )
        if self.base.alpha:
            opacity = self.base.pixels[..., -1] / self.base.peak
            light = np.dstack([light, opacity.astype(light.dtype)])
        space = with_primaries(self.primaries)
        return replace(
            straight,
            display_referred=True,
            pixels=light,
            bits=None,
            colour_space=space,
            icc_profile=None,
        )

    def reduced(self, factor: int, threads: int | None) -> "Photograph":
        """The base is that many times smaller. The map only gets no larger than the base."""
        if factor == 1:
            return self
        base = self.base.reduced(factor, threads)
        width, height = self.gain_map.size
        own = 2 ** max((width // base.pixels.shape[1]).bit_length() - 1, 0)
        numbers = replace(self.gain_map, colour_space=SPACES["linear sRGB"], icc_profile=None)
        box: Any = tuple(side / own for side in self.map_box or (0, 0, width, height))
        return replace(self, base=base, gain_map=numbers.reduced(own, threads), map_box=box)

    def sdr(self, threads: int | None) -> Picture:
        """The SDR rendition as integers, which is the base itself wherever it can be."""
        if self.base.bits and not (self.has_hdr_base or self.base.is_hdr_coded):
            return self.base
        return replace(_as_bytes(self.rendered(0, threads)), colour_tags={})

    def for_viewers(self, threads: int | None) -> "Photograph":
        """The same renditions in the form that all viewers take.

        That is an SDR base of 8 bits, and a map of 8 bits that covers it and follows ISO 21496-1.
        """
        base = straightened(self.sdr(threads))
        gain_map = self.gain_map.without_alpha()
        if base.bits != 8 or base.space.is_narrow or not base.space.transfer.suits_viewers:
            base = _as_bytes(base)
        gains = self.gains.reversed() if self.has_hdr_base else self.gains
        shares, gains = applying.in_iso_form(gain_map.pixels / np.float32(gain_map.peak), gains)
        if self.map_box not in (None, (0, 0, *shares.shape[1::-1])):
            shares = _cut_out(shares, self.map_box)
        gains = replace(gains, has_own_primaries=not same(self.primaries, base.space.primaries))
        samples = np.rint(255 * np.nan_to_num(shares).clip(0, 1)).astype(np.uint8)
        return Photograph(base, Picture(samples), gains, self.primaries)


def _as_bytes(picture: Picture) -> Picture:
    with collected():  # it shows what it showed, in another coding
        return as_codes(picture, 8, ColourSpace(picture.space.primaries))


def _cut_out(shares: Array, box: Any) -> Array:
    box = np.clip(box, 0, shares.shape[1::-1] * 2).tolist()
    size = max(round(box[2] - box[0]), 1), max(round(box[3] - box[1]), 1)
    planes = map(Image.fromarray, np.atleast_3d(shares).transpose(2, 0, 1))
    return np.dstack(
        [np.asarray(plane.resize(size, Image.Resampling.BILINEAR, box)) for plane in planes]
    )
