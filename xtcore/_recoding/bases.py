"""Whether a file's base is a picture of its own, or only what our tone curve makes of its image.

A file does not record that. So the default base is made again, and the two are compared.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import preview
from .._codec.codestream.reader import Layer
from .._codec.container.curves import Table
from .._codec.decoder.groups import StoredGroup
from .._codec.decoder.reducing import reduced
from .._codec.encoder.image import planned_base
from .._codec.encoder.options import ENCODING
from .._codec.encoder.planning.bases import Base, CurveBase
from .._file.xtfile import XTFile, contents_of
from .._image.kind import plain_numbers
from .._image.windows import Window
from .._support.bands import from_bands
from .._support.messages import collected
from ..colour.constants import REC601_LUMA
from .settings import kind_options

_SAME_CURVE = 1.5  # in 8-bit levels
_BLOCK = 8
# Coding keeps the means of blocks, whatever it does to their detail. They may differ by so many
# 8-bit levels, and by a share of the base's quantisation step.
_USUAL_DISTANCE, _USUAL_STEPS = 1.0, 0.15
_LARGEST_DISTANCE, _LARGEST_STEPS = 6.0, 0.5
_SHARPER = 1.1  # times the contrast of neighbours, which coding only lowers
_SURVEYED_ROWS = 64


def full_image(file: XTFile, threads: int | None, reduce: int = 1) -> NDArray[Any]:
    """The samples in the type that the encoder reads fastest."""
    dtype = np.float16 if file.info.fits_half else None
    return file.decode(dtype=dtype, reduce=reduce, threads=threads)


def base_of(file: XTFile, threads: int | None = None) -> NDArray[np.uint8]:
    samples = file.base(threads=threads)
    return samples if samples.itemsize == 1 else preview.layer_picture(file, "base")[0]


def is_own(file: XTFile, full: NDArray[Any] | None, threads: int | None) -> bool:
    info = file.info
    if info.bits == 8 and "residual" not in file.layers:
        return False
    if info.gain_map and not info.gain_map.is_ours:  # a camera or an editor has made both
        return True
    full = full_image(file, threads) if full is None else full
    options = kind_options(info.kind, full) | {"icc_profile": info.icc_profile, "threads": threads}
    if info.bits == 32:
        options["profile"] = info.profile
    with collected():  # nothing is written
        usual = planned_base(full, ENCODING.checked(options))
    if usual.colours.profile != info.icc_profile:
        return True
    stored = contents_of(file).colour
    if not stored.has_residual and _has_the_curve_of(usual, stored):
        return False
    return _pixels_differ(np.atleast_3d(base_of(file, threads)), usual, stored.base, threads)


def _has_the_curve_of(usual: Base, stored: StoredGroup) -> bool:
    """Without a residual, the image is the base through a table. So the table decides alone."""
    tables = stored.spec.curves.get("LPTS", ())
    if not (isinstance(usual, CurveBase) and tables and isinstance(tables[0], Table)):
        return False
    if any(table is not tables[0] for table in tables):
        return False
    codes = np.asarray(tables[0].entries)
    is_used = (codes > 0) & (codes < usual.group.top_code)
    levels = np.flatnonzero(is_used) / 2**stored.base.hidden_bits
    usual_levels = 255 * usual.tone_tables()[0][codes[is_used]]
    return bool(levels.size and abs(levels - usual_levels).max() <= _SAME_CURVE)


def _pixels_differ(base: NDArray[np.uint8], usual: Base, layer: Layer, threads: int | None) -> bool:
    expected = from_bands(base.shape, np.uint8, usual.pixels_in, threads)
    step = max(table[0] for table in layer.quantisation_tables) / 2**layer.hidden_bits
    return _means_differ(base, expected, step, threads) or _sharpness(base, expected) > _SHARPER


def _means_differ(
    base: NDArray[np.uint8], usual: NDArray[np.uint8], step: float, threads: int | None
) -> bool:
    """Everywhere, as under another tone curve, or in one place, as under a caption."""
    own, expected = (_means(each, _BLOCK, threads) for each in (base, usual))
    in_luma = abs(_luma(own) - _luma(expected))
    # The colour may be subsampled, and then has blocks of twice the size.
    in_colour = abs(_means(own, 2, threads).astype(np.int16) - _means(expected, 2, threads))
    largest = _LARGEST_DISTANCE + _LARGEST_STEPS * step
    return bool(
        in_colour.mean() > _USUAL_DISTANCE + _USUAL_STEPS * step
        or in_colour.max() > 2 * largest
        or in_luma.max() > largest
    )


def _means(pixels: NDArray[np.uint8], side: int, threads: int | None) -> NDArray[np.uint8]:
    window = Window.of(None, side, (pixels.shape[1], len(pixels)))
    return reduced(pixels, window, plain_numbers(8), threads)


def _luma(pixels: NDArray[Any]) -> NDArray[np.float32]:
    weights = REC601_LUMA if pixels.shape[2] == 3 else [1]
    return pixels @ np.array(weights, np.float32)


def _sharpness(base: NDArray[np.uint8], usual: NDArray[np.uint8]) -> float:
    """How much of each step between neighbours in the usual base is in this one."""
    rows = slice(None, None, len(base) // _SURVEYED_ROWS + 1)
    own, expected = (np.diff(_luma(each[rows]), axis=1) for each in (base, usual))
    # The count keeps the noise of a flat image from deciding.
    return float((own * expected).sum() / (np.square(expected).sum() + expected.size + 1))
