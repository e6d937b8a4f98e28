"""The attributes of an OpenEXR header, which a JPEG XT file carries as they are stored there."""

import re
from typing import TypeAlias

from ..._image.reframing import Reframing

Attributes: TypeAlias = dict[bytes, tuple[bytes, bytes]]  # by name: the type and the value

ATTRIBUTE = re.compile(rb"([^\0]{1,255})\0([^\0]{1,255})\0(.{4})", re.S)
MAX_ATTRIBUTES = 2048  # per part. OpenEXR's time is quadratic in them

_WINDOWS = {b"dataWindow", b"displayWindow", b"originalDataWindow"}
_OF_THE_FRAME = {
    *(b"envmap", b"wrapmodes", b"worldToNDC", b"ascFramingDecisionList"),
    *(b"screenWindowCenter", b"screenWindowWidth"),
}


def split_attributes(data: bytes, at: int = 0) -> tuple[Attributes, int]:
    """Those of the header that starts at `at`, and where they end."""
    attributes: Attributes = {}
    while (found := ATTRIBUTE.match(data, at)) and len(attributes) < MAX_ATTRIBUTES:
        at = found.end() + int.from_bytes(found[3], "little")
        attributes[found[1]] = found[2], data[found.end() : at]
    return attributes, at


def join_attributes(attributes: Attributes) -> bytes:
    return b"".join(
        b"%b\0%b\0%b%b" % (name, kind, len(value).to_bytes(4, "little"), value)
        for name, (kind, value) in sorted(attributes.items())
    )


def after_editing(data: bytes, reframing: Reframing) -> tuple[bytes | None, list[str]]:
    """The attributes for the new image, and in words what had to go. The thumbnail always goes."""
    attributes, end = split_attributes(data)
    if end != len(data):
        return data, []  # the writer of OpenEXR names the damage
    untrue = set[bytes]()
    if not reframing.keeps_frame:
        untrue |= _OF_THE_FRAME
    if reframing.swaps_sides or not reframing.keeps_proportions:
        untrue.add(b"pixelAspectRatio")
    lost = []
    if names := sorted(untrue & attributes.keys()):
        lost.append(f"OpenEXR's {b' and '.join(names).decode()}, as the image was reframed")
    if not reframing.keeps_frame or reframing.size != reframing.old_size:
        untrue |= _WINDOWS
        if _WINDOWS & attributes.keys():
            lost.append("the OpenEXR windows, which do not fit the new image")
    kept = {name: attributes[name] for name in attributes.keys() - untrue - {b"preview"}}
    return join_attributes(kept) or None, lost
