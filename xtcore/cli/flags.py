"""Options that several commands share, and the headings under which the help lists them."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias, get_args

import click

from ..colour.spaces import as_space
from ..formats.requests import RowOrder, Window
from ..limits import MAX_PIXELS

Decorator: TypeAlias = Callable[[Any], Any]
Values: TypeAlias = dict[str, Any]


class Flag(click.Option):
    def __init__(self, *arguments: Any, heading: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.heading = heading


class Command(click.Command):
    """A command whose help lists the options under their headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        headings: dict[str, list[tuple[str, str]]] = {}
        flags = [flag for flag in self.get_params(ctx) if isinstance(flag, click.Option)]
        for flag in sorted(flags, key=lambda flag: not isinstance(flag, Flag)):
            if record := flag.get_help_record(ctx):
                headings.setdefault(getattr(flag, "heading", "Options"), []).append(record)
        for heading, records in headings.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=26)


def together(*decorators: Decorator) -> Decorator:
    def decorate(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def under(heading: str) -> Callable[..., Decorator]:
    """Like `click.option`, for the options of one heading."""
    return partial(click.option, cls=Flag, heading=heading)


def given(options: Values) -> Values:
    """The options that are set, so that the defaults stay those of the library."""
    return {
        key: value for key, value in options.items() if value is not None and value is not False
    }


def _index_or_name(value: str) -> int | str:
    return int(value) if value.isdecimal() else value


def whole(low: int, high: int | None = None) -> Values:
    """The settings of an option that takes a whole number. `IntRange` would clutter the help."""

    def parse(text: Any) -> int:
        number = click.INT.convert(text, None, None)
        if number < low or (high is not None and number > high):
            limits = f"at least {low}" if high is None else f"from {low} to {high}"
            raise click.BadParameter(f"it must be {limits}, not {number}")
        return number

    return {"type": parse, "metavar": "N" if high is None else f"{low}..{high}"}


QUALITY = whole(1, 100)
MAP_HEADROOM: Values = {
    "type": float,
    "metavar": "STOPS",
    "help": "The most that the map reaches above SDR white. [default: 4]",
}
MAP_SCALE: Values = whole(1, 16) | {
    "help": "Pixels of the picture along each side of one of the map's. [default: 4, or more]"
}
_input, _metadata = under("Reading the input"), under("Metadata")

force = click.option("-f", "--force", is_flag=True, help="Replace files that exist.")
quiet = click.option("--quiet", is_flag=True, help="Print errors only.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for programs.")
max_pixels = _input(
    "--max-pixels",
    **whole(0),
    default=MAX_PIXELS,
    callback=lambda context, flag, value: value or None,
    help=f"Refuse a larger image; 0 lifts the limit. [default: {MAX_PIXELS}]",
)
used_bits = _input(
    "--bits",
    "used_bits",
    **whole(8, 16),
    help="The depth of samples that a 16-bit file holds unscaled, such as 12 for 0 to 4095.",
)
reading = together(
    _input(
        "--exposure",
        type=float,
        metavar="STOPS",
        help="Brighten or darken the float samples themselves. "
        "For the picture, use -p exposure=STOPS.",
    ),
    _input(
        "--headroom",
        type=float,
        metavar="STOPS",
        help="Render a gain map for a display that reaches so far above SDR white. [default: all]",
    ),
    _input("--half", is_flag=True, help="Round 32-bit floats to half floats."),
    _input("--drop-alpha", is_flag=True, help="Leave out alpha."),
    _input("--part", type=_index_or_name, metavar="NAME", help="An OpenEXR part or a TIFF page."),
    _input("--layer", metavar="NAME", help="An OpenEXR layer, or one channel to read as grey."),
    _input(
        "--window",
        type=click.Choice(get_args(Window)),
        help="The OpenEXR window to read. [default: display]",
    ),
    _input(
        "--pfm-rows",
        type=click.Choice(get_args(RowOrder)),
        help="The row order of PFM files, read or written. Photoshop and the reference codec "
        "use top-first. [default: bottom-first]",
    ),
    max_pixels,
)


def reading_options(options: Values) -> Values:
    """The arguments for `formats.read`. A `max_pixels` of None is a setting too."""
    return given(options) | {"max_pixels": options["max_pixels"]}


def _file_content(context: click.Context, flag: click.Parameter, path: str | None) -> bytes | None:
    if path is None:
        return None
    with open(path, "rb") as file:
        return file.read()


_content = partial(_metadata, metavar="FILE", callback=_file_content)
metadata = together(
    _content("--exif", help="Exif data, in place of the input's."),
    _content("--icc-profile", help="An ICC profile, in place of the input's."),
    _content("--xmp", help="An XMP packet, in place of the input's."),
    _content("--exr-attributes", help="The attributes of an OpenEXR header, as stored there."),
    _metadata("--comment", metavar="TEXT", help="A JPEG comment."),
    _metadata(
        "--dpi",
        type=lambda text: numbers(text, (1, 2)),
        callback=lambda context, flag, value: value and (value * 2)[:2],
        metavar="X[,Y]",
        help="The resolution for printing.",
    ),
)


def colour_space(text: str) -> Any:
    """A name, "source", or eight numbers. It is checked here, and not for each of many files."""
    if text == "source":
        return text
    try:
        return as_space([float(part) for part in text.split(",")] if "," in text else text)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


def numbers(text: str, counts: tuple[int, int]) -> tuple[float, ...]:
    values = tuple(map(float, text.split(",")))
    if len(values) not in counts:
        raise click.BadParameter(f"expected {counts[0]} or {counts[1]} numbers, not {text!r}")
    return values
