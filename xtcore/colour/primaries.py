"""Colour primaries, and converting between them."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..errors import DecodeError

Primaries: TypeAlias = tuple[float, ...]  # x and y of red, green, blue and white

D65 = (0.3127, 0.3290)
REC709 = (0.64, 0.33, 0.30, 0.60, 0.15, 0.06, *D65)
DISPLAY_P3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, *D65)
REC2020 = (0.708, 0.292, 0.170, 0.797, 0.131, 0.046, *D65)
ADOBE_RGB = (0.64, 0.33, 0.21, 0.71, 0.15, 0.06, *D65)
DCI_P3 = (*DISPLAY_P3[:6], 0.314, 0.351)
PROPHOTO = (0.7347, 0.2653, 0.1596, 0.8404, 0.0366, 0.0001, 0.3457, 0.3585)
ACES_AP0 = (0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.077, 0.32168, 0.33767)
ACES_AP1 = (0.713, 0.293, 0.165, 0.83, 0.128, 0.044, *ACES_AP0[6:])
XYZ = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3)
NAMES = {
    REC709: "Rec. 709",
    DISPLAY_P3: "Display P3",
    REC2020: "Rec. 2020",
    ADOBE_RGB: "Adobe RGB",
    DCI_P3: "DCI-P3",
    PROPHOTO: "ProPhoto RGB",
    ACES_AP0: "ACES2065-1",
    ACES_AP1: "ACEScg",
    XYZ: "CIE XYZ",
}
CICP_CODES: dict[int, Primaries] = {  # ITU-T H.273; of equal ones, the first is written
    1: REC709,
    4: (0.67, 0.33, 0.21, 0.71, 0.14, 0.08, 0.310, 0.316),
    5: (0.64, 0.33, 0.29, 0.60, 0.15, 0.06, *D65),
    **dict.fromkeys((6, 7), (0.63, 0.34, 0.31, 0.595, 0.155, 0.07, *D65)),
    8: (0.681, 0.319, 0.243, 0.692, 0.145, 0.049, 0.310, 0.316),
    9: REC2020,
    10: XYZ,
    11: DCI_P3,
    12: DISPLAY_P3,
    22: (0.63, 0.34, 0.295, 0.605, 0.155, 0.077, *D65),
}

_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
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


def snapped(primaries: Primaries) -> Primaries:
    """The well-known primaries that these are a rounding of, or else themselves."""
    return next((known for known in NAMES if same(primaries, known)), tuple(primaries))


def white_of(primaries: Primaries) -> NDArray[Any]:
    x, y = primaries[-2:]
    return np.array([x, y, 1 - x - y]) / y


def adaptation(source: NDArray[Any], target: NDArray[Any]) -> NDArray[Any]:
    """Bradford's matrix, which takes the one white in XYZ to the other."""
    gains = (_BRADFORD @ target) / (_BRADFORD @ source)
    return np.linalg.solve(_BRADFORD, gains[:, None] * _BRADFORD)


def to_d65_xyz(primaries: Primaries) -> NDArray[Any]:
    """The white of an RGB space becomes D65, so that grey stays grey. XYZ is absolute."""
    with np.errstate(all="ignore"):
        is_absolute = same(primaries, XYZ)
        unadapted = rgb_to_xyz(primaries)
        adapting = np.eye(3) if is_absolute else adaptation(white_of(primaries), white_of(D65))
        matrix = adapting @ unadapted
    fits_a_profile = (np.abs([adapting, matrix]) < 1e4).all()  # whose numbers end at 32,768
    if not (fits_a_profile and np.linalg.cond(matrix) < 1e6):  # white lies on an edge
        raise DecodeError(f"the primaries {spelled(primaries)} span no colour space")
    return matrix


def matrix_between(source: Primaries, target: Primaries) -> NDArray[Any]:
    # Rounded, so that a shared primary gives zeros and not tiny negative samples.
    return np.linalg.solve(to_d65_xyz(target), to_d65_xyz(source)).round(12)
