"""What the plugin has to do because Pillow has no interface for it. Nothing else does such things.

Each is needed by a documented behaviour, which its docstring names.
"""

import os
import sys
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

from PIL import Image


def formats_being_tried() -> list[str]:
    """The `formats` of the running `Image.open`. It is empty if the opener was called directly.

    `formats=["JPEG"]` must give the JPEG view, but Pillow does not tell an opener what was asked.
    """
    frame = _frame_of_image_module("open")
    return [name.upper() for name in frame.f_locals.get("formats") or Image.ID] if frame else []


def format_to_save(target: Any, format: str | None) -> str | None:
    """The one that `Image.save` will choose. It tells only the writer, and by then it has emptied
    the target.
    """
    if format:
        return format.upper()
    name = target if isinstance(target, str | bytes | os.PathLike) else getattr(target, "name", "")
    if not isinstance(name, str | bytes | os.PathLike):
        return None
    extension = os.path.splitext(os.fsdecode(name))[1].lower()
    # Pillow loads most of its plugins only when it meets an extension that it does not know.
    if extension not in Image.EXTENSION:
        Image.init()
    return Image.EXTENSION.get(extension)


def is_called_by_imageio() -> bool:
    """Whether imageio's own Pillow plugin is opening the file.

    It must get the JPEG view, or it would return the layers as further images. It passes Pillow a
    stream without a name, like any other program.
    """
    return any(frame.f_globals.get("__name__") == "imageio.plugins.pillow" for frame in _frames())


def is_shown_in_notebook() -> bool:
    """Whether the running `save` only makes the image that IPython or `show` displays.

    That loses nothing and must not warn. Pillow gives the writer no sign of it, and a derived
    image is a plain `Image`, whose `_repr_jpeg_` we cannot override.
    """
    return any(map(_frame_of_image_module, ("_repr_jpeg_", "_repr_png_", "show")))


def is_called_by_pillow() -> bool:
    """Whether one of Pillow's functions has called ours, and not the program itself.

    `ImageMath` widens the pixels that it is given, which asks for no more than those.
    """
    names = (frame.f_globals.get("__name__", "") for frame in _frames())
    return next((name for name in names if not name.startswith(__package__)), "").startswith("PIL.")


def is_embedded_in_pdf() -> bool:
    """Whether Pillow's PDF writer has called the JPEG writer.

    With `keep_hdr` the document would grow by layers that no PDF viewer reads.
    """
    return any(frame.f_globals.get("__name__") == "PIL.PdfImagePlugin" for frame in _frames())


def _frame_of_image_module(function: str) -> FrameType | None:
    """The depth is not fixed, so wrappers around Pillow's functions make no difference."""
    own = (frame for frame in _frames() if frame.f_globals is vars(Image))
    return next((frame for frame in own if frame.f_code.co_name == function), None)


def _frames() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe(1)
    while frame:
        yield frame
        frame = frame.f_back


def add_unlisted_mime_type(format: str, mime_type: str) -> None:
    """Make `Image.MIME[format]` work, without listing the entry.

    Our type is JPEG's, and programs search the table for the format of a type. Wherever a listed
    entry stood, either the first or the last match would be ours instead of "JPEG".
    """
    if format not in Image.MIME:
        Image.MIME = _WithUnlistedEntry(Image.MIME, format, mime_type)


def remove_mime_type(format: str) -> None:
    if isinstance(Image.MIME, _WithUnlistedEntry):
        Image.MIME = Image.MIME.original
    Image.MIME.pop(format, None)


class _WithUnlistedEntry(dict[str, str]):
    def __init__(self, original: dict[str, str], key: str, value: str) -> None:
        super().__init__(original)
        self.original = original
        self._unlisted = {key: value}
        # Whoever imported the table by name needs the entry, and gets it listed before its twin.
        add_between(original, value, lambda: original.update(self._unlisted))

    def __missing__(self, key: str) -> str:
        return self._unlisted[key]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) or key in self._unlisted

    def get(self, key: str, default: Any = None) -> Any:
        return super().get(key, self._unlisted.get(key, default))

    def __setitem__(self, key: str, value: str) -> None:
        super().__setitem__(key, value)
        self.original[key] = value

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def add_between(table: dict[str, str], like: str, add: Callable[[], None]) -> None:
    """Call `add`, and keep last the entry that was the last with the value `like`.

    A program that inverts the table, to find JPEG's extension, then gets what it got before.
    """
    last = [key for key, value in table.items() if value == like][-1:]
    add()
    for key in last:
        table[key] = table.pop(key)
