"""`jxt encode` and `jxt decode`."""

from dataclasses import fields
from typing import Any

import click

from ... import batch, formats
from ...encoder.options import SUBSAMPLINGS, Options, parse_options
from .. import converting, flags, picture_flags, terminal

_ENCODED = ("jxt", "ultrahdr")
_WRITABLE = tuple(entry.name for entry in formats.FORMATS if entry.write)
_XT_SUFFIXES = formats.output_format("", "jxt").extensions

_size, _layers, _alpha = map(flags.under, ("Size and quality", "Layers, for experts", "Alpha"))
_BASE = "The base picture, which plain JPEG viewers show"
_output, _gain_map = map(flags.under, ("Writing", "HDR in browsers and on phones"))


def _alpha_kind(text: str) -> str | tuple[float, ...]:
    return text if text.isalpha() else flags.numbers(text, (1, 3))


@click.command(cls=flags.Command, epilog=picture_flags.operator_list())
@_size(
    "-q",
    "--quality",
    **flags.QUALITY,
    help=f"Higher is better and larger. [default: {Options.quality}]",
)
@_size("--lossless", is_flag=True, help="Keep every bit of integers or half floats, or refuse.")
@_size("--max-error", type=int, metavar="N", help="Keep each sample within N codes.")
@_size("--max-bytes", type=int, metavar="N", help="Write the best file of at most N bytes.")
@_size(
    "--effort",
    **flags.whole(1, 3),
    help=f"1 is fastest, 3 smallest. [default: {Options.effort}]",
)
@_size(
    "--tune",
    metavar="visual|psnr",
    help=f"Spend the bytes for the eye, or on the least squared error. [default: {Options.tune}]",
)
@_size(
    "--profile",
    metavar="A|B|C|D",
    help="How floats are coded. By default C or D, which hold half floats; A and B have the range "
    "of float32, but few decoders read them.",
)
@picture_flags.options(_BASE, "Your own picture, of 8 to 16 bits. A JPEG is kept as it is.")
@flags.under(_BASE)("--contrast", type=float, metavar="X", help="The same as -p contrast=X.")
@_gain_map(
    "--gain-map/--no-gain-map",
    default=None,
    help="Add a gain map, for up to a tenth more bytes. [default: if the input has one]",
)
@_gain_map("--gain-map-headroom", **flags.MAP_HEADROOM)
@_gain_map("--gain-map-scale", **flags.MAP_SCALE)
@_alpha(
    "--alpha",
    type=_alpha_kind,
    metavar="KIND",
    help="What the input's alpha is, if its file is wrong: straight, premultiplied, or the matte "
    "colour R,G,B that it was blended with.",
)
@_alpha("--alpha-quality", **flags.QUALITY, help="Code alpha with loss. [default: lossless]")
@_layers("--base-quality", **flags.QUALITY, help="The quality of the base picture.")
@_layers("--residual-quality", **flags.QUALITY, help="The quality of the residual.")
@_layers("--refinement", **flags.whole(0, 4), help="Hidden bits of the base.")
@_layers("--residual-refinement", **flags.whole(0, 4), help="Hidden bits of the residual.")
@_layers("--subsampling", metavar="J:A:B", help=f"Of chroma: {', '.join(SUBSAMPLINGS)}.")
@_layers("--progressive/--no-progressive", default=None, help="Progressive or sequential scans.")
@_layers("--lossless-transform", metavar="bypass|lifting", help="The transform of lossless coding.")
@flags.under("Reading the input")(
    "--colour-space",
    type=flags.colour_space,
    metavar="NAME",
    help="What the input is in, if its file is silent or wrong: a name like ACEScg or "
    "'Rec. 2100 PQ', or eight chromaticities. 'source' keeps floats in their file's own space. "
    "[default: floats are converted to Rec. 709, unless the coding is lossless]",
)
@flags.metadata
@flags.used_bits
@flags.reading
@converting.arguments(_ENCODED, "jxt")
def encode(**options: Any) -> None:
    """Convert pictures to JPEG XT (.jxt, .jpg), or to plain Ultra HDR (.uhdr.jpg).

    IN is OpenEXR, Radiance, PFM, PNM, PNG, TIFF, AVIF, HEIC, JPEG XL, Ultra HDR, JPEG, JPEG XT or
    another common format, or '-' for standard input. OUT is a file, or '-' for standard output.

    With several files, folders or quoted patterns as IN, OUT is a folder. Outputs that exist are
    skipped, so an interrupted run can be repeated.

    \b
      jxt encode photo.exr photo.jxt --quality 90
      jxt encode scan.tif scan.jxt --lossless
      jxt encode photo.exr photo.jpg --ldr graded.png
      jxt encode photo.exr photo.jxt --tonemap drago03 -p bias=0.7
      jxt encode photo.exr photo.jpg --gain-map
      jxt encode originals/ 'renders/**/*.exr' encoded/ --jobs 4
    """
    conversion = converting.Conversion(options, _ENCODED, "jxt")
    switches = {name: options[name] for name in ("progressive", "gain_map")}
    options = flags.reading_options(picture_flags.for_encoder(options, keeps_jpeg=True))
    options |= {name: value for name, value in switches.items() if value is not None}
    if options.get("colour_space", formats.SOURCE) != formats.SOURCE:
        options["source_space"] = options.pop("colour_space")
    _check(options, conversion.format)
    finished = {".jxt"} if conversion.format.name == "jxt" else set()
    conversion.run(formats.convert, options, batch.PICTURE_SUFFIXES - finished)


def _check(options: flags.Values, output: formats.Format) -> None:
    """Refuse a wrong option once, and not for each of a thousand files."""
    own = {field.name: options[field.name] for field in fields(Options) if field.name in options}
    own.pop("colour_space", None)
    own.pop("exposure", None)  # this one is for reading; the curve's comes with --parameter
    if output.name != "jxt" and (unused := own.keys() - {"quality", "threads"}):
        flag = min(unused).replace("_", "-")
        raise click.UsageError(f"--{flag} is for JPEG XT, not {output.title}")
    try:
        parse_options(own)
    except (ValueError, TypeError) as error:
        raise click.UsageError(str(error)) from None


@click.command(cls=flags.Command)
@_output(
    "--bits",
    **flags.whole(8, 16),
    help="Write integers of this depth. [default: the nearest that the format holds]",
)
@_output(
    "-q",
    "--quality",
    **flags.QUALITY,
    help="For AVIF and JPEG XL, where 100 is lossless; and for Ultra HDR and JPEG.",
)
@_output(
    "--colour-space",
    type=flags.colour_space,
    metavar="NAME",
    help="Convert to this space: a name like sRGB, ACEScg or 'Rec. 2100 PQ', or eight "
    "chromaticities. [default: the file's own, where the output can hold it]",
)
@_output("--compression", metavar="METHOD", help="For OpenEXR: zip, piz, dwab, none and others.")
@flags.reading
@converting.arguments(_WRITABLE, None)
def decode(**options: Any) -> None:
    """Convert JPEG XT, or any picture that encode reads, to the format that OUT's extension names.

    \b
      HDR        .exr .hdr .pfm .tif .avif .jxl, and .uhdr.jpg for Ultra HDR
      integers   .png .tif .ppm .pgm; with 8 bits also .webp .bmp

    An integer format clips HDR at 1: 'jxt tonemap' makes a picture of the whole range.

    With several files, folders or quoted patterns as IN, OUT is a folder, and outputs that exist
    are skipped. '-' is standard input or output.

    \b
      jxt decode photo.jxt photo.exr
      jxt decode scan.jxt scan.png --bits 8
      jxt decode photo.jxt hdr.png --colour-space 'Rec. 2100 PQ'
      jxt decode encoded/ decoded/ --format exr
      jxt decode - - --format pfm < photo.jxt > photo.pfm
    """
    conversion = converting.Conversion(options, _WRITABLE, None)
    conversion.run(formats.convert, flags.reading_options(options), (*_XT_SUFFIXES, ".uhdr"))
    if conversion.format.name == "jxt" and not conversion.quiet:
        terminal.note("the output is JPEG XT, coded anew; 'jxt split' gives the plain JPEG")
