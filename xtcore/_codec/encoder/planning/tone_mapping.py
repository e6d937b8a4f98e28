"""What the base is to show: the image through a curve on each channel, or pixels of its own."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .... import tonemap
from ...._image.checks import as_array
from ...._image.signs import make_signed
from ...._support.bands import readable
from ....colour import LARGEST_HALF
from ....tonemap.channel_curves import ChannelCurve, find_curve, is_near, linear_curve
from ....tonemap.data import data_curve, through_curve
from ....tonemap.display import is_ready, made_ready
from ....tonemap.hue import Form
from ....tonemap.invertible import CURVES
from ....tonemap.photographic import adjusted
from ....tonemap.samples import public_shape
from ..given_jpeg import GivenJpeg
from ..groups import SampleGroup
from ..options import FLOAT32_PROFILES, Options
from .bases import Base, CurveBase, KeptBase, PixelBase
from .colours import Colours, has_fixed_exposure

_BAND_PIXELS = 2**16


def choose_base(
    group: SampleGroup, options: Options, colours: Colours, jpeg: GivenJpeg | None = None
) -> Base:
    """`jpeg` is the file that `ldr` named. Its pixels have taken its place in the options."""
    if jpeg and jpeg.can_be_kept(options, group.components):
        return KeptBase(group, options, colours, jpeg.layer, jpeg.colour)
    if colours.image.is_data and _has_default_operator(options) and options.ldr is None:
        return _base_of_data(group, options, colours)
    if group.is_alpha:
        return CurveBase(group, options, colours, [linear_curve(group.white or 1)])
    is_usable = is_ready(colours.image, colours.base, group.is_float, group.components == 1)
    curve = _tone_curve(group, options, colours)
    if curve and is_usable and options.ldr is None and not _is_improved(group, options):
        return CurveBase(group, options, colours, [_built_in_curve(group, *curve)])
    image, bits = _to_be_mapped(group, options, colours, is_usable)
    pixels = _own_pixels(public_shape(image), bits, options, curve or (options.tonemap, {}))
    return _base_of_pixels(group, options, colours, pixels)


def _base_of_data(group: SampleGroup, options: Options, colours: Colours) -> Base:
    """The numbers, stretched over their usual range."""
    if group.depth == 8 and not options.is_exact:  # which is a plain JPEG
        stretch = linear_curve(255)
    else:
        stretch = data_curve(group.array, group.statistics)
    look = options.tone_curve[1] if options.tone_curve else {}
    curve = adjusted(stretch, look.get("exposure", 0), look.get("contrast", 1))
    # The kernels' curves begin at 0, and profiles A and B expect ours to be one for light.
    if group.statistics.smallest < 0 or options.profile in FLOAT32_PROFILES:
        return PixelBase(group, options, colours, through_curve(group.array, curve))
    return CurveBase(group, options, colours, [curve])


def _has_default_operator(options: Options) -> bool:
    return options.tone_curve is not None and options.tone_curve[0] == "default"


def _is_improved(group: SampleGroup, options: Options) -> bool:
    return bool(options.optimize_structure or (options.hue_compensation and group.components == 3))


def _keeps_exposure(group: SampleGroup, options: Options, colours: Colours) -> bool:
    """Whether the default curve is used, and the image is as bright as it is meant to be shown."""
    if not _has_default_operator(options):
        return False
    return not group.is_float or has_fixed_exposure(group, options, colours)


def _tone_curve(
    group: SampleGroup, options: Options, colours: Colours
) -> tuple[str, dict[str, Any]] | None:
    """The name and the parameters of the operator, if it is one of the invertible curves."""
    curve = options.tone_curve
    may_be_counts = not (group.is_float or colours.is_stated or options.display_referred)
    if curve and _keeps_exposure(group, options, colours) and not may_be_counts:
        return curve[0], curve[1] | {"display_referred": True}
    return curve


def _to_be_mapped(
    group: SampleGroup, options: Options, colours: Colours, is_usable: bool
) -> tuple[NDArray[Any], int | None]:
    """The image and its depth, as a tone mapping operator takes them."""
    if is_usable and group.is_signed:
        return make_signed(group.array.copy(), group.depth), None
    if is_usable or (options.ldr is not None and not _is_improved(group, options)):
        return group.array, options.bits
    depth = None if group.is_float else group.depth
    is_exposed = _keeps_exposure(group, options, colours)
    ready = made_ready(group.array, depth, colours.image, colours.base, is_exposed, group.threads)
    return ready, None


def _base_of_pixels(
    group: SampleGroup, options: Options, colours: Colours, pixels: NDArray[np.uint8]
) -> Base:
    # The tables of profiles A and B are fixed, so a curve would not spare them anything.
    if options.profile not in FLOAT32_PROFILES and (curves := _curves_behind(pixels, group)):
        return CurveBase(group, options, colours, curves, is_callers=True)
    return PixelBase(group, options, colours, pixels)


def _built_in_curve(group: SampleGroup, name: str, parameters: dict[str, Any]) -> ChannelCurve:
    if group.depth == 8 and name == "default" and parameters.keys() <= {"display_referred"}:
        return linear_curve(255)  # which needs no statistics
    statistics = group.statistics
    if group.is_float:  # with profiles A and B, some samples may lie beyond the codes
        statistics = statistics._replace(
            largest=min(statistics.largest, LARGEST_HALF / group.scale)
        )
    return CURVES[name](statistics, group.white, **parameters)


def _curves_behind(pixels: NDArray[np.uint8], group: SampleGroup) -> Sequence[ChannelCurve]:
    """The curves that take the image to these pixels, if there are any. Every pixel is checked."""
    size, components = group.top_code + 1, range(group.components)

    def bands(step: int) -> Iterator[tuple[NDArray[np.int32], NDArray[np.uint8]]]:
        rows = _BAND_PIXELS // pixels.shape[1] + 1
        for top in range(0, len(pixels), rows * step):
            part = pixels[top : top + rows]
            codes = group.excerpt(group.array[top : top + rows]).samples().codes()
            yield codes.reshape(part.shape).clip(0, size - 1), part

    def found_in(step: int) -> Sequence[ChannelCurve]:
        code_counts = np.zeros((group.components, size), np.int64)
        shown_counts = np.zeros((group.components, 256), np.int64)
        for codes, shown in bands(step):
            for c in components:
                code_counts[c] += np.bincount(codes[..., c].ravel(), minlength=size)
                shown_counts[c] += np.bincount(shown[..., c].ravel(), minlength=256)
        shared = [(code_counts.sum(axis=0), shown_counts.sum(axis=0))]
        for histograms in (shared, list(zip(code_counts, shown_counts, strict=True))):
            curves = [find_curve(codes, shown, group.values) for codes, shown in histograms]
            tables = [255 * curve(group.values(np.arange(size))).astype("f4") for curve in curves]
            if all(
                is_near(tables[c % len(tables)][codes[..., c]] - shown[..., c])
                for codes, shown in bands(step)
                for c in components
            ):
                return curves
        return ()

    is_hopeless = group.pixels > 8 * _BAND_PIXELS and not found_in(8)
    return () if is_hopeless else found_in(1)


def _own_pixels(
    image: NDArray[Any], bits: int | None, options: Options, operator: tuple[Any, dict[str, Any]]
) -> NDArray[np.uint8]:
    if options.ldr is not None:
        ldr: Any = options.ldr  # a file has been decoded by now
        pixels = checked_ldr(as_array(ldr), image.shape, options.bits)
    else:
        pixels = tonemap.apply(image, operator[0], bits=bits, **operator[1])
    if options.optimize_structure:
        pixels = tonemap.optimize_structure(pixels, image, bits=bits)
    if options.hue_compensation and image.ndim == 3:
        form: Form = "gamma" if options.hue_compensation == "gamma" else "paper"
        pixels = tonemap.compensate_hue(pixels, image, form=form, bits=bits)
    return readable(pixels)


def checked_ldr(ldr: NDArray[Any], shape: tuple[int, ...], bits: int | None) -> NDArray[np.uint8]:
    """Its alpha, if it has any, is left out: the image's own is what counts."""
    if ldr.dtype.type is np.uint16:  # of the image's depth, if it keeps within that
        white = 2**bits - 1 if bits and ldr.max(initial=0) < 2**bits else 65535
        ldr = np.rint(np.arange(white + 1) * (255 / white)).astype(np.uint8)[ldr]
    if ldr.dtype != np.uint8:
        raise ValueError(f"ldr must be uint8 or uint16, not {ldr.dtype}")
    if ldr.ndim == 3 and ldr.shape[2] in (1, 2, 4):
        ldr = ldr[..., :3] if ldr.shape[2] == 4 else ldr[..., 0]
    if ldr.ndim == 2 and len(shape) == 3 and ldr.shape == shape[:2]:
        return np.broadcast_to(ldr[..., None], shape)
    if ldr.shape != shape:
        raise ValueError(f"ldr has the shape {ldr.shape}, but the image's colour has {shape}")
    return ldr
