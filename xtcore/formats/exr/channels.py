"""Choosing the part and the channels of an OpenEXR file that make up its picture."""

from dataclasses import dataclass
from typing import Any

from ..._support.messages import warn
from ...errors import DecodeError, UnsupportedError
from ..jobs import Reading, listed, quoted

ROLES = {name: name for name in ("R", "G", "B", "A", "X", "Y", "RY", "BY")}
ROLES |= {"RED": "R", "GREEN": "G", "BLUE": "B", "ALPHA": "A"}
# Channels are stored by the alphabet, so a renderer's final image is rarely the first layer.
MAIN_LAYERS = ("", "combined", "rgba", "rgb", "beauty")


@dataclass(frozen=True)
class Selection:
    part: int
    channels: dict[str, str]  # names by role: R, G, B, or Y with or without RY and BY; and A
    is_colour: bool  # False for a lone channel of another meaning, shown as grey


def select(headers: list[dict[str, Any]], job: Reading) -> Selection:
    """The first colour layer that the options allow. A warning lists all that is left out."""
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
    chosen = next((found for found in candidates if found.is_colour), candidates[0])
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
    if wanted is None:
        order = sorted(layers, key=lambda name: (name != "", not _is_main(name)))
        groups = [layers[layer] for layer in order]
    elif wanted in layers:
        groups = [layers[wanted]]
    else:
        groups = [[wanted]] if wanted in names else []
    return [found for group in groups if (found := _interpret(part, group))]


def _is_main(layer: str) -> bool:
    return layer.rpartition(".")[2].lower() in MAIN_LAYERS


def _interpret(part: int, names: list[str]) -> Selection | None:
    # Reversed, so that "R" wins over "r".
    by_role = {ROLES.get(name.rpartition(".")[2].upper()): name for name in reversed(names)}
    alpha = {"A": by_role["A"]} if "A" in by_role and len(names) > 1 else {}
    roles = [role for role in "RGB" if role in by_role]
    if len(roles) < 2:
        roles = ["Y", "RY", "BY"] if {"RY", "BY"} <= by_role.keys() else ["Y"]
        if "Y" not in by_role or "X" in by_role:  # beside X, Y is a coordinate
            others = [name for name in names if name not in alpha.values()]
            return Selection(part, {"Y": others[0]} | alpha, False) if len(others) == 1 else None
    return Selection(part, {role: by_role[role] for role in roles} | alpha, True)
