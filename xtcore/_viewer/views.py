"""What the page can show of a file, and what it has to know to turn the samples into light."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._image.kind import SampleKind
from .._image.windows import Window
from ..colour import primaries as gamuts
from ..colour.conversion import light_of_codes
from ..colour.spaces import DEFAULT, ColourSpace
from ..colour.transfer import HLG, HLG_GAMMA, LINEAR

Array: TypeAlias = NDArray[Any]

FULL, BASE, RENDERED, GAIN_MAP = "full image", "base", "with gain map", "gain map"
NUMBERS = {"kind": "numbers"}  # the meaning of samples that are no light
_KNOTS = 1024  # of a transfer curve, between which the page interpolates
_SLAB_PIXELS = 2**23  # that one call decodes, so that its coded data stays small


class View(NamedTuple):
    name: str
    dtype: np.dtype[Any]
    channels: int
    meaning: dict[str, Any]  # from `light_meaning`, or what page/light.js needs for plain numbers
    read: Callable[[Window], Array]


class Subject(NamedTuple):
    """One file."""

    name: str
    size: tuple[int, int]
    orientation: int
    views: Sequence[View]
    description: Sequence[tuple[str, str]] = ()
    without_overviews: View | None = None  # the full image, if its first view uses them
    # The name of the view to open with. The page clips at white, which burns a photograph's sky.
    opening: str = FULL

    def samples(self, view: View, window: Window) -> Array:
        """(rows, columns, channels), in the byte order that browsers have."""
        result = np.empty((*window.shape, view.channels), view.dtype.newbyteorder("<"))
        rows = _SLAB_PIXELS // (self.size[0] * window.factor) + 1
        for top in range(0, len(result), rows):
            first = window.top + top
            slab = window._replace(top=first, bottom=min(first + rows, window.bottom))
            result[top : top + rows] = np.atleast_3d(view.read(slab))
        return result


def data_meaning(kind: SampleKind) -> dict[str, Any] | None:
    """For data and for signed samples, which are shown over their usual range."""
    if not (kind.is_data or kind.is_plain_numbers):
        return None
    return NUMBERS | {"isData": True, "isNumbered": kind.is_data}


def light_meaning(
    bits: int | None,
    stated: ColourSpace | None,
    is_display_referred: bool = True,
    alpha: str | None = None,
    matte: Sequence[float] | None = None,
) -> dict[str, Any]:
    space = stated or DEFAULT
    transfer = space.transfer_of(bits is None)
    curves = None
    if bits:
        codes = np.linspace(0, 2**bits - 1, min(2**bits, _KNOTS))
        curves = [np.interp(codes, range(2**16), row) for row in light_of_codes(bits, space)]
    elif transfer != LINEAR:
        shares = np.linspace(0, 1, _KNOTS)[:, None].repeat(max(len(transfer.tables), 1), 1)
        curves = list(transfer.to_light(shares).T)
    is_moved = not gamuts.same(space.primaries, DEFAULT.primaries)
    return {
        "kind": "light",
        **dict.fromkeys(("largestCode", "opaque"), 2**bits - 1 if bits else 1),
        "mayBeCounts": (bits or 0) > 8 and stated is None,
        "curves": curves and [[float(f"{value:.5g}") for value in curve] for curve in curves],
        "luminancePower": HLG_GAMMA - 1 if bits and transfer == HLG else 0,
        "matrix": gamuts.matrix_between(space.primaries, DEFAULT.primaries).ravel().tolist()
        if is_moved
        else None,
        "isScene": not is_display_referred,
        "matte": None if alpha in (None, "straight") else np.resize(matte or 0, 3).tolist(),
    }


def for_comparing(subjects: Sequence[Subject]) -> list[Subject]:
    """Overviews have a coding error of their own, which must not pass for that of a file."""
    sizes = Counter(subject.size for subject in subjects)
    return [
        each._replace(views=[each.without_overviews, *each.views[1:]])
        if each.without_overviews and sizes[each.size] > 1
        else each
        for each in subjects
    ]
