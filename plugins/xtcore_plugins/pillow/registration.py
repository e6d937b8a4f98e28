"""Our entries in Pillow's tables. What they lead to is imported with the first JPEG XT file."""

import mimetypes
from collections.abc import Callable
from typing import IO, TypeAlias, get_args

from PIL import Image, ImageFile, JpegImagePlugin

from xtcore._plugin_api import INFO_KEY, has_legacy_segment, is_xt, may_have_gain_map, warn

from .. import autoload
from . import EXTENSION, FORMAT, MIME_TYPE, given_hdr, keeping
from .keeping import KeepHdr, checked_settings
from .keeping.wrapping import set_mode
from .views import View, leaves_jpeg_view
from .workarounds import (
    add_between,
    add_unlisted_mime_type,
    is_embedded_in_pdf,
    is_shown_in_notebook,
    remove_mime_type,
)

Factory: TypeAlias = Callable[[IO[bytes], str | bytes], ImageFile.ImageFile]
Writer: TypeAlias = Callable[[Image.Image, IO[bytes], str | bytes], None]

_view: View | None = None  # None while we are not registered
_opener: "_JpegOpener | None" = None
_writer: "_JpegWriter | None" = None


def register(
    view: View | None = "auto",
    keep_hdr: KeepHdr | None = None,
    hdr_min_side: int = 0,
    gain_map_scale: int | None = None,
    gain_map_headroom: float | None = None,
) -> None:
    """Make Pillow open and save JPEG XT. A later call only changes the settings.

    :param view: which files get the layered view instead of the JPEG view. "auto": all that are
        not named or asked for as a JPEG. "named": only those named `.jxt` or asked for as "JXT",
        which suits programs that know nothing of layers. "layers": all. "jpeg": none.
        With "data", the files of "auto" are one image with its own samples, as a PNG would be,
        and saving as JPEG XT is lossless by default.
    :param keep_hdr: True carries the layers and the gain map of a file through Pillow's edits, and
        saves them with the result. With "gain-map", a JPEG gets only a gain map. It is off at
        first, and a call without it leaves it and the following settings as they are.
    :param hdr_min_side: With `keep_hdr`, an image whose longer side has fewer pixels is saved as
        SDR, without a warning.
    :param gain_map_scale: With `keep_hdr`, the default for that option of `save`.
    :param gain_map_headroom: The same for that option.
    """
    global _view, _opener, _writer
    view = "auto" if view is None else view
    if view not in get_args(View):
        raise ValueError(f"view must be 'auto', 'named', 'layers', 'jpeg' or 'data', not {view!r}")
    if keep_hdr not in (None, False, True, "gain-map"):
        raise ValueError(f"keep_hdr must be True, False or 'gain-map', not {keep_hdr!r}")
    settings = checked_settings(hdr_min_side, gain_map_scale, gain_map_headroom)
    if keep_hdr is None:
        keep_hdr = keeping.mode if _view else autoload.keeps_hdr
        earlier = keeping.settings if _view else checked_settings(**autoload.hdr_settings)
        settings = earlier | settings
    keeping.settings = settings
    set_mode(keep_hdr)
    _view = view
    factory, accept = Image.OPEN["JPEG"]
    if _opener is None or factory is JpegImagePlugin.jpeg_factory:
        _opener = _JpegOpener(factory)
        Image.register_open("JPEG", _opener, accept)
    if _writer is None or Image.SAVE["JPEG"] is _writer.wrapped:
        _writer = _JpegWriter(Image.SAVE["JPEG"])
        Image.register_save("JPEG", _writer)
    # This one is reached through `formats` only. Ahead of JPEG it would read each header twice.
    Image.register_open(FORMAT, _open_xt, accept)
    Image.register_save(FORMAT, _save)
    Image.register_save_all(FORMAT, _save_all)
    add_between(Image.EXTENSION, "JPEG", lambda: Image.register_extension(FORMAT, EXTENSION))
    add_unlisted_mime_type(FORMAT, MIME_TYPE)
    if EXTENSION not in mimetypes.types_map:
        add_between(mimetypes.types_map, MIME_TYPE, _add_mime_type)


def _add_mime_type() -> None:
    if mimetypes.inited:
        mimetypes.add_type(MIME_TYPE, EXTENSION)
    else:  # add_type would first read the system's lists; this table is their starting point
        mimetypes.types_map[EXTENSION] = MIME_TYPE


def unregister() -> None:
    """Give Pillow its own behaviour back. Images that are open go on working."""
    global _view, _opener, _writer
    _view = None
    set_mode(False)
    # What another plugin has wrapped in its turn stays, and idles.
    factory, accept = Image.OPEN["JPEG"]
    if _opener and factory is _opener:
        Image.register_open("JPEG", _opener.wrapped, accept)
        _opener = None
    if _writer and Image.SAVE["JPEG"] is _writer:
        Image.register_save("JPEG", _writer.wrapped)
        _writer = None
    Image.ID[:] = [name for name in Image.ID if name != FORMAT]
    for table in (Image.OPEN, Image.SAVE, Image.SAVE_ALL):
        table.pop(FORMAT, None)
    remove_mime_type(FORMAT)
    Image.EXTENSION.pop(EXTENSION, None)
    mimetypes.types_map.pop(EXTENSION, None)


class _JpegOpener:
    """Stands in for Pillow's JPEG factory, and passes on what that makes of any other file."""

    def __init__(self, wrapped: Factory) -> None:
        self.wrapped = wrapped

    def __call__(self, fp: IO[bytes], filename: str | bytes = "") -> ImageFile.ImageFile:
        # Asking first reads a few bytes of each segment. Pillow would read them all, and we again.
        if _view and is_xt(fp):
            return _open_view(fp, filename, is_asked_for=False)
        image = self.wrapped(fp, filename)
        # A gain map can make Pillow see an MPO.
        applist = getattr(image, "applist", ()) if _view and image.format in ("JPEG", "MPO") else ()
        if has_legacy_segment(applist):
            from .image import JxtJpegImageFile

            fp.seek(0)
            return JxtJpegImageFile(fp, filename)
        if keeping.mode and may_have_gain_map(applist):
            from .keeping.opening import open_photograph

            return open_photograph(fp, filename) or image
        return image


class _JpegWriter:
    """Stands in for Pillow's JPEG writer, to see to `hdr=` and to images from JPEG XT files."""

    def __init__(self, wrapped: Writer) -> None:
        self.wrapped = wrapped

    def __call__(self, image: Image.Image, fp: IO[bytes], filename: str | bytes) -> None:
        if keeping.follows(image) and given_hdr(image) is None and not _asks_for_xt(image):
            if is_shown_in_notebook() or is_embedded_in_pdf():
                self.wrapped(image, fp, filename)
            else:
                from .keeping import saving

                saving.save_as_jpeg(image, fp, lambda stream: self.wrapped(image, stream, filename))
        elif _view and (given_hdr(image) is not None or INFO_KEY in image.info):
            from .saving import save_as_jpeg

            save_as_jpeg(image, fp, lambda: self.wrapped(image, fp, filename))
        else:
            self.wrapped(image, fp, filename)
            if _view and image.encoderinfo.get("gain_map"):
                warn("gain_map has no effect without hdr=, the image that it would lead to")


def _asks_for_xt(image: Image.Image) -> bool:
    from xtcore._plugin_api import needs_xt

    return INFO_KEY in image.info and needs_xt(image.encoderinfo | {"gain_map": None})


def _open_xt(fp: IO[bytes], filename: str | bytes = "") -> ImageFile.ImageFile:
    if not is_xt(fp):
        raise SyntaxError("not a JPEG XT file")
    return _open_view(fp, filename, is_asked_for=True)


def _open_view(fp: IO[bytes], filename: str | bytes, is_asked_for: bool) -> ImageFile.ImageFile:
    from .data import JxtDataImageFile
    from .image import JxtImageFile, JxtJpegImageFile

    if not leaves_jpeg_view(_view or "jpeg", filename or getattr(fp, "name", None), is_asked_for):
        return JxtJpegImageFile(fp, filename)
    return (JxtDataImageFile if _view == "data" else JxtImageFile)(fp, filename)


def _save(image: Image.Image, fp: IO[bytes], filename: str | bytes) -> None:
    from .saving import save

    save(image, fp, every_frame=False, is_like_png=_view == "data")


def _save_all(image: Image.Image, fp: IO[bytes], filename: str | bytes) -> None:
    from .saving import save

    save(image, fp, every_frame=True, is_like_png=_view == "data")
