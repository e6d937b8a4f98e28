"""What a gain map's samples mean, as XMP and as ISO 21496-1 state it."""

import math
import struct
from dataclasses import dataclass, replace
from typing import TypeAlias

from ...errors import DecodeError, UnsupportedError
from ..container import xmp
from ..container.xmp_pointers import GAIN_MAP

Triple: TypeAlias = tuple[float, ...]  # for red, green and blue

ISO, ULTRA_HDR, APPLE = "ISO 21496-1", "Ultra HDR", "Apple"
ISO_VERSIONS = bytes(4)  # the least that a reader needs, and the writer's
USUAL_OFFSET = 1 / 64
MOST_STOPS = 60  # of any gain or headroom; beyond that, float32 would overflow
_PER_CHANNEL, _BASE_PRIMARIES, _ONE_DENOMINATOR = 0x80, 0x40, 0x08
_DENOMINATOR = 10**6
_XMP_TRIPLES = ("GainMapMin", "GainMapMax", "Gamma", "OffsetSDR", "OffsetHDR")


@dataclass(frozen=True)
class Gains:
    """A sample v, 0 to 1, stands for lowest + (highest - lowest) * v ** (1 / gamma) stops.

    The whole gain takes the base, plus its offset, to the alternate rendition plus its own. Each
    rendition suits a display of so many stops of headroom. Apple's kind has another curve.
    """

    kind: str  # ISO, ULTRA_HDR or APPLE: the metadata that this was read from
    lowest: Triple
    highest: Triple
    alternate_headroom: float
    base_headroom: float = 0.0
    gamma: Triple = (1.0,) * 3
    base_offset: Triple = (USUAL_OFFSET,) * 3
    alternate_offset: Triple = (USUAL_OFFSET,) * 3
    has_own_primaries: bool = False  # it applies in those of the map's ICC profile

    def __post_init__(self) -> None:
        stops = (*self.lowest, *self.highest, self.base_headroom, self.alternate_headroom)
        offsets = (*self.base_offset, *self.alternate_offset)
        if not all(abs(value) <= MOST_STOPS for value in (*stops, *offsets)):
            raise DecodeError(f"the gain map has gains or offsets beyond {MOST_STOPS}")
        if not all(1e-3 <= value <= 1e3 for value in self.gamma):
            raise DecodeError(f"the gain map has the gamma {min(self.gamma):g}")

    @property
    def has_hdr_base(self) -> bool:
        """Whether they lead down to the SDR rendition, instead of up to the HDR one."""
        return self.base_headroom > self.alternate_headroom

    def weight(self, headroom: float | None) -> float:
        """The share of the gain for a display; None is one that shows all. It is negative where
        the base is the brighter rendition.
        """
        span = self.alternate_headroom - self.base_headroom
        if headroom is None or not span:
            return float(span > 0)
        return math.copysign(min(max((headroom - self.base_headroom) / span, 0), 1), span)

    def within(self, headroom: float | None) -> "Gains":
        """For a new map that leads to what a display of this headroom shows."""
        return replace(self, alternate_headroom=min(self.alternate_headroom, headroom or math.inf))

    def reversed(self) -> "Gains":
        """For the same samples, applied to the other rendition."""
        return replace(
            self,
            base_headroom=self.alternate_headroom,
            alternate_headroom=self.base_headroom,
            base_offset=self.alternate_offset,
            alternate_offset=self.base_offset,
        )

    @property
    def triples(self) -> tuple[Triple, ...]:
        """The values that may differ by channel, in the order of ISO 21496-1."""
        return self.lowest, self.highest, self.gamma, self.base_offset, self.alternate_offset

    @property
    def is_per_channel(self) -> bool:
        return any(len(set(triple)) > 1 for triple in self.triples)


def parse_xmp(found: dict[xmp.Name, xmp.Node]) -> Gains:
    def triple(name: str, default: float) -> Triple:
        node = found.get((GAIN_MAP, name))
        try:
            values = tuple(map(float, ",".join(node.values).split(","))) if node else (default,)
        except ValueError:
            values = ()
        if len(values) not in (1, 3):
            raise DecodeError(f"the gain map's {name} is not one number or three")
        return values * (3 // len(values))

    highest = triple("GainMapMax", 1)
    renditions = [
        (triple("HDRCapacityMin", 0)[0], triple("OffsetSDR", USUAL_OFFSET)),
        (triple("HDRCapacityMax", max(highest))[0], triple("OffsetHDR", USUAL_OFFSET)),
    ]
    flag = found.get((GAIN_MAP, "BaseRenditionIsHDR"))
    base, other = renditions[::-1] if flag and flag.text.strip().lower() == "true" else renditions
    lowest, gamma = triple("GainMapMin", 0), triple("Gamma", 1)
    return Gains(ULTRA_HDR, lowest, highest, other[0], base[0], gamma, base[1], other[1])


def parse_iso(payload: bytes) -> Gains:
    if any(payload[:2]):
        version = int.from_bytes(payload[:2], "big")
        raise UnsupportedError(f"the gain map needs version {version} of {ISO}")
    flags = payload[4]
    kinds = "II" + "iiIii" * (3 if flags & _PER_CHANNEL else 1)
    try:
        if flags & _ONE_DENOMINATOR:  # of a draft, which libultrahdr wrote for long
            denominator, *numerators = struct.unpack_from(">I" + kinds, payload, 5)
            values = [numerator / denominator for numerator in numerators]
        else:
            numbers = struct.unpack_from(">" + "".join(kind + "I" for kind in kinds), payload, 5)
            values = [a / b for a, b in zip(numbers[::2], numbers[1::2], strict=True)]
    except (struct.error, ZeroDivisionError):
        raise DecodeError(f"the gain map's {ISO} metadata is cut, or divides by 0") from None
    lowest, highest, gamma, own, other = (tuple(values[2 + i :: 5] * 3)[:3] for i in range(5))
    has_own_primaries = not flags & _BASE_PRIMARIES
    return Gains(ISO, lowest, highest, values[1], values[0], gamma, own, other, has_own_primaries)


def pack_xmp(gains: Gains, as_lists: bool = False) -> bytes:
    """For a base that is the SDR rendition."""
    attributes = 'hdrgm:Version="1.0" hdrgm:BaseRenditionIsHDR="False"'
    attributes += f' hdrgm:HDRCapacityMin="{gains.base_headroom:g}"'
    attributes += f' hdrgm:HDRCapacityMax="{gains.alternate_headroom:g}"'
    elements = ""
    for name, triple in zip(_XMP_TRIPLES, gains.triples, strict=True):
        if len(set(triple)) == 1 and not as_lists:
            attributes += f' hdrgm:{name}="{triple[0]:g}"'
        else:
            items = "".join(f"<rdf:li>{value:g}</rdf:li>" for value in triple)
            elements += f"<hdrgm:{name}><rdf:Seq>{items}</rdf:Seq></hdrgm:{name}>"
    return xmp.new_packet({"hdrgm": GAIN_MAP}, attributes, elements)


def pack_iso(gains: Gains) -> bytes:
    channels = range(3 if gains.is_per_channel else 1)
    values = [gains.base_headroom, gains.alternate_headroom]
    values += [triple[c] for c in channels for triple in gains.triples]
    fractions = (struct.pack(">iI", round(value * _DENOMINATOR), _DENOMINATOR) for value in values)
    flags = _PER_CHANNEL * gains.is_per_channel | _BASE_PRIMARIES * (not gains.has_own_primaries)
    return ISO_VERSIONS + bytes((flags,)) + b"".join(fractions)
