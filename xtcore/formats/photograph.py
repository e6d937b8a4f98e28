"""A photograph with a gain map, as its file holds it: the base and the map, not yet combined."""

from dataclasses import dataclass, replace

import numpy as np

from .._codec.gainmap.applying import GainImage, light_type
from .._codec.gainmap.fitting import Fitting
from .._codec.gainmap.parameters import Gains
from .._image.tiled import Tiled
from .._support.messages import collected
from ..colour.primaries import Primaries, same
from ..colour.spaces import ColourSpace, with_primaries
from .fitting.alpha import straightened
from .fitting.colours import as_codes
from .picture import Picture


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
        return self.gains.has_hdr_base

    @property
    def gain_image(self) -> GainImage:
        samples = self.gain_map.without_alpha()
        return GainImage(samples.pixels, self.gains, samples.peak, self.map_box)

    def rendered(
        self,
        headroom: float | None,
        threads: int | None,
        reduce: int = 1,
        primaries: Primaries | None = None,
        prefers_halves: bool = False,
    ) -> Picture:
        """Linear light for a display of so many stops. None is one that shows everything.

        It is in half floats, unless it could exceed them or is converted to other `primaries`.
        """
        if self.base.alpha and reduce > 1:  # the means are weighted by it
            whole = self.rendered(headroom, threads, 1, primaries, prefers_halves)
            return whole.reduced(reduce, threads)
        straight = straightened(self.base)
        base = straight.without_alpha()
        own = self.gain_image.applied_to(self._light_of(base), headroom)
        primaries = primaries if primaries and own.channels == 3 else self.primaries
        light = own.converted(self.primaries, primaries)
        peak = base.space.transfer.peak * (1 if base.bits else max(float(base.pixels.max()), 1))
        is_half = light is own or prefers_halves
        dtype = light_type(self.gains, peak, headroom) if is_half else np.float32
        pixels = light.reduced(reduce, dtype, threads)
        if self.base.alpha:
            opacity = self.base.pixels[..., -1] / np.float32(self.base.peak)
            pixels = np.dstack([pixels, opacity.astype(dtype)])
        picture = replace(
            straight,
            display_referred=True,
            pixels=pixels,
            bits=None,
            colour_space=with_primaries(primaries),
            icc_profile=None,
        )
        return picture.resized_from(self.base.size)

    def _light_of(self, picture: Picture) -> Tiled:
        colour = picture.without_alpha().pixels
        return Tiled.light_of(colour, picture.bits, picture.space, self.primaries)

    def refitted(
        self,
        reduce: int,
        threads: int | None,
        scale: int | None = None,
        headroom: float | None = None,
    ) -> "Photograph":
        """As `for_viewers`, but that many times smaller, or with other settings of its map."""
        shown = self.for_viewers(threads)
        if reduce == 1 and not (scale or headroom):
            return shown
        base = shown.base.reduced(reduce, threads)
        fitting = Fitting(
            light=self._light_of(self.rendered(headroom, threads, reduce)),
            base=self._light_of(base),
            primaries=self.primaries,
            model=shown.gains.within(headroom),
            threads=threads,
        )
        image = (fitting.in_grey() if shown.gain_image.is_grey else fitting).image(scale)
        return Photograph(base, Picture(image.samples), image.gains, self.primaries)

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
        if base.bits != 8 or base.space.is_narrow or not base.space.transfer.suits_viewers:
            base = _as_bytes(base)
        gains = self.gains.reversed() if self.has_hdr_base else self.gains
        image = self.gain_image._replace(gains=gains).in_iso_form()
        has_own_primaries = not same(self.primaries, base.space.primaries)
        gains = replace(image.gains, has_own_primaries=has_own_primaries)
        return Photograph(base, Picture(image.samples), gains, self.primaries)


def _as_bytes(picture: Picture) -> Picture:
    with collected():  # it shows what it showed, in another coding
        return as_codes(picture, 8, ColourSpace(picture.space.primaries))
