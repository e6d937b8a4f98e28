"""`jxt tonemap`."""

from dataclasses import replace
from typing import Any

import click
import numpy as np

from ... import formats, sheets, tonemap as tone
from ..._image.signs import as_unsigned
from ..._support.files import Readable, Target, read_source
from ..._support.messages import warn
from ...colour.spaces import DEFAULT, ColourSpace
from ...formats.carrying import SourceFile
from ...formats.fitting.alpha import straightened, warn_of_glow
from ...formats.fitting.capabilities import as_rgb
from ...formats.fitting.colours import as_light, has_tables
from ...formats.jobs import Reading
from ...formats.options import READING
from ...formats.reading import check_reading, developed
from ...tonemap.data import data_picture
from ...tonemap.display import base_space_for, is_ready, made_ready
from ...tonemap.operators import as_curve
from ...tonemap.samples import Ldr, public_shape
from .. import base_flags, converting, flags, terminal

_EIGHT_BIT = tuple(entry.name for entry in formats.FORMATS if 8 in entry.capacity.depths)
_HEADING = "The picture"
_flag = flags.under(_HEADING)


@click.command(cls=flags.Command, epilog=base_flags.operator_list())
@base_flags.options(
    _HEADING, "Improve this 8-bit picture, or this JPEG XT file's base, in place of an operator's."
)
@_flag(
    "--iterations",
    **flags.whole(0),
    help="Steps of --optimize-structure. [default: 100]",
)
@_flag("--step", type=float, metavar="SIZE", help="Their size. [default: 0.5]")
@_flag("--sheet", is_flag=True, help="Write a sheet of all operators side by side.")
@flags.of("quality", "-q", "--quality", heading=_HEADING, help="For JPEG output.")
@flags.used_bits
@flags.reading(
    "Brighten or darken the result. Most operators but the default expose by themselves."
)
@converting.arguments(_EIGHT_BIT, "png")
def tonemap(**options: Any) -> None:
    """Make an 8-bit picture (.png, .jpg, .tif, .webp) of an HDR or 16-bit image.

    IN is JPEG XT or any picture that encode reads. With several files, folders or quoted patterns,
    OUT is a folder. '-' is standard input or output.

    \b
      jxt tonemap photo.jxt photo.png
      jxt tonemap photo.exr --sheet operators.png
      jxt tonemap photo.exr photo.jpg --tonemap reinhard02 -p key=0.3 --hue-form gamma
      jxt tonemap photo.jxt better.png --ldr photo.jxt --optimize-structure
    """
    conversion = converting.Conversion(options, _EIGHT_BIT, "png")
    if options["sheet"] and (options["tonemap"] or options["parameters"] or options["ldr"]):
        raise click.UsageError("--sheet shows every operator with its default parameters")
    ascent = flags.given({key: options.pop(key) for key in ("iterations", "step")})
    if options.pop("optimize_structure") or ascent:
        options["ascent"] = ascent
    _direct_exposure(options, conversion.quiet)
    conversion.run(_convert, flags.reading_options(base_flags.for_encoder(options)))


def _direct_exposure(options: flags.Values, quiet: bool) -> None:
    """The default operator would undo a change of the samples, but has a parameter for this."""
    stops = options["exposure"]
    operator = options["tonemap"] or "default"
    if not stops or operator == "lin-zhang":  # whose result depends on the samples' units
        return
    if operator == "default" and not (options["sheet"] or options["ldr"]):
        parameters = dict(options["parameters"])
        parameters["exposure"] = parameters.get("exposure", 0) + stops
        options.update(exposure=None, parameters=tuple(parameters.items()))
    elif not quiet:
        chosen = "--sheet" if options["sheet"] else "--ldr" if options["ldr"] else operator
        terminal.warning(f"--exposure has next to no effect with {chosen}, which sets its own")


def _convert(
    source: Readable,
    target: Target,
    *,
    format: str,
    quality: int | None = None,
    sheet: bool = False,
    tonemap: str | tone.Operator = "default",
    ldr: Ldr | None = None,
    hue_compensation: Any = False,
    ascent: flags.Values | None = None,
    **reading: Any,
) -> None:
    curve = as_curve(tonemap)
    is_default = bool(curve and curve[0] == "default" and not sheet)
    picture = straightened(_read(read_source(source), is_default and ldr is None, reading))
    image = picture.without_alpha().pixels
    bits = picture.bits
    space = picture.space
    is_grey = image.ndim == 2
    shown = base_space_for(space, bits is None, bits or 16, is_grey)
    if not is_ready(space, shown, bits is None, is_grey):
        image = public_shape(
            made_ready(
                np.atleast_3d(image),
                bits,
                space,
                shown,
                is_default and picture.display_referred,
            )
        )
        bits = None

    def mapped(operator: Any) -> Ldr:
        name, parameters = as_curve(operator) or (operator, {})
        if name == "default" and picture.kind.is_data:
            parameters.pop("display_referred", None)
            return public_shape(data_picture(np.atleast_3d(image), **parameters))
        may_be_counts = picture.bits and not picture.colour_space
        if name == "default" and picture.display_referred and not may_be_counts:
            parameters["display_referred"] = True
        return tone.apply(image, name, bits=bits, **parameters)

    def improved(pixels: Ldr) -> Ldr:
        if ascent is not None:
            pixels = tone.optimize_structure(pixels, image, bits=bits, **ascent)
        if hue_compensation and is_grey:
            warn("--hue-compensation has no effect on a grey image")
        elif hue_compensation:
            form: Any = "paper" if hue_compensation is True else hue_compensation
            pixels = tone.compensate_hue(pixels, image, form=form, bits=bits)
        return pixels

    if sheet:
        tiles = [sheets.Tile(improved(mapped(name)), name) for name in tone.OPERATORS]
        result = formats.Picture(sheets.contact_sheet(sheets.in_rows(tiles, 4), width=2000))
    else:
        if ldr is None:
            ldr = mapped(tonemap)
        elif ldr.shape[:2] != image.shape[:2]:
            raise ValueError("the picture of --ldr has another size")
        result = _like(picture, improved(as_rgb(ldr) if image.ndim == 3 else ldr), shown)
    # Without further layers, JPEG XT is a plain JPEG.
    formats.write(target, result, format="jpeg" if format == "jxt" else format, quality=quality)


def _read(data: bytes, keeps_own_sdr: bool, options: flags.Values) -> formats.Picture:
    """A photograph with a gain map has been tone-mapped by its camera already."""
    source = SourceFile(Reading(data, **READING.checked(options)), formats.identify(data))
    check_reading(source.job, source.format)
    if keeps_own_sdr and not source.changes_light and source.is_photograph():
        return source.photograph().sdr(source.job.threads)
    picture = developed(source.stored, source.job)
    if picture.alpha == "premultiplied":
        warn_of_glow(picture, 1 if picture.bits else np.inf)
    if picture.kind.is_data and picture.alpha:
        warn("the last channel of the data is not shown")
        return picture.without_alpha()
    return as_light(picture, DEFAULT) if has_tables(picture) else picture


def _like(original: formats.Picture, pixels: Ldr, space: ColourSpace) -> formats.Picture:
    """The pixels with the original's alpha and metadata."""
    if original.alpha:
        alpha = as_unsigned(original.pixels[..., -1], original.bits)
        opacity = np.nan_to_num(alpha.astype(np.float32)) / original.peak
        pixels = np.dstack([pixels, np.rint(np.clip(opacity, 0, 1) * 255).astype(np.uint8)])
    if original.bits and space == original.space:
        return replace(original, pixels=pixels, bits=8, is_exact=False)
    label = None if space == DEFAULT else space
    return formats.Picture(
        pixels, alpha=original.alpha, exif=original.exif, xmp=original.xmp, colour_space=label
    )
