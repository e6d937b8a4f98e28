"""`keep_hdr`: following what a program does to an image, so that saving can do it to the HDR too.

Registering imports only `wrapping`. The other modules, and NumPy, wait for the first HDR file.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, TypeAlias

KeepHdr: TypeAlias = bool | Literal["gain-map"]

# The attribute that holds an image's `Trail`. Programs clear, copy and print `info`.
TRAIL = "_xtcore_trail"

mode: KeepHdr = False
is_inside = ContextVar("is_inside", default=False)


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
