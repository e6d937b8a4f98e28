"""The metadata that goes into a file: the picture's own or the caller's, as far as it is held."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ..._codec.container.metadata import FIELDS, TITLES, Metadata, is_empty
from ..._image.orientation import turned
from ..._image.reframing import Reframing
from ..._support.messages import warn
from ..jobs import Writing
from ..picture import Picture
from .colours import is_plain

METADATA = ("exif", "icc_profile", "xmp")
TEXT = ("comment", "dpi")
ALL_METADATA = (*METADATA, *TEXT, "exr_attributes")
_COLOUR_TAGS = {
    "cICP": "unknown code points",
    "cLLI": "content's light levels",
    "mDCV": "mastering display's light levels",
}
COLOUR_TAGS = tuple(_COLOUR_TAGS)
_SCREEN_DPI = (72, 96)  # which programs write when they know no better


def with_given_metadata(picture: Picture, job: Writing) -> Picture:
    given = {name: value for name in FIELDS if (value := getattr(job, name)) is not None}
    changes: dict[str, Any] = {
        name: None if is_empty(value) else value for name, value in given.items()
    }
    picture = keeping_its_look(picture, job)
    if changes.get("icc_profile") and not picture.kind.is_data:
        # A profile says that the picture's own space is wrong.
        changes["colour_space"] = None
    elif "icc_profile" in changes and picture.colour_space:  # the samples keep their meaning
        changes["colour_space"] = replace(picture.colour_space, icc_profile=None)
    return replace(picture, **changes)


def loses_orientation(metadata: Metadata, job: Writing) -> bool:
    """Whether the job leaves out the field that asks viewers to turn the picture."""
    return metadata.orientation != 1 and getattr(job, metadata.orientation_field) == b""


def keeping_its_look(picture: Picture, job: Writing) -> Picture:
    """Turned upright, if the job leaves out its orientation."""
    if not loses_orientation(picture.metadata, job):
        return picture
    title = TITLES[picture.metadata.orientation_field]
    return turned_upright(picture, f"the {title} that states it is left out")


def turned_upright(picture: Picture, reason: str) -> Picture:
    """With its orientation applied to the pixels."""
    if (orientation := picture.metadata.orientation) == 1:
        return picture
    warn(f"the pixels were turned by their orientation, as {reason}")
    reframing = Reframing.turning(picture.size, orientation)
    metadata = picture.metadata.oriented(1).after_editing(reframing)
    return replace(picture, pixels=turned(picture.pixels, orientation)).with_metadata(metadata)


def with_held_metadata(
    picture: Picture, held: Collection[str], states_space: bool, title: str
) -> Picture:
    """Less the metadata that the format called `title` has no place for."""
    if states_space and picture.colour_space:  # the space stands for the profile
        held = {*held, "icc_profile"}
    lost = [key for key in ALL_METADATA if getattr(picture, key) and key not in held]
    is_for_screen = picture.dpi is not None and all(round(v) in _SCREEN_DPI for v in picture.dpi)
    names = [TITLES[key] for key in lost if not (key == "dpi" and is_for_screen)]
    if not (states_space or is_plain(picture) or "icc_profile" in lost):
        names.append(f"colour space ({picture.space})")
    tags = {tag: body for tag, body in picture.colour_tags.items() if tag in held}
    names += [_COLOUR_TAGS[tag] for tag in picture.colour_tags if tag not in tags]
    if names:
        warn(f"left out the {' and '.join(names)}, which {title} output does not carry")
    blanks: dict[str, Any] = dict.fromkeys(lost)
    return replace(picture, colour_tags=tags, **blanks)
