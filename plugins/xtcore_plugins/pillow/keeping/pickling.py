"""Pickling an image with its HDR. The pickle gets a small file of the image as it is now, since
the file that it came from also has its Exif data, and all that was cropped or painted out.
"""

import io
import operator
from collections.abc import Callable
from functools import cache
from typing import Any

from PIL import Image

from xtcore import DecodeError
from xtcore._plugin_api import DEEP_MODES, Edits, OpenedImage, one_job

from . import TRAIL, unobserved
from .saving import with_edits
from .trail import Past, past_of, with_past
from .wrapping import Call


class _WhenPickled:
    """`copy.deepcopy` makes this `value`, which loses nothing. A pickle gets what `make` gives."""

    def __init__(self, value: Any, make: Callable[[], Any]) -> None:
        self.value = value
        self.make = make

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        return self.value

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.getitem, ([self.make()], 0)


def get_state(call: Call) -> Any:
    """Pillow pickles no attributes, so the edits go in `info`."""
    image = call.arguments[0]
    past = past_of(image)
    info, *rest = call()
    carried: Any = [past]
    if not _is_as_opened(image, past):
        carried = _WhenPickled(carried, cache(lambda: [_begun_anew(image, past)]))
    return [info | {TRAIL: carried}, *rest]


def _is_as_opened(image: Any, past: Past) -> bool:
    """Whether it is one of our files and unedited. Its pickle then holds that file anyway."""
    if not isinstance(image, OpenedImage):
        return False
    if isinstance(past, Edits):
        return not past.steps
    opened: Any = image
    return opened.mode in DEEP_MODES or bool(opened.has_own_pixels())


@one_job
def _begun_anew(image: Image.Image, past: Past) -> Past:
    if not isinstance(past, Edits):
        return past
    try:
        with unobserved():
            return Edits.of(with_edits(image, past).own_file())
    except DecodeError as error:
        return f"its file is damaged ({error})"


def file_for_state(image: Image.Image, state: list[Any], data: bytes) -> Any:
    """What the state of one of our opened images is to hold in place of its file, `data`."""
    carried = state[0].get(TRAIL)
    if not isinstance(carried, _WhenPickled):
        return data

    def own_file() -> bytes:
        (past,) = carried.make()
        if isinstance(past, Edits):
            return past.main_origin.whole_file.data
        with unobserved():
            plain = image.convert("RGB")
            plain.info.clear()
            plain.save(stream := io.BytesIO(), "JPEG")
        return stream.getvalue()

    return _WhenPickled(data, own_file)


def restore(image: Image.Image) -> None:
    """Earlier releases pickled all steps, with the last one last."""
    with unobserved():
        with_past(image, image.info.pop(TRAIL)[-1])
