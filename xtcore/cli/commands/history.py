"""`jxt history`."""

from typing import Any

import click

from ... import _api as api, formats
from ..._editing.versions import Change, remove_history, with_version
from ..._file.patches import Version
from ..._support.files import read_source
from .. import flags, paths, terminal

_adding = flags.under("Adding a version")


@click.command(cls=flags.Command)
@click.argument("file", metavar="FILE")
@click.argument("output", metavar="[OUT]", required=False)
@click.option(
    "--remove", is_flag=True, help="Write the file without its history. Nothing is recoded."
)
@_adding("--add", metavar="IMAGE", help="Write this image, with FILE as its earlier version.")
@_adding("--note", metavar="TEXT", help="What was changed.")
@_adding(
    "--offset",
    type=flags.whole_numbers,
    metavar="X,Y",
    help="Where a crop's corner lies in the old image.",
)
@_adding(
    "--exact",
    is_flag=True,
    default=None,
    help="Keep a lossy FILE whole, so that it decodes as it does now.",
)
@flags.recoding
@flags.force
def history(
    file: str, output: str | None, remove: bool, add: str | None, force: bool, **options: Any
) -> None:
    """List the versions in a JPEG XT file, add one, or remove them all.

    Anyone who gets a file with a history can see what was cropped away or painted over.
    'jxt decode --version N' saves one version.

    \b
      jxt history photo.jxt
      jxt history photo.jxt photo.jxt --force --add retouched.exr --note 'Dust removed'
      jxt history photo.jxt public.jxt --remove
    """
    given = flags.given(options)
    actions = int(remove) + int(add is not None)
    if actions != int(output is not None) or (given and add is None):
        raise click.UsageError(
            "OUT goes with either --add or --remove, and the other options with --add"
        )
    if output is None:
        with terminal.reporting(file):
            versions = api.open(paths.source(file), lazy=True).versions
        terminal.show_table((_row(number, each) for number, each in enumerate(versions)), "")
        return
    paths.jpeg_target(output, force)
    if add is None:
        with terminal.reporting(file):
            paths.write_all([(output, remove_history(paths.source(file)))], force)
        return
    with terminal.reporting(add):
        added = read_source(paths.source(add))
        picture = formats.read(added, keep_samples=True)
    change = Change(**{name: given.pop(name) for name in Change._fields if name in given})
    if formats.identify(added).capacity.states_orientation:
        change = change._replace(orientation=picture.metadata.orientation)
    own = {"bits": picture.bits, "colour_space": picture.colour_space, "alpha": picture.alpha}
    with terminal.reporting(file):
        data = with_version(paths.source(file), picture.pixels, change, flags.given(own) | given)
        paths.write_all([(output, data)], force)


def _row(number: int, version: Version) -> tuple[str, ...]:
    state = "present" if number == 0 else "exact" if version.is_exact else "recoded"
    return str(number), f"{version.width} x {version.height}", state, version.note
