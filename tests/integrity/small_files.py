"""One small file of each kind that xtcore writes, and a way to see what damage does to it."""

import io
import warnings
from functools import cache, partial
from unittest import mock

import numpy as np
from format_samples import pillow_file
from hidden_samples import PUBLIC
from photographs import adobe_map, primary, with_index
from synthetic import integers, scene

import xtcore
from xtcore import formats
from xtcore._codec.container import layout
from xtcore._codec.encoder.planning import constants
from xtcore._editing import versions

SIZE = 10, 12
light = partial(scene, *SIZE)


def codes(bits, channels=3):
    return integers(bits, *SIZE, channels)


def coded(image, **options):
    return partial(xtcore.encode, image, **options)


def with_patches():
    image = codes(8, 1)
    with mock.patch.object(versions, "_WHOLE_SHARE", 9):  # however small the image is
        return xtcore.add_version(xtcore.encode(image, lossless=True), image[3:], offset=(0, 3))


def with_index_of_bands():
    with mock.patch.object(constants, "BAND_PIXELS", 1):
        return xtcore.encode(integers(16, 24, 8, 1), lossless=True, overviews=True)


def with_pointer():
    with mock.patch.object(layout, "_POINTED_BYTES", 1):
        return xtcore.encode(codes(16, 1), lossless=True)


def with_map_as_residual():
    photograph = with_index(primary(codes(8)), adobe_map(codes(8, 1)[::2, ::2]))
    formats.convert(photograph, stream := io.BytesIO(), format="jxt", profile="B")
    return stream.getvalue()


KINDS = {
    "8 bits": coded(codes(8)),
    "8 bits, 4:2:0, sequential": coded(codes(8), subsampling="4:2:0", progressive=False),
    "8 bits with a residual": coded(codes(8), residual_quality=95),
    "12 bits, refined": coded(codes(12), bits=12, refinement=2),
    "16 bits, grey": coded(codes(16, 1), residual_quality=90),
    "profile A": coded(light(), profile="A"),
    "profile B": coded(light(), profile="B"),
    "profile C": coded(light(), profile="C", refinement=1, residual_refinement=1),
    "profile D": coded(light(), profile="D"),
    "lossless, 8 bits": coded(codes(8), lossless=True),
    "lossless, lifting": coded(codes(16), lossless=True, lossless_transform="lifting"),
    "lossless halves": coded(light(1), lossless=True),
    "bounded error": coded(codes(10, 1), bits=10, max_error=2),
    "alpha": coded(codes(8, 4)),
    "lossy alpha with a matte": coded(codes(16, 2), alpha_quality=99, alpha=(9, 9, 9)),
    "premultiplied halves": coded(light(2), alpha="premultiplied"),
    "signed, with a colour space": coded(
        codes(12, 1).astype("i2") - 900, lossless=True, colour_space="pq"
    ),
    "data below zero": coded(light(2) - 1, colour_space="data"),
    "scaled": coded(light(1).astype("f4") * 2**20),
    "lattice": coded(codes(8, 1).astype("u2") * 16, lossless=True),
    "display-referred": coded(light(1), display_referred=True),
    "over a JPEG": coded(light(), ldr=pillow_file(codes(8), "JPEG", optimize=True)),
    "gain map": coded(light(1), gain_map=True),
    "gain map as the residual": with_map_as_residual,
    "a JPEG with boxes": lambda: written_again(pillow_file(codes(8), "JPEG", optimize=True)),
    "transformed": lambda: xtcore.transform(xtcore.encode(light(1)), rotate=90),
    "index and overviews": with_index_of_bands,
    "lossy overviews": coded(light(1), overviews=True),
    "pointer": with_pointer,
    "history of patches": with_patches,
    "history of files": lambda: xtcore.add_version(xtcore.encode(codes(8)), codes(8)[::-1]),
    "hidden": partial(xtcore.hide, codes(8, 1), [(0, 0, 4, 4)], recipients=PUBLIC, lossless=True),
}


def written_again(jpeg):
    formats.convert(jpeg, stream := io.BytesIO(), format="jxt")
    return stream.getvalue()


@cache
def small_file(kind):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xtcore.XTWarning)
        return KINDS[kind]()


def flipped(data, position, bit=None):
    damaged = bytearray(data)
    damaged[position] ^= 1 << (position % 8 if bit is None else bit)
    return bytes(damaged)


def in_silence(read, data):
    """The result, or None after a `DecodeError` or a warning. Any other error passes through."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", xtcore.XTWarning)
        try:
            result = read(data)
        except xtcore.DecodeError:
            return None
    return None if caught else result


def is_same(first, second):
    return first.dtype == second.dtype and np.array_equal(first, second)
