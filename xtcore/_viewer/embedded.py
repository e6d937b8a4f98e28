"""A page that holds its samples itself. Images that would make it too large are reduced."""

import base64
import html
import math
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._image.orientation import turned_size
from .._image.windows import Window
from .document import document
from .views import BASE, FULL, Array, Subject

PAGE_BYTES, NOTEBOOK_BYTES = 9_500_000, 1_500_000  # of the samples, as text
_BEST_PACKING = 0.5  # that is worth trying for; photographs reach 0.3 to 0.9
_FULL_WEIGHT = 8  # the full image may take this many times the bytes of another view
_MOST_PIXELS, _LONGEST_SIDE = 2**22, 2**13  # of one view, which the page keeps in one canvas
_FRAME_WIDTH = 760
_FRAME_HEIGHTS = (160, 520)
_BAR_HEIGHT = 84


def standalone_page(
    subjects: Sequence[Subject], budget: int = PAGE_BYTES, is_compact: bool = False
) -> str:
    """Views of one name are reduced alike, so that two files can still be compared."""
    factors = {view.name: 1 for subject in subjects for view in subject.views}
    main = {FULL, *(subject.opening for subject in subjects)}
    packed: dict[str, dict[int, str]] = {}

    def members(name: str) -> list[tuple[int, Subject, Any, Window]]:
        return [
            (number, subject, view, Window.of(None, factors[name], subject.size))
            for number, subject in enumerate(subjects)
            for view in subject.views
            if view.name == name
        ]

    def size(name: str) -> float:
        if name in packed:
            return sum(map(len, packed[name].values()))
        shapes = [(*w.shape, view.channels * view.dtype.itemsize) for *_, view, w in members(name)]
        if any(h * w > _MOST_PIXELS or max(h, w) > _LONGEST_SIDE for h, w, _ in shapes):
            return math.inf
        return _BEST_PACKING * sum(map(math.prod, shapes))

    while True:
        if sum(map(size, factors)) > budget:
            name = max(factors, key=lambda name: size(name) / (_FULL_WEIGHT if name in main else 1))
            if factors[name] >= max(max(subject.size) for subject in subjects):
                raise ValueError(f"{len(subjects)} files are too many for one page")
            factors[name] *= 2
            packed.pop(name, None)
        elif waiting := [name for name in factors if name not in packed]:
            packed[waiting[0]] = {
                number: _packed(subject.samples(view, window))
                for number, subject, view, window in members(waiting[0])
            }
        else:
            break
    embedded = {
        (number, name): {"factor": factors[name], "data": data}
        for name, by_file in packed.items()
        for number, data in by_file.items()
    }
    return document(subjects, embedded, is_compact)


def _packed(samples: Array) -> str:
    """Each pixel's bits less those of the one before it, in planes of bytes, deflated."""
    bits = samples.view(f"<u{samples.itemsize}").reshape(-1, samples.shape[2])
    differences = np.diff(bits, axis=0, prepend=np.zeros_like(bits[:1])).astype(bits.dtype)
    planes = differences.view(np.uint8).reshape(len(bits), -1).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 3)).decode()


def notebook_frame(subject: Subject) -> str:
    """The frame keeps the page's style and keys apart from those of the notebook."""
    subject = subject._replace(views=[view for view in subject.views if view.name in (FULL, BASE)])
    page = standalone_page([subject], NOTEBOOK_BYTES, is_compact=True)
    width, height = turned_size(subject.size, subject.orientation)
    rows = int(np.clip(_FRAME_WIDTH * height / width, *_FRAME_HEIGHTS)) + _BAR_HEIGHT
    frame = (
        f'<iframe sandbox="allow-scripts" title="{html.escape(subject.name)}" '
        f'style="width:100%;max-width:{_FRAME_WIDTH}px;height:{rows}px;border:0" '
        f'srcdoc="{html.escape(page)}"></iframe>'
    )
    return frame.encode("ascii", "xmlcharrefreplace").decode()  # whatever its host's encoding is
