"""Choosing the part and the channels of an OpenEXR file that make up its picture."""

import re
from dataclasses import dataclass, replace
from typing import Any

from ..._support.messages import warn
from ...errors import DecodeError, UnsupportedError
from ..jobs import Reading, listed, quoted
from .colour import holds_data

ROLES = {name: name for name in ("R", "G", "B", "A", "X", "Y", "Z", "RY", "BY")}
ROLES |= {"RED": "R", "GREEN": "G", "BLUE": "B", "ALPHA": "A"}
ROLES_BY_COUNT = {1: "Y", 2: "YA", 3: "RGB", 4: "RGBA"}
# Channels are stored by the alphabet, so a renderer's final image is rarely the first layer.
_MAIN_NAMES = ("combined", "rgba", "rgb", "beauty", "final", "finalimage", "finalcolor", "c", "ci")
_COMPOSITE = "composite"  # Blender's layer for what its compositor makes of the others
# What renderers call the passes that hold numbers, in lower case and without other signs.
_DATA_PASS = re.compile(
    r"[npz]|n[gnsw]|pref|pw|uvw?|st|mist|forward|backward|index(ob|ma)|(object|material)?id"
    r"|.*(normal|(?<!com)position|depth|vector|motion|velocity)s?|(crypto|disparity).*"
)
_LONE_LIGHT = {"R", "G", "B", "RED", "GREEN", "BLUE", "L", "LUMINANCE", "GREY", "GRAY"}
_AXES = ("XYZ", "UVW")


@dataclass(frozen=True)
class Selection:
    part: int
    # Names by role: R, G, B, or Y with or without RY and BY; and A. Data takes the same places.
    channels: dict[str, str]
    is_colour: bool  # False for data, and for a lone channel of a colour
    is_data: bool = False
    layer: str = ""


def select(headers: list[dict[str, Any]], job: Reading) -> Selection:
    """The likeliest final image that the options allow. A warning lists all that is left out."""
    part_names = [str(header.get("name", index)) for index, header in enumerate(headers)]
    parts = [i for i, name in enumerate(part_names) if job.part in (None, i, name)]
    if not parts:
        raise DecodeError(f"there is no part {job.part!r}; the file has {listed(part_names)}")
    names = {part: [channel.name for channel in headers[part]["channels"]] for part in parts}
    candidates = [found for part in parts for found in _candidates(headers, part, job)]
    if not candidates:
        present = listed(name for part in parts for name in names[part])
        if job.layer is not None:
            raise DecodeError(f"no picture in a layer {job.layer!r}; the channels are {present}")
        raise UnsupportedError(f"no colour channels; choose one as the layer: {present}")
    chosen = min(
        candidates, key=lambda found: _rank(found, str(headers[found.part].get("name", "")))
    )
    if len(headers) > 1:
        others = part_names[: chosen.part] + part_names[chosen.part + 1 :]
        warn(f"read the part {quoted(part_names[chosen.part])}; left out {listed(others)}")
    used = chosen.channels.values()
    if unused := [name for name in names[chosen.part] if name not in used]:
        warn(f"read the channels {listed(used)}; left out {listed(unused)}")
    return chosen


def _candidates(headers: list[dict[str, Any]], part: int, job: Reading) -> list[Selection]:
    names = [channel.name for channel in headers[part]["channels"]]
    layers: dict[str, list[str]] = {}
    for name in names:
        layers.setdefault(name.rpartition(".")[0], []).append(name)
    if job.layer is not None:
        layers = {job.layer: layers.get(job.layer) or [job.layer] * (job.layer in names)}
    found = []
    for layer, group in layers.items():
        # One of several parts is named after its pass. A lone part may be named after its scene.
        title = layer or (str(headers[part].get("name", "")) if len(headers) > 1 else "")
        if group and group[0] == layer:  # one channel was asked for
            title = layer.rpartition(".")[0]
        is_data = job.is_data or holds_data(headers, part) or _names_data(title)
        if group and (selection := _interpret(part, group, is_data)):
            found.append(replace(selection, layer=layer))
    return found


def _names_data(title: str) -> bool:
    last = title.rpartition(".")[2].lower()
    return bool(_DATA_PASS.fullmatch(re.sub("[^a-z]", "", last)))


def _rank(found: Selection, part_name: str) -> tuple[bool, ...]:
    """The least is the best. Plain R, G and B go by the name of their part, if it has one."""
    *outer, last = (found.layer or part_name).lower().split(".")
    is_main = last in _MAIN_NAMES
    is_plain = not found.layer and (is_main or not last)
    return (
        not found.is_colour,
        not is_plain,
        not (is_main and _COMPOSITE in outer),
        not is_main,
        bool(found.layer),
        found.is_data and len(found.channels) > 1,
    )


def _letter(name: str) -> str:
    """What a channel is called within its layer."""
    own = name.rpartition(".")[2].upper()
    return ROLES.get(own, own)


def _interpret(part: int, names: list[str], is_data: bool) -> Selection | None:
    # Reversed, so that "R" wins over "r".
    by_letter = {_letter(name): name for name in reversed(names)}
    alpha = {"A": by_letter["A"]} if "A" in by_letter and len(names) > 1 else {}
    others = [name for name in names if name not in alpha.values()]
    roles = [role for role in "RGB" if role in by_letter]
    if len(roles) < 2:
        has_chroma = {"RY", "BY"} <= by_letter.keys()
        has_luminance = "Y" in by_letter and "X" not in by_letter  # beside X, Y is a coordinate
        if has_luminance and (has_chroma or not is_data):
            roles = ["Y", "RY", "BY"] if has_chroma else ["Y"]
        elif len(others) == 1 and _letter(others[0]) in _LONE_LIGHT and not is_data:
            return Selection(part, {"Y": others[0]} | alpha, False)
        else:
            return _as_data(part, _components(by_letter, others, is_data), alpha)
    elif is_data:
        return _as_data(part, [by_letter[role] for role in roles], alpha)
    return Selection(part, {role: by_letter[role] for role in roles} | alpha, True)


def _components(by_letter: dict[str, str], others: list[str], is_data: bool) -> list[str]:
    """The channels of a pass without colours, in their order. Empty if they make no one image."""
    for axes in _AXES:
        if set(axes[:2]) <= by_letter.keys():
            letters = dict.fromkeys(f"{axes}W")
            return [by_letter[letter] for letter in letters if letter in by_letter]
    if len(others) == 1 or (is_data and len(others) <= len("RGBA")):
        return others
    return [by_letter["Y"]] if "Y" in by_letter and "X" not in by_letter else []


def _as_data(part: int, names: list[str], alpha: dict[str, str]) -> Selection | None:
    if not names:
        return None
    names = [*names, *alpha.values()][: len("RGBA")]
    channels = dict(zip(ROLES_BY_COUNT[len(names)], names, strict=True))
    return Selection(part, channels, is_colour=False, is_data=True)
