"""A gain map as the residual of profile B, whose logarithmic variant has the very same formula."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ...._kernels import YCBCR
from ....colour import YCBCR_TO_RGB
from ....colour.transfer import SRGB, Transfer
from ...codestream import segments
from ...codestream.frames import Frame
from ...codestream.reader import Layer
from ...codestream.segments import APP0, DQT, DRI, END_MARKER, SOS, pack_segment
from ...container.curves import Curve, CurveType
from ...container.file import Container
from ...container.specification import Nonlinearity, Specification
from ...gainmap import apple
from ...gainmap.parameters import APPLE, Gains
from ..bare_jpeg import bare_jpeg
from ..given_jpeg import GivenJpeg
from .assembly import CodedGroup
from .float_profiles import SRGB_CURVE
from .layers import CodedLayer

_ZERO, _WHITE = 32768 / 65535, 65535 / 65280  # the residual's sample 255 arrives as 65280
_QUALITY = 95  # of a map that has to be resampled
_MOST_SUBSAMPLING = 4


def can_hold(gains: Gains, transfer: Transfer, base: Layer) -> bool:
    rises = all(low <= high for low, high in zip(gains.lowest, gains.highest, strict=True))
    is_plain = (
        gains.weight(None) == 1 and not gains.has_own_primaries and min(gains.base_offset) >= 0
    )
    is_curve = transfer.kind in ("sRGB", "power", "linear")
    return rises and is_plain and is_curve and len(base.quantisation_tables) == 3


def encode_gain_residual(
    base: GivenJpeg, transfer: Transfer, gain_map: GivenJpeg, gains: Gains
) -> CodedGroup:
    light = SRGB_CURVE if transfer == SRGB else Curve(CurveType.POWER, 1, 0, 1, transfer.power)
    stages = zip(*((light, *_curves(gains, c)) for c in range(3)), strict=True)
    curves: dict[str, tuple[Nonlinearity, ...]] = dict(
        zip(("LPTS", "CPTS", "DPTS", "RPTS", "OCON"), stages, strict=True)
    )
    matrices = {"LTRF": base.colour, "RTRF": YCBCR}
    spec = Specification(extra_bits=8, clamps=False, matrices=matrices, curves=curves)
    residual = CodedLayer.of_given(gain_map.layer, _codestream(gain_map, base.layer.frame))
    # This variant has no code of its own among the profiles.
    return CodedGroup(spec, "", CodedLayer.of_given(base.layer), residual)


def _curves(gains: Gains, c: int) -> tuple[Curve, ...]:
    """The logarithm of the base; the map's samples to a logarithm, in two steps; and back."""
    low, high = (math.log(2) * stops[c] for stops in (gains.lowest, gains.highest))
    if gains.kind == APPLE:
        gain = math.exp(high)
        top = (1 + (gain - 1) * _WHITE**apple.POWER) / (2 * gain)
        first = Curve(CurveType.POWER, 1, 1 / (2 * gain), top, apple.POWER)
        second = Curve(CurveType.LOGARITHM, 1, 2 * gain, 1, 0, _ZERO)
    else:
        power = 1 / gains.gamma[c]
        first = Curve(CurveType.POWER, 1, 0, 1, power)
        second = Curve(CurveType.RAMP, 1, _ZERO + low, _ZERO + low + (high - low) * _WHITE**power)
    return (
        Curve(CurveType.LOGARITHM, 1, 1, 1, max(gains.base_offset[c], 1e-12), 0),
        first,
        second,
        Curve(CurveType.EXPONENTIAL, 1, 0, 1 / 65535, 1, -gains.alternate_offset[c]),
    )


def _codestream(gain_map: GivenJpeg, base_frame: Frame) -> list[bytes]:
    """A residual has the base's size and three components. A smaller map is its subsampled luma,
    while one chroma has the full width and the other the full height.
    """
    own, size = gain_map.layer.frame, (base_frame.width, base_frame.height)
    is_usual = gain_map.obstacle(len(own.sampling)) is None
    if is_usual and (own.width, own.height) == size and gain_map.colour == YCBCR:
        return _segments(gain_map.container, lambda marker: marker < APP0)
    across, down = (
        min(max(round(whole / part), 1), _MOST_SUBSAMPLING)
        for whole, part in zip(size, (own.width, own.height), strict=True)
    )
    width, height = -(-size[0] // across), -(-size[1] // down)
    sizes = (width, height), (size[0], height), (width, size[1])
    flat = Image.new("L", (1, 1), 128)
    is_luma = is_usual and len(own.sampling) == 1 and own.marker != segments.PROGRESSIVE
    if is_luma and (own.width, own.height) == sizes[0]:
        planes = [gain_map.container, _coded(flat, sizes[1]), _coded(flat, sizes[2])]
    else:
        pixels = gain_map.pixels((own.height, own.width), 1)
        parts = _ycbcr(pixels if pixels.itemsize == 1 else (pixels >> 8).astype(np.uint8))
        planes = [_coded(*pair) for pair in zip([*parts, flat, flat], sizes, strict=False)]
    sampling, numbers = ((1, 1), (across, 1), (1, down)), planes[0].frame.table_numbers * 3
    frame = Frame(segments.EXTENDED, 8, *size, sampling, b"\1\2\3", numbers)
    codestream = [*_segments(planes[0], lambda marker: marker == DQT), frame.pack()]
    for identifier, plane in enumerate(planes, 1):
        codestream.append(pack_segment(DRI, bytes(2)))
        for part in _segments(plane, lambda marker: marker in (segments.DHT, DRI, SOS)):
            codestream.append(
                part[:5] + bytes((identifier,)) + part[6:] if part[1] == SOS else part
            )
    return [*codestream, END_MARKER]


def _segments(container: Container, is_wanted: Callable[[int], bool]) -> list[bytes]:
    return [
        container.data[s.start : s.intervals.end if s.intervals else s.end]
        for s in container.segments
        if is_wanted(s.marker)
    ]


def _ycbcr(pixels: NDArray[Any]) -> tuple[Image.Image, ...]:
    if pixels.shape[2] == 1:
        return (Image.fromarray(pixels[..., 0]),)
    # Pillow's own conversion would truncate.
    matrix = np.linalg.inv(np.reshape(YCBCR_TO_RGB, (3, 3))).T.astype("f4")
    planes = pixels @ matrix + [0.5, 128.5, 128.5]
    return Image.fromarray(planes.clip(0, 255).astype(np.uint8)).split()


def _coded(plane: Image.Image, size: tuple[int, int]) -> Container:
    samples = np.asarray(plane.resize(size, Image.Resampling.BILINEAR))
    return Container(bare_jpeg(samples, _QUALITY, threads=1))
