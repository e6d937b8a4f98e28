"""Choosing the part and the channels of an OpenEXR file that make up its picture."""

from dataclasses import dataclass, replace
from typing import Any

from ..._support.messages import warn
from ...errors import DecodeError, UnsupportedError
from ..jobs import Reading, listed, quoted

ROLES = {name: name for name in ("R", "G", "B", "A", "X", "Y", "Z", "RY", "BY")}
ROLES |= {"RED": "R", "GREEN": "G", "BLUE": "B", "ALPHA": "A"}
# Channels are stored by the alphabet, so a renderer's final image is rarely the first layer.
_MAIN_NAMES = ("combined", "rgba", "rgb", "beauty", "final", "finalimage", "finalcolor", "c", "ci")
_COMPOSITE = "composite"  # Blender's layer for what its compositor makes of the others


@dataclass(frozen=True)
class Selection:
    part: int
    channels: dict[str, str]  # names by role: R, G, B, or Y with or without RY and BY; and A
    is_colour: bool  # False for a lone channel of another meaning, shown as grey
    is_vector: bool = False  # X, Y and Z, such as normals, in the places of R, G and B
    layer: str = ""


def select(headers: list[dict[str, Any]], job: Reading) -> Selection:
    """The likeliest final image that the options allow. A warning lists all that is left out."""
    part_names = [str(header.get("name", index)) for index, header in enumerate(headers)]
    parts = [i for i, name in enumerate(part_names) if job.part in (None, i, name)]
    if not parts:
        raise DecodeError(f"there is no part {job.part!r}; the file has {listed(part_names)}")
    names = {part: [channel.name for channel in headers[part]["channels"]] for part in parts}
    candidates = [found for part in parts for found in _candidates(part, names[part], job.layer)]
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


def _candidates(part: int, names: list[str], wanted: str | None) -> list[Selection]:
    layers: dict[str, list[str]] = {}
    for name in names:
        layers.setdefault(name.rpartition(".")[0], []).append(name)
    if wanted is not None:
        layers = {wanted: layers.get(wanted) or [wanted] * (wanted in names)}
    found = ((layer, _interpret(part, group)) for layer, group in layers.items() if group)
    return [replace(each, layer=layer) for layer, each in found if each]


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
        found.is_vector,
    )


def _interpret(part: int, names: list[str]) -> Selection | None:
    # Reversed, so that "R" wins over "r".
    by_role = {ROLES.get(name.rpartition(".")[2].upper()): name for name in reversed(names)}
    alpha = {"A": by_role["A"]} if "A" in by_role and len(names) > 1 else {}
    roles = [role for role in "RGB" if role in by_role]
    if len(roles) < 2 and {"X", "Y", "Z"} <= by_role.keys():
        return Selection(
            part,
            {role: by_role[axis] for role, axis in zip("RGB", "XYZ", strict=True)},
            False,
            True,
        )
    if len(roles) < 2:
        roles = ["Y", "RY", "BY"] if {"RY", "BY"} <= by_role.keys() else ["Y"]
        if "Y" not in by_role or "X" in by_role:  # beside X, Y is a coordinate
            others = [name for name in names if name not in alpha.values()]
            return Selection(part, {"Y": others[0]} | alpha, False) if len(others) == 1 else None
    return Selection(part, {role: by_role[role] for role in roles} | alpha, True)
