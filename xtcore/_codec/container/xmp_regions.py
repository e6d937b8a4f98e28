"""Regions in XMP, such as faces. After an edit each lies on the same pixels, or is gone.

The Metadata Working Group, ACDSee, Microsoft and IPTC each have a form for them. All count in the
image as it is stored, whatever its orientation.
"""

import math
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple, TypeAlias

from ..._image.orientation import Corners, Size
from ..._image.reframing import Reframing, around, centre_and_sides
from . import xmp
from .xmp import Node

Fields: TypeAlias = dict[str, Node]
Values: TypeAlias = list[tuple[Node, str]]  # fields, each with its new text

_NAMES = ("Name", "PersonDisplayName", "PersonInImage")
_AREAS = ("Area", "DLYArea", "ALGArea")
_ANGLES = ("Rotation", "AngleInfoRoll", "AngleInfoYaw")
# The lists in which catalogue programs repeat the name of each person.
_KEYWORD_LISTS = (
    *("subject", "PersonInImage", "People", "CatalogSets"),
    *("hierarchicalSubject", "TagsList", "LastKeywordXMP", "LastKeywordIPTC"),
)


class _CutAway(Exception):
    """The region's centre is no longer shown."""


class MovedRegions(NamedTuple):
    packet: bytes | None
    lost: list[str]  # in words
    absent: set[str]  # the names of those who are no longer in the picture


def _number(node: Node) -> float:
    return _finite(node.text)


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def _text(number: float) -> str:
    return f"{number:.6f}".rstrip("0").rstrip(".")


def _moved(box: Corners, reframing: Reframing) -> Corners:
    if (moved := reframing.moved(box)) is None:
        raise _CutAway
    return moved


def _moved_from_corner(numbers: Iterable[float], reframing: Reframing) -> list[float]:
    """For a left edge, a top edge, a width and a height."""
    x, y, width, height = numbers
    left, top, right, bottom = _moved((x, y, x + width, y + height), reframing)
    return [left, top, right - left, bottom - top]


def _units(is_in_pixels: bool, size: Size) -> tuple[int, ...]:
    """What a whole side counts, for an x, a y, a width and a height."""
    return size * 2 if is_in_pixels else (1, 1, 1, 1)


def _move_areas(region: Fields, reframing: Reframing) -> Values:
    """An area has a centre, and perhaps two sides or a diameter."""
    values = []
    for area in (region[name].fields for name in _AREAS if name in region):
        is_in_pixels = "unit" in area and area["unit"].text.strip().startswith("pixel")
        if reframing.keeps_frame and not is_in_pixels:
            continue
        names = "xywh" if "w" in area else "xy"
        old_units = _units(is_in_pixels, reframing.old_size)
        shares = [_number(area[name]) / unit for name, unit in zip(names, old_units, strict=False)]
        x, y, width, height = [*shares, 0, 0][:4]
        moved = centre_and_sides(_moved(around(x, y, width, height), reframing))
        new_units = _units(is_in_pixels, reframing.size)
        for name, share, unit in zip(names, moved, new_units, strict=False):
            values.append((area[name], _text(share * unit)))
        if "d" in area:  # which counts in the shorter side
            scale = min(reframing.scales)
            if not is_in_pixels:
                scale *= min(reframing.old_size) / min(reframing.size)
            values.append((area["d"], _text(_number(area["d"]) * scale)))
    return values


def _move_rectangle(region: Fields, reframing: Reframing) -> Values:
    if "Rectangle" not in region or reframing.keeps_frame:
        return []
    node = region["Rectangle"]
    moved = _moved_from_corner(map(_finite, node.text.split(",")), reframing)
    return [(node, ", ".join(map(_text, moved)))]


def _move_boundary(region: Fields, reframing: Reframing) -> Values:
    """Circles and polygons lack these fields, and so cannot be followed."""
    if "RegionBoundary" not in region:
        return []
    boundary = region["RegionBoundary"].fields
    is_in_pixels = boundary["rbUnit"].text.strip() == "pixel"
    if reframing.keeps_frame and (not is_in_pixels or reframing.size == reframing.old_size):
        return []
    nodes = [boundary[name] for name in ("rbX", "rbY", "rbW", "rbH")]
    old_units = _units(is_in_pixels, reframing.old_size)
    shares = (_number(node) / unit for node, unit in zip(nodes, old_units, strict=True))
    moved = _moved_from_corner(shares, reframing)
    new_units = _units(is_in_pixels, reframing.size)
    return [
        (node, _text(share * unit))
        for node, share, unit in zip(nodes, moved, new_units, strict=True)
    ]


# For each property that lists regions: the field that holds the list, and what moves one region.
PROPERTIES: dict[xmp.Name, tuple[str | None, Callable[[Fields, Reframing], Values]]] = {
    ("http://www.metadataworkinggroup.com/schemas/regions/", "Regions"): (
        "RegionList",
        _move_areas,
    ),
    ("http://ns.acdsee.com/regions/", "Regions"): ("RegionList", _move_areas),
    ("http://ns.microsoft.com/photo/1.2/", "RegionInfo"): ("Regions", _move_rectangle),
    ("http://iptc.org/std/Iptc4xmpExt/2008-02-29/", "ImageRegion"): (None, _move_boundary),
}


class _Mover:
    """It gathers the edits of one packet, and what they take out."""

    def __init__(self, packet: bytes, reframing: Reframing) -> None:
        self.packet = packet
        self.reframing = reframing
        self.edits: list[xmp.Edit] = []
        self.emptied: set[xmp.Name] = set()
        self.shown: set[str] = set()
        self.cut_away: set[str] = set()
        self.lost: list[str] = []

    def move_all(self, holder: Node) -> None:
        list_name, move = PROPERTIES[holder.name]
        fields = holder.fields
        regions = fields[list_name].items if list_name in fields else holder.items
        dimensions = fields["AppliedToDimensions"].fields if "AppliedToDimensions" in fields else {}
        can_follow = self.reframing.part is not None and not self._are_turned(dimensions)
        staying = [region for region in regions if self._move(region, move, can_follow)]
        if regions and not staying:
            self.emptied.add(holder.name)
        for name, side in zip("wh", self.reframing.size, strict=True):
            if name in dimensions:
                self.edits += xmp.value_edits(self.packet, dimensions[name], str(side))

    def _are_turned(self, dimensions: Fields) -> bool:
        """Some programs count in the image as it is shown, against the rule."""
        try:
            stated = _number(dimensions["w"]) - _number(dimensions["h"])
        except (KeyError, ValueError):
            return False
        width, height = self.reframing.old_size
        return stated * (width - height) < 0

    def _move(
        self, region: Node, move: Callable[[Fields, Reframing], Values], can_follow: bool
    ) -> bool:
        """Returns whether the region stays."""
        fields = region.fields
        names = {text for name in _NAMES if name in fields for text in fields[name].values if text}
        try:
            values = move(fields, self.reframing) if can_follow else None
        except _CutAway:
            self.cut_away |= names
            self._remove(region, "the regions and names in the XMP data that were cropped away")
            return False
        except (KeyError, ValueError):
            values = None
        if values is None:
            self._remove(region, "regions in the XMP data, which cannot follow this edit")
            return False
        self.shown |= names
        for node, text in values:
            self.edits += xmp.value_edits(self.packet, node, text)
        if self.reframing.orientation != 1:
            extensions = fields["Extensions"].fields if "Extensions" in fields else {}
            found = fields | extensions
            self.edits += (xmp.removal(found[name]) for name in _ANGLES if name in found)
        return True

    def _remove(self, region: Node, title: str) -> None:
        self.edits.append(xmp.removal(region))
        if title not in self.lost:
            self.lost.append(title)

    def remove_keywords(self, holder: Node, names: Collection[str]) -> None:
        """A keyword may be a path, such as People|Anna or People/Anna."""
        items = holder.items
        going = [
            item
            for item in items
            if item.text.strip() in names
            or item.text.replace("/", "|").rpartition("|")[2].strip() in names
        ]
        self.edits += map(xmp.removal, going)
        if going and len(going) == len(items):
            self.emptied.add(holder.name)


def moved_regions(packet: bytes, reframing: Reframing) -> MovedRegions:
    mover = _Mover(packet, reframing)
    found = xmp.all_properties(packet)
    for holder in found:
        if holder.name in PROPERTIES:
            mover.move_all(holder)
    absent = mover.cut_away - mover.shown
    for holder in found if absent else ():
        if holder.name[1] in _KEYWORD_LISTS:
            mover.remove_keywords(holder, absent)
    edited = xmp.edited(packet, mover.edits)
    result = xmp.without(edited, mover.emptied.__contains__) if mover.emptied else edited
    return MovedRegions(result, mover.lost, absent)
