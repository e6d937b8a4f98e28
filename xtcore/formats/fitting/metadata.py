"""The metadata that goes into a file: the picture's own or the caller's, as far as it is held."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ..._codec.container.metadata import NO_DPI
from ..._image.orientation import turned
from ..._support.messages import warn
from ..common.exif import orientation_of, oriented
from ..jobs import Writing
from ..picture import Picture
from .colours import is_plain

METADATA = {"exif": "Exif data", "icc_profile": "ICC profile", "xmp": "XMP packet"}
TEXT = {"comment": "comment", "dpi": "resolution"}
ALL_METADATA = METADATA | TEXT | {"exr_attributes": "OpenEXR attributes"}
_COLOUR_TAGS = {
    "cICP": "unknown code points",
    "cLLI": "content's light levels",
    "mDCV": "mastering display's light levels",
}
COLOUR_TAGS = tuple(_COLOUR_TAGS)
EXIF_LEFT_OUT = "the Exif data that states it is left out"  # a reason to turn the pixels
_SCREEN_DPI = (72, 96)  # which programs write when they know no better


def with_given_metadata(picture: Picture, job: Writing) -> Picture:
    given = {name: value for name in ALL_METADATA if (value := getattr(job, name)) is not None}
    changes: dict[str, Any] = {
        name: None if value in (b"", NO_DPI) else value for name, value in given.items()
    }
    if "exif" in changes and not changes["exif"]:
        picture = turned_upright(picture, EXIF_LEFT_OUT)
    if changes.get("icc_profile"):  # it says that the picture's own space is wrong
        changes["colour_space"] = None
    elif "icc_profile" in changes and picture.colour_space:  # the samples keep their meaning
        changes["colour_space"] = replace(picture.colour_space, icc_profile=None)
    return replace(picture, **changes)


def turned_upright(picture: Picture, reason: str) -> Picture:
    """With its orientation applied to the pixels."""
    if (orientation := orientation_of(picture.exif)) == 1:
        return picture
    warn(f"the pixels were turned by their orientation, as {reason}")
    dpi = picture.dpi[::-1] if picture.dpi and orientation > 4 else picture.dpi
    return oriented(replace(picture, pixels=turned(picture.pixels, orientation), dpi=dpi), 1)


def with_held_metadata(
    picture: Picture, held: Collection[str], states_space: bool, title: str
) -> Picture:
    """Less the metadata that the format called `title` has no place for."""
    if states_space and picture.colour_space:  # the space stands for the profile
        held = {*held, "icc_profile"}
    lost = [key for key in ALL_METADATA if getattr(picture, key) and key not in held]
    is_for_screen = picture.dpi is not None and all(round(v) in _SCREEN_DPI for v in picture.dpi)
    names = [ALL_METADATA[key] for key in lost if not (key == "dpi" and is_for_screen)]
    if not (states_space or is_plain(picture) or "icc_profile" in lost):
        names.append(f"colour space ({picture.space})")
    tags = {tag: body for tag, body in picture.colour_tags.items() if tag in held}
    names += [_COLOUR_TAGS[tag] for tag in picture.colour_tags if tag not in tags]
    if names:
        warn(f"left out the {' and '.join(names)}, which {title} output does not carry")
    blanks: dict[str, Any] = dict.fromkeys(lost)
    return replace(picture, colour_tags=tags, **blanks)
