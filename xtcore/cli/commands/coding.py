"""`jxt encode` and `jxt decode`."""

from functools import partial
from typing import Any

import click

from ... import batch, formats
from ..._codec.encoder.options import ENCODING, resolve
from ..._support.messages import collected
from ..._support.options import Category
from ...formats.jobs import Writing
from ...formats.options import CONVERTING, WRITING
from ...formats.writing import check_writing
from .. import base_flags, converting, flags, stacks, terminal

_ENCODED = ("jxt", "ultrahdr")
_WRITABLE = tuple(entry.name for entry in formats.FORMATS if entry.write)
_XT_SUFFIXES = formats.output_format("", "jxt").extensions

# These are taken in another form than the library's, so their flags are written out.
_OWN_FLAGS = {
    "quality",
    "ldr",
    "tonemap",
    "exposure",
    "hue_compensation",
    "optimize_structure",
    "alpha",
}


def _flags(*categories: Category) -> flags.Decorator:
    return flags.of_all(*(name for name in ENCODING.names(*categories) if name not in _OWN_FLAGS))


def _alpha_kind(text: str) -> str | tuple[float, ...]:
    return text if text.isalpha() else flags.numbers(text, (1, 3))


@click.command(cls=flags.Command, epilog=base_flags.operator_list())
@flags.of("quality", "-q", "--quality")
@_flags(Category.SIZE)
@base_flags.options(Category.BASE.value, "Your own base, of 8 to 16 bits. A JPEG is kept as it is.")
@_flags(Category.BASE, Category.GAIN_MAP)
@flags.of(
    "alpha",
    type=_alpha_kind,
    metavar="KIND",
    help="What the input's alpha is, if its file is wrong: straight, premultiplied, or the matte "
    "colour R,G,B that it was blended with.",
)
@_flags(Category.ALPHA, Category.LAYERS)
@flags.of(
    "display_referred",
    "--display-referred/--scene-referred",
    heading=Category.READING.value,
    help="Whether floats are meant for a display, with SDR white at 1, and keep their exposure. "
    "[default: what the input says]",
)
@flags.of(
    "colour_space",
    heading=Category.READING.value,
    type=flags.colour_space,
    help="What the input is in, if its file is silent or wrong: a name like ACEScg or "
    "'Rec. 2100 PQ', or eight chromaticities. 'data' is for numbers that are not light, and is "
    "lossless by default. 'source' keeps floats in their file's own space. "
    "[default: floats are converted to Rec. 709, unless the coding is lossless]",
)
@flags.metadata
@flags.used_bits
@flags.reading()
@converting.arguments(_ENCODED, "jxt")
def encode(**options: Any) -> None:
    """Convert pictures to JPEG XT (.jxt, .jpg), or to plain Ultra HDR (.uhdr.jpg).

    IN is OpenEXR, Radiance, PFM, PNM, PNG, TIFF, AVIF, HEIC, JPEG XL, Ultra HDR, JPEG, JPEG XT or
    another common format, or '-' for standard input. OUT is a file, or '-' for standard output.

    With several files, folders or quoted patterns as IN, OUT is a folder. Outputs that exist are
    skipped, so an interrupted run can be repeated. In a folder, a TIFF stack gets a file for each
    of its pages.

    \b
      jxt encode photo.exr photo.jxt --quality 90
      jxt encode scan.tif scan.jxt --lossless
      jxt encode stack.tif slices/ --colour-space data
      jxt encode photo.exr photo.jpg --ldr graded.png
      jxt encode photo.exr photo.jxt --tonemap drago03 -p bias=0.7
      jxt encode photo.exr photo.jpg --gain-map
      jxt encode originals/ 'renders/**/*.exr' encoded/ --jobs 4
    """
    conversion = converting.Conversion(options, _ENCODED, "jxt")
    options = flags.reading_options(base_flags.for_encoder(options, keeps_jpeg=True))
    if options.get("colour_space", formats.SOURCE) != formats.SOURCE:
        options["source_space"] = options.pop("colour_space")
    _check(options, conversion.format)
    outputs = {".jxt"} if conversion.format.name == "jxt" else set()
    split = stacks.split if options.get("part") is None else list
    conversion.run(stacks.convert, options, batch.PICTURE_SUFFIXES - outputs, split)


def _check(options: flags.Values, output: formats.Format) -> None:
    """Refuse a wrong option once, and not for each of a thousand files."""
    try:
        with collected():  # each file gives its own warnings
            checked = CONVERTING.checked(options)
            job = Writing(
                **{name: checked[name] for name in checked.keys() & WRITING.keys() - {"exposure"}}
            )
            check_writing(job, output)
            resolve(job.encoder_options())
    except (ValueError, TypeError) as error:
        raise click.UsageError(str(error)) from None


_output = partial(flags.of, heading=Category.WRITING.value)


@click.command(cls=flags.Command)
@_output(
    "bits",
    help="Write integers of this depth. In PNG and TIFF, the input's own depth keeps its values "
    "unscaled. [default: the nearest that the format holds]",
)
@_output(
    "quality",
    "-q",
    "--quality",
    help="For AVIF and JPEG XL, where 100 is lossless; and for Ultra HDR and JPEG.",
)
@_output(
    "colour_space",
    type=flags.colour_space,
    help="Convert to this space: a name like sRGB, ACEScg or 'Rec. 2100 PQ', or eight "
    "chromaticities. [default: the file's own, where the output can hold it]",
)
@_output("compression", metavar="METHOD")
@flags.of("version")
@flags.reading()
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
        note = "the output is JPEG XT, copied or coded anew; 'jxt split' gives the plain JPEG"
        terminal.warning(note)
