"""`jxt hide` and `jxt reveal`. No secret is ever an argument, which other users could read."""

import getpass
import io
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ... import formats
from ..._codec.codestream.sniff import has_extension
from ..._codec.container import protection
from ..._codec.container.file import Container
from ..._editing import hiding
from ..._editing.hiding import cipher
from ..._file.xtfile import XTFile
from ..._image.halves import rounded_like_halves
from ..._support.files import read_source
from ..._support.messages import warn
from ...formats.jobs import Reading
from ...formats.jpeg import xt
from .. import flags, paths, terminal

_key = flags.under("Keys")
_key_file = click.Path(exists=True, dir_okay=False, path_type=Path)
_passphrase = flags.together(
    _key("-p", "--passphrase", "asks", is_flag=True, help="Ask for a passphrase on the terminal."),
    _key(
        "--passphrase-file",
        type=_key_file,
        metavar="FILE",
        help="Take it from this file's first line.",
    ),
)


def _read_passphrase(asks: bool, file: Path | None, is_new: bool) -> str | None:
    if asks and file:
        raise click.UsageError("--passphrase cannot go with --passphrase-file")
    if file:
        try:
            return file.read_text(encoding="utf-8-sig").partition("\n")[0]
        except UnicodeDecodeError:
            raise ValueError(f"{file}: a passphrase must be text in UTF-8") from None
    if not asks:
        return None
    passphrase = _typed("Passphrase: ")
    if is_new and _typed("Once more: ") != passphrase:
        raise ValueError("the two passphrases differ")
    return passphrase


def _typed(prompt: str) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("error", getpass.GetPassWarning)  # it would be shown as it is typed
        try:
            return getpass.getpass(prompt)
        except (getpass.GetPassWarning, EOFError):
            raise ValueError(
                "no passphrase was typed on a terminal; use --passphrase-file"
            ) from None


@click.command(cls=flags.Command)
@click.argument("file", metavar="IN")
@click.argument("output", metavar="OUT")
@click.option(
    "-r",
    "--region",
    "regions",
    type=flags.whole_numbers,
    multiple=True,
    required=True,
    metavar="L,T,R,B",
    help="Hide the part between these edges. May be repeated.",
)
@click.option(
    "--upright/--stored",
    default=None,
    help="Whether the regions count in the image as its Exif orientation turns it. [default: "
    "stored]",
)
@click.option(
    "--fill",
    type=click.Choice(hiding.FILLS.choices),
    default="flat",
    help="Blurring and pixelation can be undone. [default: flat]",
)
@_passphrase
@_key(
    "--recipient",
    "keys",
    multiple=True,
    metavar="KEY",
    help="A public key of age or SSH. May be repeated.",
)
@_key(
    "--recipients-file",
    "key_files",
    type=_key_file,
    multiple=True,
    metavar="FILE",
    help="A file of such keys.",
)
@flags.recoding
@flags.force
@flags.max_pixels
def hide(
    file: str,
    output: str,
    asks: bool,
    passphrase_file: Path | None,
    keys: tuple[str, ...],
    key_files: tuple[Path, ...],
    force: bool,
    **options: Any,
) -> None:
    """Obscure regions of an image, in its picture and in every layer. OUT is a JPEG.

    Without a key the regions are gone. With one they stay in the file, encrypted with age. Of the
    metadata, only the colour space, the resolution and the orientation are kept.

    \b
      jxt hide photo.jpg public.jpg --region 120,80,300,260 --upright
      jxt hide scan.jxt public.jxt --region 0,0,400,60 --passphrase
      jxt hide scan.jxt public.jxt --region 0,0,400,60 --recipient age1...
    """
    paths.jpeg_target(output, force)
    passphrase = _read_passphrase(asks, passphrase_file, is_new=True)
    with terminal.reporting(file):
        given = flags.reading_options(options)
        recipients = (*keys, *key_files)
        data = hiding.hide(
            paths.source(file), passphrase=passphrase, recipients=recipients, **given
        )
        if has_extension(output, ".uhdr.jpg") and not XTFile(data).info.gain_map:
            warn("the file has no gain map, although its name says so; --gain-map adds one")
        paths.write_all([(output, data)], force)


@click.command(cls=flags.Command)
@click.argument("file", metavar="IN")
@click.argument("output", metavar="OUT")
@_passphrase
@_key(
    "-i",
    "--identity",
    "identities",
    type=_key_file,
    multiple=True,
    metavar="FILE",
    help="A file with a private key of age or SSH. May be repeated.",
)
@flags.of("format", metavar="NAME")
@flags.force
@flags.max_pixels
def reveal(
    file: str,
    output: str,
    asks: bool,
    passphrase_file: Path | None,
    identities: tuple[Path, ...],
    format: str | None,
    force: bool,
    max_pixels: int | None,
) -> None:
    """Save the image with its hidden regions, in the format that OUT's extension names.

    Without a key among the options, it asks for a passphrase if the file has one. JPEG XT is
    written losslessly.

    \b
      jxt reveal public.jxt original.tif
      jxt reveal public.jxt original.exr --identity key.txt
    """
    kind = formats.output_format(paths.target(output, force), format).name
    with terminal.reporting(file):
        data = read_source(paths.source(file))
        if not (asks or passphrase_file or identities):
            ciphertexts = protection.ciphertexts_of(Container(data))
            if ciphertexts and not (asks := cipher.takes_passphrase(ciphertexts)):
                raise ValueError("its regions are opened by a key; name its file with --identity")
        passphrase = _read_passphrase(asks, passphrase_file, is_new=False)
        image = hiding.reveal(
            data, passphrase=passphrase, identities=identities, max_pixels=max_pixels
        )
        opened = XTFile(data)
        image = rounded_like_halves(image) if opened.info.is_half else image
        picture = xt.picture_of(opened, image, Reading(data))
        formats.write(stream := io.BytesIO(), replace(picture, is_exact=True), format=kind)
        paths.write_all([(output, stream.getvalue())], force)
