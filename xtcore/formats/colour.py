"""Primaries and transfer curves."""

from typing import TypeAlias

import numpy as np

from ..errors import DecodeError
from .jobs import Reading
from .picture import Array

Chromaticities: TypeAlias = tuple[float, ...]  # x and y of red, green, blue and white

REC709 = (0.64, 0.33, 0.30, 0.60, 0.15, 0.06, 0.3127, 0.3290)
XYZ = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3)


def same_primaries(first: Chromaticities, second: Chromaticities) -> bool:
    """Equal but for the rounding that headers apply."""
    return all(abs(a - b) < 6e-4 for a, b in zip(first, second, strict=True))


def rgb_to_xyz(chromaticities: Chromaticities) -> Array:
    """The matrix that takes (1, 1, 1) to the white point at Y = 1."""
    x, y = np.array(chromaticities, np.float64).reshape(4, 2).T
    with np.errstate(all="ignore"):
        xyz = np.array([x, y, 1 - x - y])
        if not (np.abs(xyz).max() < 1e3 and y[3] > 1e-6 and abs(np.linalg.det(xyz[:, :3])) > 1e-9):
            raise DecodeError(f"the chromaticities {_spelled(chromaticities)} span no colour space")
    return xyz[:, :3] * np.linalg.solve(xyz[:, :3], xyz[:, 3] / y[3])


def to_rec709(rgb: Array, chromaticities: Chromaticities) -> Array:
    """The same XYZ colours in float32 Rec. 709. The white point is not adapted."""
    matrix = np.linalg.solve(rgb_to_xyz(REC709), rgb_to_xyz(chromaticities))
    with np.errstate(all="ignore"):
        return rgb.astype(np.float32, copy=False) @ matrix.T.astype(np.float32)


def in_working_primaries(rgb: Array, chromaticities: Chromaticities, job: Reading) -> Array:
    """Convert to Rec. 709 unless the job keeps samples; a notice says which happened."""
    if same_primaries(chromaticities, REC709):
        return rgb
    spelled = "CIE XYZ" if same_primaries(chromaticities, XYZ) else _spelled(chromaticities)
    if job.keep_samples:
        job.notices.append(
            f"the samples were kept, but their primaries are {spelled}, not Rec. 709: "
            "colours will look different"
        )
        return rgb
    job.notices.append(f"colours were converted to Rec. 709 from the primaries {spelled}")
    return to_rec709(rgb, chromaticities)


def _spelled(chromaticities: Chromaticities) -> str:
    return "(" + " ".join(f"{value:.4g}" for value in chromaticities) + ")"
