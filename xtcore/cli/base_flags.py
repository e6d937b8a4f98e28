"""The options that choose and improve an 8-bit image, for `encode` and `tonemap` alike."""

import inspect
from contextlib import suppress
from functools import partial
from typing import Any

import click
import numpy as np

from .. import formats, tonemap
from .._codec.codestream.segments import JPEG_SIGNATURE
from .._codec.gainmap.files import check_map
from .._file.xtfile import XTFile
from .._support.files import read_source
from .._support.messages import collected, warn
from ..colour.spaces import DEFAULT
from ..errors import UnsupportedError
from ..formats.fitting.capabilities import rescaled
from ..formats.fitting.colours import as_codes
from ..tonemap.samples import Ldr
from . import flags, terminal


def parameters_of(name: str) -> dict[str, Any]:
    """An operator's own parameters, with their defaults."""
    found = inspect.signature(tonemap.OPERATORS[name]).parameters.values()
    return {each.name: each.default for each in found if each.kind is each.KEYWORD_ONLY}


def operator_list() -> str:
    """For the end of a command's help."""
    lines = ["\b", "Operators, with their parameters and defaults:"]
    for name in tonemap.OPERATORS:
        settings = (
            f"{key}={'auto' if value is None else format(value, '.3g')}"
            for key, value in parameters_of(name).items()
        )
        lines.append(f"  {name:18}{' '.join(settings)}".rstrip())
    return "\n".join(lines)


def _setting(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.replace("-", "_"), float(value)
    except ValueError:
        raise click.BadParameter(f"expected NAME=NUMBER, not {text!r}") from None


def options(heading: str, ldr_help: str) -> flags.Decorator:
    flag = flags.under(heading)
    return flags.together(
        flag(
            "-t",
            "--tonemap",
            type=click.Choice(list(tonemap.OPERATORS)),
            metavar="OPERATOR",
            help="A tone mapper from the list below, in place of the first.",
        ),
        flag(
            "-p",
            "--parameter",
            "parameters",
            type=_setting,
            multiple=True,
            metavar="NAME=VALUE",
            help="A parameter of the operator. May be repeated.",
        ),
        flag("--ldr", metavar="FILE", help=ldr_help),
        flag("--hue-compensation", is_flag=True, help="Give each pixel the hue of the HDR image."),
        flag(
            "--hue-form",
            type=click.Choice(["paper", "gamma"]),
            help="Compensate hue as published, which is the default form, or allowing for the "
            "display's gamma.",
        ),
        flags.of("optimize_structure", heading=heading),
    )


def for_encoder(options: flags.Values, keeps_jpeg: bool = False) -> flags.Values:
    """The command's options, with those above turned into the ones that `xtcore.encode` takes."""
    options = dict(options)
    if form := options.pop("hue_form"):
        options["hue_compensation"] = form
    if options["ldr"] is not None:
        if options["tonemap"] or options["parameters"]:
            raise click.UsageError("--ldr is already the picture: it cannot go with an operator")
        options["ldr"] = _read_ldr(options["ldr"], keeps_jpeg, options["max_pixels"])
    if parameters := dict(options.pop("parameters")):
        name = options["tonemap"] or "default"
        if unknown := parameters.keys() - parameters_of(name).keys():
            known = ", ".join(parameters_of(name)) or "none"
            raise click.UsageError(f"{name} has no parameter {min(unknown)}; it has {known}")
        options["tonemap"] = partial(tonemap.apply, name=name, **parameters)
        try:
            options["tonemap"](np.ones((1, 1), np.float32))
        except ValueError as error:
            raise click.UsageError(str(error)) from None
    return options


def _read_ldr(path: str, keeps_jpeg: bool, max_pixels: int | None) -> Ldr | bytes:
    with terminal.reporting(path):
        data = read_source(path)
        if data.startswith(JPEG_SIGNATURE):
            with suppress(UnsupportedError):  # Pillow reads more kinds
                file = XTFile(data, max_pixels=max_pixels)
                pixels = file.base()
                if keeps_jpeg and file.info.gain_map:
                    check_map(file.info.gain_map, max_pixels)
                return data if keeps_jpeg else pixels
        picture = formats.read(data, drop_alpha=True, max_pixels=max_pixels)
        if picture.bits is None:
            raise ValueError("--ldr needs an 8-bit picture or one of up to 16 bits, not floats")
        if picture.colour_space not in (None, DEFAULT) and keeps_jpeg:  # a base is taken for sRGB
            warn(f"the colours were converted from {picture.space} to sRGB")
            with collected():  # the warning above says it all
                return as_codes(picture, 8, DEFAULT).pixels
        if picture.bits > 8:
            return rescaled(picture.pixels, picture.peak, 8)
        return picture.pixels
