"""`keep_hdr`: following what a program does to an image, so that saving can do it to the HDR too.

Registering imports only `wrapping`. The other modules, and NumPy, wait for the first HDR file.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal, TypeAlias

from xtcore._plugin_api import TRAIL as TRAIL

KeepHdr: TypeAlias = bool | Literal["gain-map"]

mode: KeepHdr = False
settings: dict[str, Any] = {}  # those further arguments of `register` that are not the default
is_inside = ContextVar("is_inside", default=False)


def checked_settings(
    hdr_min_side: int = 0, gain_map_scale: int | None = None, gain_map_headroom: float | None = None
) -> dict[str, Any]:
    if type(hdr_min_side) is not int or hdr_min_side < 0:
        raise ValueError(f"hdr_min_side must be a whole number of pixels, not {hdr_min_side!r}")
    checked: dict[str, Any] = {"hdr_min_side": hdr_min_side} if hdr_min_side else {}
    if gain_map_scale is not None or gain_map_headroom is not None:
        from xtcore._plugin_api import REENCODING

        given = {"gain_map_scale": gain_map_scale, "gain_map_headroom": gain_map_headroom}
        checked |= REENCODING.checked(given)
    return checked


@contextmanager
def unobserved() -> Iterator[None]:
    """Pillow's methods call each other, and only the outermost call is a step."""
    token = is_inside.set(True)
    try:
        yield
    finally:
        is_inside.reset(token)


def follows(image: object) -> bool:
    """Whether the mode is on, and the image comes from an HDR file."""
    return bool(mode) and TRAIL in vars(image)
