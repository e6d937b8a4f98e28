"""Colour primaries: finding them in ICC profiles, and converting between them."""

import struct
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..errors import DecodeError

Primaries: TypeAlias = tuple[float, ...]  # x and y of red, green, blue and white

D65 = (0.3127, 0.3290)
REC709 = (0.64, 0.33, 0.30, 0.60, 0.15, 0.06, *D65)
DISPLAY_P3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, *D65)
REC2020 = (0.708, 0.292, 0.170, 0.797, 0.131, 0.046, *D65)
XYZ = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3)
NAMES = {REC709: "Rec. 709", DISPLAY_P3: "Display P3", REC2020: "Rec. 2020", XYZ: "CIE XYZ"}
CICP_CODES: dict[int, Primaries] = {1: REC709, 9: REC2020, 12: DISPLAY_P3}  # ITU-T H.273

BRADFORD_D50_TO_D65 = (
    (0.9554734, -0.0230985, 0.0632592),
    (-0.0283697, 1.0099954, 0.0210414),
    (0.0123140, -0.0205076, 1.3303659),
)


def same(first: Primaries, second: Primaries) -> bool:
    """Equal but for the rounding that headers apply."""
    return all(abs(a - b) < 1e-3 for a, b in zip(first, second, strict=True))


def spelled(primaries: Primaries) -> str:
    numbers = "(" + " ".join(f"{value:.4g}" for value in primaries) + ")"
    return next((name for known, name in NAMES.items() if same(primaries, known)), numbers)


def rgb_to_xyz(primaries: Primaries) -> NDArray[Any]:
    """The matrix that takes (1, 1, 1) to the white point at Y = 1."""
    if all(abs(value) < 1e3 for value in primaries) and primaries[7] > 1e-6:
        x, y = np.array(primaries, np.float64).reshape(4, 2).T
        xyz = np.array([x, y, 1 - x - y])
        if abs(np.linalg.det(xyz[:, :3])) > 1e-9:
            return xyz[:, :3] * np.linalg.solve(xyz[:, :3], xyz[:, 3] / y[3])
    raise DecodeError(f"the primaries {spelled(primaries)} span no colour space")


def convert(rgb: NDArray[Any], source: Primaries, target: Primaries) -> NDArray[Any]:
    """The same XYZ colours in other primaries, as float32. The white point is not adapted."""
    # Rounded, so that a shared primary gives zeros and not tiny negative samples.
    matrix = np.linalg.solve(rgb_to_xyz(target), rgb_to_xyz(source)).round(12)
    return rgb.astype(np.float32, copy=False) @ matrix.T.astype(np.float32)


def of_icc_profile(profile: bytes) -> Primaries | None:
    """The primaries of an RGB profile, relative to D65; None if it states none."""
    count = min(int.from_bytes(profile[128:132], "big"), max(len(profile) - 132, 0) // 12)
    table = struct.iter_unpack(">4sI4x", profile[132 : 132 + 12 * count])
    values = {name: profile[offset + 8 : offset + 20] for name, offset in table}
    if (cicp := values.get(b"cicp")) and cicp[0] in CICP_CODES:
        return CICP_CODES[cicp[0]]
    colorants = b"".join(values.get(name, b"") for name in (b"rXYZ", b"gXYZ", b"bXYZ"))
    if len(colorants) < 36:
        return None
    xyz = np.array(BRADFORD_D50_TO_D65) @ np.frombuffer(colorants, ">i4").reshape(3, 3).T
    if not xyz.sum(axis=0).all():
        return None
    return (*(xyz[:2] / xyz.sum(axis=0)).T.ravel().tolist(), *D65)
