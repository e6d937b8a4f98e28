"""`xtcore.tonecurve` of release 0.1."""

from ..tonemap.invertible import CURVES, default, lin_zhang
from ..tonemap.sigmoid import (
    GAMMA,
    ToneCurve,
    lin_zhang_curve,
    middle_light,
    soft_curve as default_curve,
    straight_curve as linear_curve,
)

__all__ = [
    "CURVES",
    "GAMMA",
    "ToneCurve",
    "default",
    "default_curve",
    "lin_zhang",
    "lin_zhang_curve",
    "linear_curve",
    "middle_light",
]
