"""The metadata that goes into a file: the picture's own or the caller's, as far as it is held."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ..._support.messages import warn
from ...container.metadata import NO_DPI
from ..jobs import Writing
from ..picture import Picture
from .colours import is_plain

METADATA = {"exif": "Exif data", "icc_profile": "ICC profile", "xmp": "XMP packet"}
TEXT = {"comment": "comment", "dpi": "resolution"}
ALL_METADATA = METADATA | TEXT | {"exr_attributes": "OpenEXR attributes"}
_SCREEN_DPI = (72, 96)  # which programs write when they know no better


def with_given_metadata(picture: Picture, job: Writing) -> Picture:
    given = {name: value for name in ALL_METADATA if (value := getattr(job, name)) is not None}
    changes: dict[str, Any] = {
        name: None if value in (b"", NO_DPI) else value for name, value in given.items()
    }
    if changes.get("icc_profile"):  # it says that the picture's own space is wrong
        changes["colour_space"] = None
    elif "icc_profile" in changes and picture.colour_space:  # the samples keep their meaning
        changes["colour_space"] = replace(picture.colour_space, icc_profile=None)
    return replace(picture, **changes)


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
    if names:
        warn(f"left out the {' and '.join(names)}, which {title} output does not carry")
    blanks: dict[str, Any] = dict.fromkeys(lost)
    return replace(picture, **blanks)
