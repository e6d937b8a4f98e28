"""Opening a file without layers, whose HDR is to be kept."""

import io
import weakref
from collections import deque
from contextlib import suppress
from typing import IO, Any

from numpy.typing import NDArray
from PIL import Image, ImageFile

from xtcore import DecodeError
from xtcore._plugin_api import DEEP_MODES, Edits, has_map, one_job

from ..image import GainMapImageFile
from ..pixels import pixels_of
from . import TRAIL, unobserved
from .trail import Trail

_MOST_HELD_BYTES = 2**28  # which are seven photographs of 12 megapixels

_holders: "deque[weakref.ref[_HeldBase]]" = deque(maxlen=1024)  # the latest first


@one_job
def open_photograph(fp: IO[bytes], filename: str | bytes) -> GainMapImageFile | None:
    """None if the further pictures are no gain map. The stream then stays where it was."""
    position = fp.tell()
    fp.seek(0)
    with suppress(DecodeError):
        if has_map(fp.read()):
            fp.seek(0)
            return GainMapImageFile(fp, filename)
    fp.seek(position)
    return None


def begin_hdr_png(image: ImageFile.ImageFile) -> None:
    vars(image)[TRAIL] = Trail("its samples are in PQ or HLG, which Pillow takes for SDR")


@one_job
def begin_heif(image: ImageFile.ImageFile) -> None:
    """For an HEIC or an AVIF that some plugin has just opened. The image stays that plugin's."""
    from xtcore._plugin_api import opened_heif  # with all of `formats`, which a JPEG does not need

    assert image.fp is not None
    position = image.fp.tell()
    image.fp.seek(0)
    data = image.fp.read()
    image.fp.seek(position)
    base = _HeldBase(type(image), data)
    is_upright = "original_orientation" in image.info  # which the plugins of libheif set
    try:
        source = opened_heif(data, image.size, len(image.getbands()), is_upright, base.pixels)
    except DecodeError as error:
        vars(image)[TRAIL] = Trail(str(error))
        return
    if source is None:
        return
    trail = vars(image)[TRAIL] = Trail(Edits.of(source))
    frame = image.tell()
    size = image.size

    def on_loading(loaded: Image.Image) -> None:
        if loaded.tell() != frame:
            trail.past = "only the file's main picture has a gain map"
        elif loaded.size == size and loaded.mode not in DEEP_MODES:
            base.hold(pixels_of(loaded))

    trail.on_loading = on_loading


class _HeldBase:
    """The pixels that the plugin has decoded, since saving needs them and decoding is slow.

    Every thumbnail keeps its source alive. So only the latest few are held, and others are decoded
    again.
    """

    def __init__(self, plugin: type[ImageFile.ImageFile], data: bytes) -> None:
        self._plugin = plugin
        self._data = data
        self._pixels: NDArray[Any] | None = None

    def hold(self, pixels: NDArray[Any]) -> None:
        self._pixels = pixels
        room = _MOST_HELD_BYTES - pixels.nbytes
        for reference in _holders.copy():
            holder = reference()
            if holder and (held := holder._pixels) is not None:
                room -= held.nbytes
                if room < 0:
                    holder._pixels = None
        _holders.appendleft(weakref.ref(self))

    def pixels(self) -> NDArray[Any]:
        held = self._pixels
        if held is not None:
            return held
        try:
            with unobserved(), self._plugin(io.BytesIO(self._data)) as image:
                return pixels_of(image)
        except (OSError, EOFError, RuntimeError, SyntaxError, ValueError) as error:
            raise DecodeError(f"cannot decode its picture: {error}") from error
