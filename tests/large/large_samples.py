"""Files of every kind that we write, tall enough for several restart intervals; and a stream that
counts what is read of it.
"""

import io
from functools import cache

import numpy as np
from PIL import Image
from synthetic import integers, scene

import surgery
import xtcore

HEIGHT, WIDTH = 203, 4100  # bands of 32 rows


class Counted(io.RawIOBase):
    """It gives at most `most` bytes at once, as a socket might."""

    def __init__(self, data, most=None):
        self.stream, self.most, self.count, self.reads = io.BytesIO(data), most, 0, 0

    def readinto(self, buffer):
        size = self.stream.readinto(memoryview(buffer)[: self.most])
        self.count, self.reads = self.count + size, self.reads + 1
        return size

    def seek(self, *where):
        return self.stream.seek(*where)

    def readable(self):
        return True

    def seekable(self):
        return True


def lazily(data):
    stream = Counted(data)
    return xtcore.open(stream, lazy=True), stream


def pillows_jpeg(**options):
    Image.fromarray(integers(8, HEIGHT, WIDTH)).save(stream := io.BytesIO(), "JPEG", **options)
    return stream.getvalue()


# For each: the depth, the channels, and the options.
KINDS = {
    "default": ("half", 3, {}),
    "sequential": ("half", 3, {"effort": 1}),
    "profile A": ("half", 3, {"profile": "A"}),
    "profile B": ("half", 3, {"profile": "B"}),
    "profile C, refined": ("half", 3, {"profile": "C", "refinement": 2, "residual_refinement": 2}),
    "profile D": ("half", 3, {"profile": "D"}),
    "4:2:0": ("half", 3, {"subsampling": "4:2:0"}),
    "4:2:2, sequential": ("half", 3, {"subsampling": "4:2:2", "progressive": False}),
    "4:4:0": ("half", 3, {"subsampling": "4:4:0"}),
    "lossless": ("half", 3, {"lossless": True}),
    "lifting": (12, 3, {"lossless": True, "lossless_transform": "lifting", "bits": 12}),
    "bounded": (16, 3, {"max_error": 5}),
    "plain": (8, 3, {}),
    "8 bits, lossless": (8, 3, {"lossless": True}),
    "grey": (16, 1, {}),
    "grey, lossless": ("half", 1, {"lossless": True}),
    "grey with alpha": (8, 2, {}),
    "alpha": ("half", 4, {}),
    "lossy alpha": (16, 4, {"alpha_quality": 80, "alpha": "premultiplied"}),
    "wide gamut": ("half", 3, {"colour_space": "ACEScg"}),
    "gain map": ("half", 3, {"gain_map": True, "comment": "words", "dpi": (72, 72)}),
    "over a JPEG": ("half", 3, {"ldr": {}}),
    "over a progressive JPEG": ("half", 3, {"ldr": {"progressive": True}}),
    "over a JPEG with restarts": ("half", 3, {"ldr": {"restart_marker_blocks": 3}}),
}


@cache
def image_of(depth, channels):
    if depth == "half":
        return scene(HEIGHT, WIDTH, channels)
    return integers(depth, HEIGHT, WIDTH, channels)


@cache
def file_of(kind, overviews=True):
    """With overviews it has an index, whatever its size."""
    depth, channels, options = KINDS[kind]
    if "ldr" in options:
        options = {"ldr": pillows_jpeg(**options["ldr"])}
    return xtcore.encode(image_of(depth, channels), overviews=overviews, **options)


@cache
def large_light():
    """6 megapixels."""
    noise = np.random.default_rng(0).random((3072, 2048, 3), np.float32)
    return (np.geomspace(0.01, 40, 2048, dtype="f4")[:, None] * (0.8 + 0.2 * noise)).astype("f2")


@cache
def large_file(**options):
    return xtcore.encode(large_light(), **options)


def cell_means(values, factor):
    """By NumPy, in float64. The last cells may be smaller."""
    for axis in 0, 1:
        starts = np.arange(0, values.shape[axis], factor)
        counts = np.diff([*starts, values.shape[axis]])
        values = np.add.reduceat(values, starts, axis, np.float64)
        values /= counts.reshape(-1, *[1] * (values.ndim - 1 - axis))
    return values


def in_old_layout(data):
    parts = surgery.segments(surgery.without(surgery.without(data, "xIDX"), "xEND"))
    return surgery.rebuild(sorted(parts, key=lambda part: part[0] < 0xE0))
