"""Transfer functions: how codes stand for light, of which 1 is SDR white."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

WHITE_NITS = 203  # ITU-R BT.2408
KINDS = ("linear", "sRGB", "power", "table", "PQ", "HLG")

POWERS = (0.01, 100.0)  # beyond these a curve is a step, and has no inverse
_KNEE = 0.5
_PQ_NITS, _HLG_NITS, HLG_GAMMA = 10000, 1000, 1.2
_M1, _M2, _C1, _C2, _C3 = 2610 / 16384, 2523 / 32, 107 / 128, 2413 / 128, 2392 / 128  # ST 2084
_A, _B, _C = 0.17883277, 0.28466892, 0.55991073  # BT.2100
_REC2020_LUMA = np.array([0.2627, 0.678, 0.0593], np.float32)


def srgb_encode(linear: ArrayLike) -> NDArray[np.floating]:
    """Display codes, 0..1, of linear light, which is clipped to 0..1."""
    light = np.clip(linear, 0.0, 1.0)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def srgb_decode(coded: ArrayLike) -> NDArray[np.floating]:
    """Linear light, 0..1, of display codes, which are clipped to 0..1."""
    code = np.clip(coded, 0.0, 1.0)
    return np.where(code <= 0.04045, code / 12.92, ((code + 0.055) / 1.055) ** 2.4)


def rolled_off(light: NDArray[Any], peak: float) -> NDArray[Any]:
    """Light that was graded for an HDR display, for an SDR one: as it is up to a knee, and from
    there on smoothly up to 1 at `peak`.
    """
    if peak <= 1:
        return light
    above, room = np.clip(light, _KNEE, peak) - _KNEE, 1 - _KNEE
    return np.minimum(light, _KNEE) + above / (1 + above * (1 / room - 1 / (peak - _KNEE)))


class Transfer(NamedTuple):
    """A curve between codes, 0 to 1, and light. Arrays have their 1 or 3 channels last."""

    kind: str  # one of KINDS
    power: float = 1.0
    tables: tuple[tuple[float, ...], ...] = ()  # the light of evenly spaced codes, by channel

    def __str__(self) -> str:
        return f"gamma {self.power:.3g}" if self.kind == "power" else self.kind

    @property
    def peak(self) -> float:
        """The light of the largest code."""
        return {"PQ": _PQ_NITS, "HLG": _HLG_NITS}.get(self.kind, WHITE_NITS) / WHITE_NITS

    @property
    def suits_viewers(self) -> bool:
        """Whether 8 bits of these codes look about right to a viewer that takes them for sRGB."""
        middle = self.to_light(np.full(3, 0.5))
        return self.peak == 1 and bool(((middle > 0.16) & (middle < 0.31)).all())

    def to_light(self, codes: NDArray[Any]) -> NDArray[Any]:
        """Curves that end at 1 go on beyond it, and are mirrored below 0, for coded floats."""
        size = np.abs(codes)
        match self.kind:
            case "sRGB":
                light = np.where(size <= 0.04045, size / 12.92, ((size + 0.055) / 1.055) ** 2.4)
            case "table":
                light = self._looked_up(size, is_inverse=False) * np.maximum(size, 1)
            case "PQ":
                root = np.minimum(size, 1) ** (1 / _M2)
                light = (np.maximum(root - _C1, 0) / (_C2 - _C3 * root)) ** (1 / _M1) * self.peak
            case "HLG":
                scene = hlg_scene_of_codes(size)
                light = scene * _luminance(scene) ** (HLG_GAMMA - 1) * self.peak
            case _:
                light = size**self.power
        return np.copysign(light, codes)

    def to_codes(self, light: NDArray[Any]) -> NDArray[Any]:
        """Of light from 0 to `peak`."""
        share = np.clip(light / self.peak, 0, 1)
        match self.kind:
            case "sRGB":
                return srgb_encode(share)
            case "table":
                return self._looked_up(share, is_inverse=True)
            case "PQ":
                root = share.astype(np.float64) ** _M1
                return ((_C1 + _C2 * root) / (1 + _C3 * root)) ** _M2
            case "HLG":
                factor = np.maximum(_luminance(share), 1e-12) ** (1 / HLG_GAMMA - 1)
                return hlg_codes_of_scene(share * factor)
        return share ** (1 / self.power)

    def _looked_up(self, values: NDArray[Any], is_inverse: bool) -> NDArray[Any]:
        result = np.empty(values.shape)
        for c in range(values.shape[-1]):
            table = np.array(self.tables[c % len(self.tables)])
            pair = np.linspace(0, 1, len(table)), table
            result[..., c] = np.interp(values[..., c], *(pair[::-1] if is_inverse else pair))
        return result


def hlg_scene_of_codes(codes: NDArray[Any]) -> NDArray[Any]:
    """The light before the system gamma, 0 to 1."""
    return np.where(codes <= 0.5, codes**2 / 3, (np.exp((codes - _C) / _A) + _B) / 12)


def hlg_codes_of_scene(scene: NDArray[Any]) -> NDArray[Any]:
    logarithm = _A * np.log(np.maximum(12 * scene - _B, 1e-6)) + _C
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), np.minimum(logarithm, 1))


def _luminance(light: NDArray[Any]) -> NDArray[Any]:
    return light if light.shape[-1] == 1 else (light @ _REC2020_LUMA)[..., None]


LINEAR, SRGB, PQ, HLG = map(Transfer, ("linear", "sRGB", "PQ", "HLG"))
BT1886 = Transfer("power", 2.4)  # what a display makes of the cameras' curve of Rec. 709 and 2020
CAMERA_CODES = (1, 6, 14, 15, 11, 12)  # one curve; the last two only extend its range
CICP_CODES = {  # ITU-T H.273; of equal ones, the first is written
    **dict.fromkeys(CAMERA_CODES, BT1886),
    4: Transfer("power", 2.2),
    5: Transfer("power", 2.8),
    8: LINEAR,
    13: SRGB,
    16: PQ,
    18: HLG,
}


def power_law(power: float) -> Transfer:
    """Files round their exponents, and state some as reciprocals."""
    rounded = min(max(round(power, 2), POWERS[0]), POWERS[1])
    return LINEAR if abs(power - 1) < 0.002 else Transfer("power", rounded)
