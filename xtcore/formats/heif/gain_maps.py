"""The gain map among the items of a HEIF file: that of ISO 21496-1, or Apple's own kind."""

import re
from typing import NamedTuple

from ..._codec.container import xmp
from ..._codec.container.exif import exif_of
from ..._codec.gainmap import apple
from ..._codec.gainmap.parameters import Gains, parse_iso
from ..._image.orientation import Corners, Size
from ..._support.messages import collected
from ...colour.spaces import ColourSpace
from ...errors import UnsupportedError
from ..common.libraries import decoding
from ..jobs import Reading
from ..picture import Picture
from . import properties
from .decoding import decoded
from .items import XMP_TYPE, Item, Items

_APPLE_MAP = b"urn:com:apple:photo:2020:aux:hdrgainmap"
_OTHER_MAPS = re.compile(rb"gain.?map|21496", re.I)
_LONGEST_NAME = 256  # of a property, which thousands of items may share


class StoredMap(NamedTuple):
    items: Items
    number: int  # of the item that has its samples
    joining: Item | None  # the item that has its ISO metadata, unless it is Apple's kind

    @classmethod
    def find(cls, items: Items) -> "StoredMap | None":
        for number, item in items.by_number.items():
            inputs = item.targets(b"dimg")
            if item.kind == b"tmap" and len(inputs) == 2 and items.primary in (number, inputs[0]):
                return cls(items, inputs[1], item)
        for number, item in items.referring(b"auxl", items.primary).items():
            if item.is_auxiliary(_APPLE_MAP):
                return cls(items, number, None)
        return None

    def gains(self) -> Gains:
        items = self.items
        with decoding("gain map's"):
            if self.joining is None:
                exif = exif_of(items.description(items.primary, b"Exif") or b"")
                return apple.parse(xmp.properties(items.description(self.number, XMP_TYPE)), exif)
            if self.joining.data[:1] != b"\0":
                raise UnsupportedError("its version is unknown")
            return parse_iso(self.joining.data[1:])

    def own_space(self, gains: Gains) -> ColourSpace | None:
        """That in whose primaries it applies, if those are not the base's."""
        if self.joining and gains.has_own_primaries:
            return properties.colours(self.joining).space
        return None

    def decoded(self, job: Reading) -> Picture:
        with decoding("gain map's"), collected():  # what is said of its colours does not count
            return decoded(self.items, self.number, job)

    def box(self, size: Size, base_size: Size) -> Corners:
        """The part that covers the cropped base. Both sizes are those before any cropping."""
        own = self.items.by_number[self.number]
        if own.property(b"clap"):
            return properties.aperture(own, size)
        left, top, right, bottom = properties.aperture(self.items.main, base_size)
        across = size[0] / base_size[0]
        down = size[1] / base_size[1]
        return left * across, top * down, right * across, bottom * down


def is_other_map(item: Item) -> bool:
    """Whether its name says that it is a gain map, of whatever kind."""
    return bool(_OTHER_MAPS.search(item.property(b"auxC") or b"", 0, _LONGEST_NAME))
