"""Files for the plugins' tests: the reference codec's vectors, whole and damaged, and others."""

import io
import struct
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.testing import assert_array_equal
from PIL import Image

import xtcore
from vectors import EXPECTED, FOLDER, digest, vector as vector

SIZE = (61, 43)  # of the vectors
ALL_LAYERS = [
    "base",
    "refinement",
    "residual",
    "residual-refinement",
    "alpha",
    "alpha-refinement",
    "alpha-residual",
    "alpha-residual-refinement",
]


def reference(name, part="image"):
    """What the reference decoder makes of a vector: its "image" or its "alpha"."""
    if part not in EXPECTED[name]:  # profiles A and B, whose samples are kept
        with np.load(FOLDER / f"{name}.npz") as arrays:
            array = arrays[part]
        return array[..., 0] if array.shape[2:] == (1,) else array
    file = xtcore.open(vector(name))
    array = file.alpha() if part == "alpha" else file.decode()
    if part == "image" and file.info.alpha:
        array = array[..., 0] if array.shape[2] == 2 else array[..., :3]
    assert digest(array) == EXPECTED[name][part], "these are not the reference's samples"
    return array


def reference_with_alpha(name):
    """For vectors whose alpha has the depth of their colour."""
    return np.dstack([reference(name), reference(name, "alpha")])


def on_disk(data, name="picture.jxt"):
    Path(name).write_bytes(data)
    return name


def opened(data, **options):
    """From a nameless stream. `data` may be a vector's name."""
    return Image.open(io.BytesIO(vector(data) if isinstance(data, str) else data), **options)


def saved(image, format="JXT", **options):
    stream = io.BytesIO()
    image.save(stream, format, **options)
    return stream.getvalue()


@contextmanager
def stock():
    """Pillow and imageio without the plugins."""
    plugins = [sys.modules["pillow_jxt"], sys.modules["imageio_jxt"]]
    for plugin in plugins:
        plugin.unregister()
    try:
        yield
    finally:
        for plugin in plugins:
            plugin.register()


def stock_pixels(data):
    with stock():
        return np.array(opened(data))


def assert_same(actual, expected):
    """In shape, type and value. Either may be a Pillow image."""
    assert_array_equal(np.asarray(actual), np.asarray(expected), strict=True)


def scene(channels=3, dtype=np.float32, size=(48, 32)):
    """Smooth, unlike in each channel and direction. Floats span 11 stops; alpha is a ramp."""
    y, x = np.mgrid[0 : 1 : size[1] * 1j, 0 : 1 : size[0] * 1j]
    planes = [0.7 * x + 0.3 * y, 0.5 * x * y + 0.4 * x, 0.8 * y * (1 - x / 2)]
    is_float = np.dtype(dtype).kind == "f"
    planes = [2 ** (11 * p - 5) if is_float else p for p in planes[: 3 if channels > 2 else 1]]
    image = np.dstack([*planes, y] if channels % 2 == 0 else planes)
    image = image if is_float else np.rint(image * np.iinfo(dtype).max)
    return image.astype(dtype).squeeze()


def picture(channels=3):
    return Image.fromarray(scene(channels, np.uint8))


def exif_with(orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    return exif


def with_segment(jpeg, marker, payload):
    return jpeg[:2] + struct.pack(">BBH", 0xFF, marker, len(payload) + 2) + payload + jpeg[2:]


def not_xt():
    """Files that the plugins must leave alone, by kind."""
    jpeg = saved(picture(), "JPEG")
    mpo = saved(picture(), "MPO", save_all=True, append_images=[picture(1)])
    gain_map_xmp = b'http://ns.adobe.com/xap/1.0/\0<x hdrgm:Version="1.0"/>'
    jumbf = b"JP\0\1\0\0\0\1" + struct.pack(">I4sI4s", 20, b"jumb", 12, b"jumd") + b"SPEC"
    return {
        "jpeg": jpeg,
        "mpo": mpo,
        "ultra-hdr": with_segment(mpo, 0xE1, gain_map_xmp),
        "png": saved(picture(4), "PNG"),
        "only-ftyp": vector("legacy-444"),
        "jumbf": with_segment(jpeg, 0xEB, jumbf),
        "no-prefix": with_segment(jpeg, 0xEB, b"XY" + bytes(10) + b"SPEC"),
        "short-app11": with_segment(jpeg, 0xEB, b"JP"),
    }


def patched(data, position, new):
    return data[:position] + new + data[position + len(new) :]


def damaged(name, box):
    """A vector in which the codestream in one box has lost its start marker."""
    data = vector(name)
    return patched(data, data.index(box + b"\xff\xd8") + 4, b"\0\0")


def frame_header(data, box):
    """The position of the frame marker of the codestream in a box."""
    position = data.index(box + b"\xff\xd8") + 6
    while data[position + 1] not in (0xC0, 0xC1, 0xC2):
        position += 2 + int.from_bytes(data[position + 2 : position + 4], "big")
    return position


def arithmetic_residual():
    data = vector("hdr-c")
    return patched(data, frame_header(data, b"RESI"), b"\xff\xc9")


def bad_specification():
    data = vector("hdr-c")
    return patched(data, data.index(b"OCON") + 4, b"\xf6")  # 15 extra bits


def cut_in_layers(name="hdr-c"):
    data = vector(name)
    return data[: data.index(b"RESI") + 100]


def cut_in_base(name="hdr-c"):
    return vector(name)[:-200]


def saved_as(image, format="JPEG", **options):
    return saved(image, format, **options)
