"""The file that an edited image came from, and its gain map as planes."""

import math
from typing import Any

from ..._codec.container.colour_box import implied_space
from ..._codec.container.metadata import metadata_of
from ..._codec.gainmap import applying
from ..._file.xtfile import XTFile
from ..._image.orientation import exif_tags
from ...colour.spaces import DEFAULT, ColourSpace
from .steps import Planes


class Origin:
    """It holds the coded file only. `shows_alpha` is true if the SDR image was opened with it."""

    def __init__(self, file: XTFile, shows_alpha: bool = False) -> None:
        self.file, self.info, self.shows_alpha = file, file.info, shows_alpha

    def __reduce__(self) -> tuple[Any, ...]:
        return Origin, (self.file, self.shows_alpha)

    @property
    def has_layers(self) -> bool:
        """Whether it has a full image that is more than its base."""
        info = self.info
        return info.bits > 8 or info.is_exact or len(self.file.layers) > 1

    @property
    def orientation(self) -> int:
        return exif_tags(self.info).get("Orientation", 1)

    @property
    def base_space(self) -> ColourSpace:
        return implied_space(self.info.icc_profile) or DEFAULT

    @property
    def map_profile(self) -> bytes | None:
        """The ICC profile in whose primaries the map applies, if they are not the base's."""
        found = self.info.gain_map
        is_own = found and found.gains.has_own_primaries
        return metadata_of(found.jpeg).icc_profile if found and is_own else None

    def map_stops(self, density: float) -> Planes:
        found = self.info.gain_map
        assert found is not None
        shape = math.ceil(density * self.info.height), math.ceil(density * self.info.width)
        return applying.stops_of(found, shape)
