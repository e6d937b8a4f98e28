"""The colour space of an OpenEXR part, as the Color Interop Forum recommends reading and writing
it.
"""

import re
from dataclasses import replace
from typing import Any, NamedTuple

from ..._support.messages import warn
from ...colour import primaries as gamuts, spaces
from ...colour.spaces import ColourSpace, with_primaries
from ...colour.transfer import HLG, LINEAR, PQ, SRGB, power_law
from ..jobs import quoted

ID, DATA = "colorInteropID", "data"

# An ID is a curve, primaries and an image state, perhaps after a namespace.
_PARTS = re.compile(r"(?:[^:]*:)?([a-z0-9]+)_([a-z0-9]+)_(scene|display)")
_CURVES = {"lin": LINEAR, "srgb": SRGB, "srgbe": SRGB, "pq": PQ, "hlg": HLG}
_CURVES |= {f"g{tenths}": power_law(tenths / 10) for tenths in (18, 22, 24, 26)}
_PRIMARIES = {
    "rec709": gamuts.REC709,
    "p3d65": gamuts.DISPLAY_P3,
    "rec2020": gamuts.REC2020,
    "adobergb": gamuts.ADOBE_RGB,
    "ap0": gamuts.ACES_AP0,
    "ap1": gamuts.ACES_AP1,
    "ciexyzd65": gamuts.XYZ,
}
_WITH_DISPLAY_ID = ("rec709", "p3d65", "rec2020")


class Stated(NamedTuple):
    space: ColourSpace | None = None
    is_display_referred: bool = False
    other_id: str | None = None  # one that no space of ours stands for, to be carried along


def holds_data(headers: list[dict[str, Any]], part: int) -> bool:
    return DATA in (headers[0].get(ID), headers[part].get(ID))


def stated_for(headers: list[dict[str, Any]], part: int) -> Stated:
    """The first header speaks for the whole file, unless the part has its own ID."""
    first = headers[0]
    own = headers[part]
    if holds_data(headers, part):
        return Stated(spaces.DATA)
    name = own.get(ID, first.get(ID))
    if own.get("acesImageContainerFlag") or first.get("acesImageContainerFlag"):
        name = "lin_ap0_scene"
    if understood := _of_id(str(name)):
        return understood
    stated = own.get("chromaticities") or first.get("chromaticities")
    other = None if name in (None, "unknown") else str(name)
    if other:
        instead = "its chromaticities were used" if stated else "it was taken for linear Rec. 709"
        warn(f"the {ID} {quoted(other)} is unknown, so {instead}")
    return Stated(with_primaries(tuple(stated)) if stated else None, other_id=other)


def _of_id(name: str) -> Stated | None:
    found = _PARTS.fullmatch(name)
    if not found or found[1] not in _CURVES or found[2] not in _PRIMARIES:
        return None
    space = with_primaries(_PRIMARIES[found[2]])
    curve = _CURVES[found[1]]
    if curve != LINEAR:
        space = replace(space, transfer=curve, codes_floats=True)
    return Stated(space, found[3] == "display")


def id_of(space: ColourSpace, is_display_referred: bool) -> str | None:
    """For linear floats in the space's primaries."""
    name = next((name for name, known in _PRIMARIES.items() if known == space.primaries), None)
    if is_display_referred and name not in _WITH_DISPLAY_ID:
        warn(f"OpenEXR has no {ID} for display-referred {space}, so it will pass for a scene")
        is_display_referred = False
    return name and f"lin_{name}_{'display' if is_display_referred else 'scene'}"
