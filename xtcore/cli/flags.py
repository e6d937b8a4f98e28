"""Options that several commands share, and the headings under which the help lists them."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import click

from .._codec.encoder.options import ENCODING
from .._support.options import SWITCH, Category, Check, Number, OneOf, Whole
from ..formats.options import CONVERTING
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
    """The flags that were typed, so that the defaults stay those of the library."""
    return {key: value for key, value in options.items() if value is not None}


def _index_or_name(value: str) -> int | str:
    return int(value) if value.isdecimal() else value


def whole_numbers(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"-?\d+([x,]-?\d+)*", text):
        raise click.BadParameter(f"expected whole numbers, like 800x600 or 0,0,80,60, not {text!r}")
    return tuple(map(int, re.split("[x,]", text)))


def whole(low: int, high: float = math.inf) -> Values:
    """The settings of a flag that takes a whole number."""
    return _settings_for(Whole(low, high))


def _settings_for(check: Check) -> Values:
    """How click reads a value that has this check. Its own range types would clutter the help."""
    if isinstance(check, OneOf):
        words = [choice for choice in check.choices if isinstance(choice, str)]
        kind = click.STRING
        metavar = "|".join(words)
    elif isinstance(check, Whole):
        kind, metavar = click.INT, f"{check.low}..{check.high}" if check.high <= 100 else "N"  # type: ignore[assignment]
    elif isinstance(check, Number):
        kind, metavar = click.FLOAT, check.unit.upper() or "X"  # type: ignore[assignment]
    else:
        kind = click.STRING
        metavar = "NAME"

    def callback(context: click.Context, flag: click.Parameter, value: Any) -> Any:
        try:
            return None if value is None else check(flag.opts[-1].removeprefix("--"), value)
        except ValueError as error:
            raise click.UsageError(str(error), context) from None

    return {"type": kind, "metavar": metavar, "callback": callback}


def of(name: str, *spellings: str, **settings: Any) -> Decorator:
    """The flag for one of the library's options. The other arguments override its parts."""
    option = CONVERTING[name]
    flag = "--" + name.replace("_", "-")
    own: Values = {"heading": option.category.value, "help": option.doc}
    if option.check is SWITCH:  # one without a default can be turned off too
        flag += f"/--no-{flag[2:]}" if option.default is None else ""
        own |= {"is_flag": True, "default": None}
    else:
        own |= _settings_for(option.check)
        own["help"] += "" if option.default is None else f" [default: {option.default}]"
    return click.option(*(spellings or [flag]), name, cls=Flag, **own | settings)


def of_all(*names: str) -> Decorator:
    return together(*map(of, names))


_metadata = under(Category.METADATA.value)

force = click.option("-f", "--force", is_flag=True, help="Replace files that exist.")
quiet = click.option("--quiet", is_flag=True, help="Print errors only.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for programs.")
max_pixels = of(
    "max_pixels",
    type=int,
    metavar="N",
    default=MAX_PIXELS,
    callback=lambda context, flag, value: whole(0)["callback"](context, flag, value) or None,
    help=f"Refuse a larger image; 0 lifts the limit. [default: {MAX_PIXELS}]",
)
used_bits = of("used_bits", "--bits")


recoding = together(
    of("quality", "-q", "--quality"),
    of_all(
        *(name for name in ENCODING.names(Category.SIZE, Category.GAIN_MAP) if name != "quality")
    ),
)
choice_of_image = together(of("part", type=_index_or_name), of_all("layer", "window"))


def reading(exposure_help: str | None = None) -> Decorator:
    """The flags of `formats.read`."""
    usual = "Brighten or darken the float samples themselves. For the base, use -p exposure=STOPS."
    return together(
        of("exposure", help=exposure_help or usual),
        choice_of_image,
        of_all("headroom", "reduce", "half", "drop_alpha", "pfm_rows"),
        max_pixels,
    )


def reading_options(options: Values) -> Values:
    """The keywords for the library. A `max_pixels` of None is a setting too."""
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
    """A name, or eight numbers."""
    return [float(part) for part in text.split(",")] if "," in text else text


def numbers(text: str, counts: tuple[int, int]) -> tuple[float, ...]:
    values = tuple(map(float, text.split(",")))
    if len(values) not in counts:
        raise click.BadParameter(f"expected {counts[0]} or {counts[1]} numbers, not {text!r}")
    return values
