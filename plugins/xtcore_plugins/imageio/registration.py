"""Our entries in imageio's tables, and what they make of a request.

imageio does not tell a plugin whether it was named or is merely being tried, so there are two
entries. The sniffer comes first and passes on all that is not ours; "JXT" comes last.
"""

from __future__ import annotations  # naming `XTFile` would import the codec

import io
import os
from contextlib import suppress
from typing import IO, Any, Literal

from imageio.config import FileExtension, PluginConfig, known_extensions, known_plugins
from imageio.core.request import (
    URI_BYTES,
    URI_FILENAME,
    URI_HTTP,
    InitializationError,
    Request,
    SeekableFileObject,
)
from imageio.core.v3_plugin_api import PluginV3

import xtcore
from xtcore._plugin_api import (
    JPEG_EXTENSIONS,
    JPEG_SIGNATURE,
    SEEK_FAILURES,
    can_seek,
    has_extension,
    has_jpeg_name,
    is_xt,
)

from .plugin import JxtPlugin, pillow_plugin

_NAME, _SNIFFER, _EXTENSION = "JXT", "JXT-SNIFFER", ".jxt"
_view = "auto"


def register(sniff: bool = True, view: Literal["auto", "named", "data"] = "auto") -> None:
    """Make imageio read and write JPEG XT. A later call only changes the settings.

    :param sniff: also recognise JPEG XT by its content, in `.jpg` files, bytes and streams,
        and write it to a `.jpg` that is given floats, 16 bits or alpha.
    :param view: which files have their layers as further images. "auto": all that are not named
        as a JPEG. "named": only those named `.jxt` or asked for with `plugin="JXT"`. "data": none.
        A file is then one image, as a PNG would be, and writing is lossless by default.
    """
    global _view
    if view not in ("auto", "named", "data"):
        raise ValueError(f"view must be 'auto', 'named' or 'data', not {view!r}")
    _view = view
    unregister()
    if sniff:
        others = dict(known_plugins)
        known_plugins.clear()  # in place: other modules hold this dictionary
        known_plugins.update({_SNIFFER: PluginConfig(_SNIFFER, "open_sniffed", __name__)}, **others)
        for priority in _priorities():
            if "pillow" in priority:  # which would open JPEG XT under this name, as 8 bits
                priority.insert(0, _SNIFFER)
    known_plugins[_NAME] = PluginConfig(_NAME, "open_named", __name__)
    entry = FileExtension(name="JPEG XT", extension=_EXTENSION, priority=[_NAME, "pillow"])
    known_extensions[_EXTENSION] = [entry]


def unregister() -> None:
    """Give imageio its own behaviour back."""
    known_plugins.pop(_SNIFFER, None)
    known_plugins.pop(_NAME, None)
    known_extensions.pop(_EXTENSION, None)
    for priority in _priorities():
        priority[:] = [name for name in priority if name != _SNIFFER]


def _priorities() -> list[list[str]]:
    """Each extension's list of plugins, and the copy that `formats.sort()` goes back to."""
    entries: list[Any] = [entry for listed in known_extensions.values() for entry in listed]
    return [order for entry in entries for order in (entry.priority, entry.default_priority)]


# These two are functions and not classes, because a plugin that declines a request finishes it on
# being collected, and the next plugin then finds its bytes gone.


def open_sniffed(request: Request, **for_another_plugin: Any) -> PluginV3:
    """Take seekable JPEG XT, and JPEGs to be written. Leave anything else as it was found."""
    if for_another_plugin:
        raise InitializationError("these arguments are another plugin's")
    if request.mode.io_mode != "r" and _is_pillows_jpeg(request):
        from .jpeg_writer import PillowPlugin

        return PillowPlugin(request)
    name = request.extension or getattr(request.raw_uri, "name", None)
    has_layers = has_extension(name, _EXTENSION) or (_view != "named" and not has_jpeg_name(name))
    # Even opening a named pipe would disturb it.
    is_special = request._uri_type == URI_FILENAME and not os.path.isfile(request.filename)
    if request.mode.io_mode == "r" and not is_special:
        with suppress(OSError):  # for the next plugin to meet and to report
            if _can_seek(request.get_file()) and _seek_to_xt(request.get_file()):
                return _plugin(request, has_layers)
        # Close what was opened, unless the next plugin is to go on with it.
        is_download = request._uri_type == URI_HTTP and request.extension in known_extensions
        if request._uri_type != URI_BYTES and not is_download:
            request.finish()
    raise InitializationError("not a seekable JPEG XT file to be read")


def open_named(request: Request) -> PluginV3:
    """Take any request to write, and JPEG XT from any source. Other input goes to Pillow."""
    if request.mode.io_mode != "r":
        return _plugin(request)
    file = request.get_file()
    if not _can_seek(file):
        data = file.read()
        request.finish()
        request = Request(data, "r")
        file = request.get_file()
    if _seek_to_xt(file):
        return _plugin(request)
    if whole := _with_full_image(file):
        return _plugin(request, file=whole)
    return pillow_plugin(request)


def _plugin(
    request: Request, has_layers: bool = True, file: xtcore.XTFile | None = None
) -> JxtPlugin:
    """The name of a JPEG keeps a file out of the data view, as it does in Pillow."""
    if _view != "data":
        return JxtPlugin(request, has_layers, file)
    return JxtPlugin(request, False, file, is_like_png=has_layers)


def _is_pillows_jpeg(request: Request) -> bool:
    extension = request.format_hint or request.extension
    if extension not in JPEG_EXTENSIONS or extension not in known_extensions:
        return False
    return known_extensions[extension][0].priority[:2] == [_SNIFFER, "pillow"]


def _can_seek(file: IO[bytes]) -> bool:
    """imageio's own wrapper always can, and would download a whole video to prove it."""
    return isinstance(file, SeekableFileObject) or can_seek(file)


def _seek_to_xt(file: IO[bytes]) -> bool:
    """Go to where JPEG XT starts: here, or else at the beginning, where Pillow would look."""
    position = file.tell()
    for start in dict.fromkeys((position, 0)):
        file.seek(start)
        if _is_xt(file):
            return True
    file.seek(position)
    return False


def _is_xt(file: IO[bytes]) -> bool:
    position = file.tell()
    try:
        return is_xt(file)
    except SEEK_FAILURES:  # a web server that ignores ranges gives only the whole file
        file.seek(position)
        data = file.read()
        file.seek(position)
        return is_xt(io.BytesIO(data))


def _with_full_image(file: IO[bytes]) -> xtcore.XTFile | None:
    """Boxes after the first scan, and legacy JPEG-HDR, count only if the caller expects them."""
    position = file.tell()
    try:
        signature = file.read(len(JPEG_SIGNATURE))
        whole = xtcore.open(signature + file.read()) if signature == JPEG_SIGNATURE else None
        return whole if whole and (whole.info.is_xt or whole.info.dtype.kind == "f") else None
    except xtcore.DecodeError:
        return None
    finally:
        file.seek(position)
