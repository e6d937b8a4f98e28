"""What of an OpenEXR header goes with a picture, and the two windows."""

import struct
from typing import NamedTuple

import numpy as np

from ..._codec.container.exr_attributes import Attributes, join_attributes, split_attributes
from ..._support.messages import warn
from ..jobs import Reading
from ..picture import Array

# These describe how one file is laid out. The colour space has a field of its own.
_STRUCTURAL = {
    *(b"channels", b"compression", b"lineOrder", b"tiles", b"type", b"version", b"chunkCount"),
    *(b"dwaCompressionLevel", b"multiView", b"idManifest", b"acesImageContainerFlag"),
    b"chromaticities",
}
_DEFAULTS = {
    b"pixelAspectRatio": struct.pack("<f", 1),
    b"screenWindowCenter": bytes(8),
    b"screenWindowWidth": struct.pack("<f", 1),
}
DATA_WINDOW, DISPLAY_WINDOW = b"dataWindow", b"displayWindow"
# Our own attribute, which takes the place of the list of channels and never reaches a header.
_CHANNELS, _NAMES = b"channels", b"xtcoreNames"
_LONGEST_NAME = 255
_FAINT_PADDING = 0.01  # of the picture's mean, as lossy coding leaves it


class Rectangle(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    @classmethod
    def of(cls, left: int, top: int, right: int, bottom: int) -> "Rectangle":
        """From corners that belong to it."""
        return cls(left, top, right - left + 1, bottom - top + 1)

    @property
    def corners(self) -> tuple[int, int, int, int]:
        return self.left, self.top, self.left + self.width - 1, self.top + self.height - 1

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    def within(self, other: "Rectangle") -> "Rectangle | None":
        """Its part that lies in the other."""
        pairs = list(zip(self.corners, other.corners, strict=True))
        common = Rectangle.of(*map(max, pairs[:2]), *map(min, pairs[2:]))
        return common if min(common.shape) > 0 else None

    def of_pixels(self, pixels: Array, window: "Rectangle") -> Array:
        """A view of it, in the pixels of a window that it lies in."""
        return pixels[self.top - window.top :, self.left - window.left :][
            : self.height, : self.width
        ]


def carried(
    attributes: Attributes,
    names: list[str],
    stored: Rectangle,
    display: Rectangle,
    shown: Rectangle,
    job: Reading,
) -> bytes | None:
    """None for a header that says no more than any would. `names` are a pass's channels."""
    kept = {
        name: (kind, value)
        for name, (kind, value) in attributes.items()
        if name not in _STRUCTURAL and value != _DEFAULTS.get(name)
    }
    if not job.keep_samples:  # a thumbnail, which can be larger than a lossy file of the image
        kept.pop(b"preview", None)
    if names:
        kept[_CHANNELS] = _NAMES, "\0".join(names).encode()
    data = stored.within(shown) or shown
    kept[DATA_WINDOW] = b"box2i", struct.pack("<4i", *data.corners)
    if data == display and display[:2] == (0, 0):
        del kept[DATA_WINDOW], kept[DISPLAY_WINDOW]
    return join_attributes(kept) or None


def channel_names(blob: bytes | None) -> list[str]:
    """In the order of the picture's channels. There are none unless OpenEXR can take them all."""
    kind, value = split_attributes(blob or b"")[0].get(_CHANNELS, (b"", b""))
    names = value.decode(errors="replace").split("\0", len("RGBA"))
    are_sound = all(0 < len(name.encode()) <= _LONGEST_NAME and "\0" not in name for name in names)
    return names if kind == _NAMES and are_sound and len(set(names)) == len(names) else []


def restored(blob: bytes | None, pixels: Array) -> tuple[Attributes, Array, Rectangle]:
    """The attributes to write, the pixels of the data window, and that window."""
    attributes, end = split_attributes(blob or b"")
    if end != len(blob or b""):
        warn("left out the OpenEXR attributes, which are damaged")
        attributes = {}
    attributes = {name: value for name, value in attributes.items() if name not in _STRUCTURAL}
    whole = Rectangle(0, 0, pixels.shape[1], pixels.shape[0])
    boxes = [attributes.pop(name, (b"", b""))[1] for name in (DATA_WINDOW, DISPLAY_WINDOW)]
    if not any(boxes):
        return attributes, pixels, whole
    data, display = (Rectangle.of(*struct.unpack("<4i", box[:16].ljust(16))) for box in boxes)
    if min(display.shape) < 1 or whole.shape not in (data.shape, display.shape):
        warn("left out the OpenEXR windows, which do not fit the picture's size")
        return attributes, pixels, whole
    attributes[DISPLAY_WINDOW] = b"box2i", struct.pack("<4i", *display.corners)
    if whole.shape == data.shape:
        return attributes, pixels, data
    if data.within(display) == data:  # take the padding off again, unless it has been painted on
        inner = data.of_pixels(pixels, display)
        total, own = (np.nan_to_num(np.abs(p), posinf=0).sum(dtype=float) for p in (pixels, inner))
        if total - own <= _FAINT_PADDING * own:
            return attributes, inner, data
    return attributes, pixels, display


def windowed(pixels: Array, stored: Rectangle, shown: Rectangle, job: Reading) -> Array:
    """The pixels of the data window `stored`, padded or cropped to `shown`."""
    if shown == stored:
        return pixels
    canvas = np.zeros((*shown.shape, pixels.shape[2]), pixels.dtype)
    if common := stored.within(shown):
        common.of_pixels(canvas, shown)[...] = common.of_pixels(pixels, stored)
    change = "padded with zeros" if common == stored else "cropped"
    warn(
        f"the data window of {stored.width} x {stored.height} pixels was {change} "
        f"to the display window of {shown.width} x {shown.height}"
    )
    return canvas
