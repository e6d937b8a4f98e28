"""A photograph with a gain map, as its file holds it: the base and the map, not yet combined."""

from dataclasses import dataclass, replace

import numpy as np

from ..colour.primaries import Primaries
from ..colour.spaces import with_primaries
from ..gainmap import applying
from ..gainmap.parameters import Gains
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
        return self.gains.base_headroom > self.gains.alternate_headroom

    def rendered(self, headroom: float | None, threads: int | None) -> Picture:
        """Linear light for a display of so many stops. None is one that shows everything."""
        base, gain_map = self.base.without_alpha(), self.gain_map.without_alpha()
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
        return replace(self.base, pixels=light, bits=None, colour_space=space, icc_profile=None)
