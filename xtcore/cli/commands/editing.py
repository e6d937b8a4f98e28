"""The commands that recode nothing: `jxt extract`, `split`, `join`, `metadata` and `gain-map`."""

import io
import os
from typing import Any

import click
import numpy as np

from ... import _api as api, formats
from ..._codec.container.metadata import FIELDS
from ...preview import layer_picture
from .. import flags, paths, terminal

_input = click.argument("file", metavar="IN")
_output = click.argument("output", metavar="OUT")


@click.command(cls=flags.Command)
@_input
@click.argument("folder", required=False)
@click.option(
    "--layer",
    "names",
    multiple=True,
    metavar="NAME",
    help="Only this layer, as 'jxt info' names it. May be repeated.",
)
@click.option("--samples", is_flag=True, help="Also save the exact samples, as NumPy .npy files.")
@flags.force
@flags.max_pixels
def extract(
    file: str,
    folder: str | None,
    names: tuple[str, ...],
    samples: bool,
    force: bool,
    max_pixels: int | None,
) -> None:
    """Save each layer of a JPEG XT file as a PNG picture in FOLDER.

    The plain JPEG and its extension, as 'jxt split' gives them, are saved too. FOLDER is by default
    named after the file: photo-layers for photo.jxt.

    \b
      jxt extract photo.jxt layers/
      jxt extract photo.jxt --layer residual --samples
    """
    if folder == paths.STREAM or (folder is None and file == paths.STREAM):
        raise click.UsageError("name a folder for the layers")
    folder = folder or f"{os.path.splitext(os.path.basename(file))[0]}-layers"
    with terminal.reporting(file):
        opened = api.open(paths.source(file), max_pixels=max_pixels)
        outputs = []  # name, content, description
        for name in dict.fromkeys(names or opened.layers):
            pixels, description = layer_picture(opened, name)
            formats.write(png := io.BytesIO(), pixels, format="png")
            outputs.append((f"{name}.png", png.getvalue(), description))
            if samples:
                np.save(array := io.BytesIO(), opened.layer(name))
                outputs.append((f"{name}.npy", array.getvalue(), "its exact samples"))
        if opened.info.is_xt and not names:
            jpeg, extension = api.split(opened.data)
            outputs.append(("base.jpg", jpeg, "the plain JPEG"))
            outputs.append(("extension.bin", extension, "the rest, for 'jxt join'"))
        os.makedirs(folder, exist_ok=True)
        paths.write_all(((os.path.join(folder, name), data) for name, data, _ in outputs), force)
    terminal.show_table(((os.path.join(folder, name), text) for name, _, text in outputs), "")


@click.command(cls=flags.Command)
@_input
@click.argument("jpeg")
@click.argument("extension", required=False)
@flags.force
def split(file: str, jpeg: str, extension: str | None, force: bool) -> None:
    """Take a JPEG XT file apart into a plain JPEG and its EXTENSION, which holds the other layers.

    Nothing is recoded. Without EXTENSION, only the JPEG is saved.

    \b
      jxt split photo.jxt plain.jpg extension.bin
    """
    with terminal.reporting(file):
        parts = zip((jpeg, extension), api.split(paths.source(file)), strict=True)
        paths.write_all(((name, data) for name, data in parts if name is not None), force)


@click.command(cls=flags.Command)
@click.argument("jpeg")
@click.argument("extension")
@_output
@flags.force
def join(jpeg: str, extension: str, output: str, force: bool) -> None:
    """Put together a plain JPEG and the EXTENSION that 'jxt split' or 'jxt extract' took from it.

    The JPEG's metadata may have been edited. If its picture was changed, it is refused.

    \b
      jxt join plain.jpg extension.bin photo.jxt
    """
    with terminal.reporting(jpeg):
        paths.write_all([(output, api.join(paths.source(jpeg), paths.source(extension)))], force)


@click.command(cls=flags.Command)
@_input
@_output
@flags.metadata
@flags.under("Metadata")(
    "--remove",
    type=click.Choice([*(name.replace("_", "-") for name in FIELDS), "all"]),
    multiple=True,
    help="Leave this out. May be repeated.",
)
@flags.force
def metadata(file: str, output: str, remove: tuple[str, ...], force: bool, **new: Any) -> None:
    """Copy a JPEG XT file or a plain JPEG with other metadata. The picture is not recoded.

    \b
      jxt metadata photo.jxt public.jxt --remove exif --remove xmp
      jxt metadata photo.jxt photo.jxt --force --comment 'North shore'
    """
    removed = FIELDS if "all" in remove else [name.replace("-", "_") for name in remove]
    changes = dict.fromkeys(removed) | flags.given(new)
    if not changes:
        raise click.UsageError("name something to replace or --remove")
    with terminal.reporting(file):
        paths.write_all([(output, api.replace_metadata(paths.source(file), **changes))], force)


@click.command("gain-map", cls=flags.Command)
@_input
@_output
@flags.of("gain_map_headroom", "--headroom")
@flags.of("gain_map_scale", "--scale")
@click.option("--remove", is_flag=True, help="Take the file's gain map out instead.")
@flags.force
@flags.max_pixels
def gain_map(file: str, output: str, remove: bool, force: bool, **options: Any) -> None:
    """Copy a JPEG XT file with a gain map, by which browsers and phones show it in HDR.

    Nothing is recoded. A map that the file has is replaced.

    \b
      jxt gain-map photo.jxt web.jpg
      jxt gain-map photo.jxt web.jpg --headroom 3 --scale 2
    """
    options = {name.removeprefix("gain_map_"): value for name, value in options.items()}
    if remove and (options["headroom"] or options["scale"]):
        raise click.UsageError("--remove cannot go with the settings of a new map")
    with terminal.reporting(file):
        source = paths.source(file)
        data = api.remove_gain_map(source) if remove else api.add_gain_map(source, **options)
        paths.write_all([(output, data)], force)
