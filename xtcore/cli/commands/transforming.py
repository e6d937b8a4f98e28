"""`jxt transform`."""

from typing import Any

import click

from ..._codec.codestream.sniff import JPEG_EXTENSIONS
from ..._codec.encoder.options import METADATA
from ..._editing import transform as transforming
from ..._editing.geometry import Geometry
from ..._support.files import Readable, Target, read_source, write_target
from ..._support.options import Category
from ...formats import heif
from ...formats.table import target_name
from .. import converting, flags

_KINDS = ("jxt", "ultrahdr", "avif")
_JPEG_SUFFIXES = (*JPEG_EXTENSIONS, ".jxt", ".uhdr")
_STEPS = ("upright", "crop", "rotate", "flip", "size", "fit")
_step = flags.under("Steps, which apply in this order")


def _bounds(text: str) -> tuple[int, ...]:
    numbers = flags.whole_numbers(text)
    return numbers * 2 if len(numbers) == 1 else numbers


def _transform_file(source: Readable, target: Target, **options: Any) -> None:
    data = read_source(source)
    is_named_as_jpeg = target_name(target).lower().endswith(_JPEG_SUFFIXES)
    if options["format"] is None and is_named_as_jpeg and heif.is_avif(data):
        options["format"] = "ultrahdr"
    write_target(target, transforming.transform(data, **options))


@click.command(cls=flags.Command)
@_step("--upright", is_flag=True, help="Turn the image as its Exif orientation says.")
@_step(
    "--crop", type=flags.whole_numbers, metavar="L,T,R,B", help="Keep the part between these edges."
)
@_step("--rotate", type=int, metavar="DEGREES", help="Counter-clockwise, by a multiple of 90.")
@_step("--flip", type=click.Choice(["horizontal", "vertical"]), help="Mirror the image.")
@_step("--size", type=flags.whole_numbers, metavar="WxH", help="Resize to exactly this size.")
@_step("--fit", type=_bounds, metavar="W[xH]", help="Shrink to fit, and keep the proportions.")
@flags.recoding
@flags.of_all("subsampling", "progressive")
@flags.metadata
@flags.under(Category.METADATA.value)(
    "--remove",
    type=click.Choice([name.replace("_", "-") for name in METADATA]),
    metavar="FIELD",
    multiple=True,
    help="Leave out exif, xmp, comment or another field. It may be repeated.",
)
@flags.max_pixels
@converting.arguments(_KINDS, "that of the input")
def transform(**options: Any) -> None:
    """Crop, turn and resize JPEG, AVIF and HEIC files, and keep their HDR and their metadata.

    Each file stays the kind that it is, and a lossless one stays lossless. HEIC becomes a JPEG. An
    output that is named .uhdr.jpg or .avif gets a gain map alone, which is all that a web page
    needs. So does --format ultrahdr or avif.

    With several files, folders or quoted patterns as IN, OUT is a folder.

    \b
      jxt transform phone.jpg small.jpg --upright --fit 1200
      jxt transform phone.heic small.avif --fit 1200
      jxt transform scan.jxt part.jxt --crop 100,100,900,700 --rotate 90
      jxt transform photos/ web/ --fit 1600 --format ultrahdr --remove exif
    """
    conversion = converting.Conversion(options, _KINDS, "jxt", keeps_kind=True)
    removed = {name.replace("-", "_"): None for name in options.pop("remove")}
    try:  # once, and not for each of a thousand files
        Geometry.checked(*(options[name] for name in _STEPS))
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    suffixes = (*_JPEG_SUFFIXES, ".avif", *converting.HEIC_SUFFIXES)
    conversion.run(_transform_file, flags.reading_options(options) | removed, suffixes)
