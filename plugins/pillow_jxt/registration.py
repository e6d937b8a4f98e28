"""Our entries in Pillow's tables, and the choice of a view for each file."""

import mimetypes
import sys
from collections.abc import Callable
from types import FrameType
from typing import IO, Literal, TypeAlias

from PIL import Image, ImageFile, JpegImagePlugin

from xtcore import sniff

from .image import EXTENSION, FORMAT, JxtImageFile, JxtJpegImageFile

View: TypeAlias = Literal["auto", "layers", "jpeg"]
Factory: TypeAlias = Callable[[IO[bytes], str | bytes], ImageFile.ImageFile]

_MIME_TYPE = "image/jpeg"  # no other makes a browser show the file
_view: View | None = None  # None while we are not registered
_wrapper: "_JpegOpener | None" = None


def register(view: View = "auto") -> None:
    """Make Pillow open and save JPEG XT. A later call only changes the view.

    :param view: "layers" or "jpeg" for every file. With "auto", a file that is named or asked for
        as a JPEG gets the JPEG view, and any other the layered view.
    """
    global _view, _wrapper
    if view not in ("auto", "layers", "jpeg"):
        raise ValueError(f"view must be 'auto', 'layers' or 'jpeg', not {view!r}")
    _view = view
    factory, accept = Image.OPEN[JpegImagePlugin.JpegImageFile.format]
    if _wrapper is None or factory is JpegImagePlugin.jpeg_factory:
        _wrapper = _JpegOpener(factory)
        Image.register_open("JPEG", _wrapper, accept)
    # This one is reached through `formats` only. Ahead of JPEG it would read each header twice.
    Image.register_open(FORMAT, _open_xt, accept)
    Image.register_save(FORMAT, _save)
    Image.register_save_all(FORMAT, _save_all)
    Image.register_extension(FORMAT, EXTENSION)
    Image.register_mime(FORMAT, _MIME_TYPE)
    if mimetypes.inited:
        mimetypes.add_type(_MIME_TYPE, EXTENSION)
    else:  # add_type would first read the system's lists; this table is their starting point
        mimetypes.types_map[EXTENSION] = _MIME_TYPE


def unregister() -> None:
    """Give Pillow its own behaviour back. Images that are open go on working."""
    global _view, _wrapper
    _view = None
    factory, accept = Image.OPEN["JPEG"]
    if _wrapper and factory is _wrapper:  # if another plugin has wrapped it, it stays, and idles
        Image.register_open("JPEG", _wrapper.wrapped, accept)
        _wrapper = None
    Image.ID[:] = [name for name in Image.ID if name != FORMAT]
    for table in (Image.OPEN, Image.SAVE, Image.SAVE_ALL, Image.MIME):
        table.pop(FORMAT, None)
    Image.EXTENSION.pop(EXTENSION, None)
    mimetypes.types_map.pop(EXTENSION, None)


class _JpegOpener:
    """Stands in for Pillow's JPEG factory, and passes on what that makes of any other file."""

    def __init__(self, wrapped: Factory) -> None:
        self.wrapped = wrapped

    def __call__(self, fp: IO[bytes], filename: str | bytes = "") -> ImageFile.ImageFile:
        image = self.wrapped(fp, filename)
        if _view and image.format == "JPEG":
            for marker, payload in getattr(image, "applist", ()):
                if marker == "APP11" and sniff.is_xt_segment(payload):
                    fp.seek(0)
                    return _open_view(fp, filename)
        return image


def _open_xt(fp: IO[bytes], filename: str | bytes = "") -> ImageFile.ImageFile:
    if not sniff.is_xt(fp):
        raise SyntaxError("not a JPEG XT file")
    return _open_view(fp, filename)


def _open_view(fp: IO[bytes], filename: str | bytes) -> ImageFile.ImageFile:
    is_jpeg = _view == "jpeg"
    if _view == "auto":
        is_jpeg = sniff.has_jpeg_name(filename or getattr(fp, "name", None)) or _caller_wants_jpeg()
    return (JxtJpegImageFile if is_jpeg else JxtImageFile)(fp, filename)


def _caller_wants_jpeg() -> bool:
    """Pillow tells an opener nothing about the call of `Image.open`, so look at its stack frame.

    imageio always wants a JPEG: it hands over nameless streams, and would return the layers as
    further pictures. So does whoever calls the JPEG factory directly.
    """
    frame: FrameType | None = sys._getframe()
    while frame and not (frame.f_globals is vars(Image) and frame.f_code.co_name == "open"):
        frame = frame.f_back
    if frame is None:
        return True
    caller = frame.f_back.f_globals.get("__name__") if frame.f_back else None
    formats = frame.f_locals.get("formats") or Image.ID
    return caller == "imageio.plugins.pillow" or FORMAT not in map(str.upper, formats)


def _save(image: Image.Image, fp: IO[bytes], filename: str | bytes) -> None:
    from .saving import save  # it imports NumPy

    save(image, fp, every_frame=False)


def _save_all(image: Image.Image, fp: IO[bytes], filename: str | bytes) -> None:
    from .saving import save

    save(image, fp, every_frame=True)
