"""`jxt autoload`, and the help of `jxt run`, which itself starts before click parses a word."""

import os
import re
import sys
import sysconfig
from pathlib import Path
from typing import Any

import click

from ..._support.files import write_target
from .. import flags, terminal

# Python runs this line as it starts. It has to stay quiet after xtcore has been uninstalled.
_STARTUP_LINE = (
    b'import sys; exec("try: import xtcore_plugins.autoload as a; a.install(%b)'
    b'\\nexcept ImportError: pass", {})\n'
)


_keep_hdr = click.option(
    "--keep-hdr",
    type=click.Choice(["all", "gain-map"]),
    is_flag=False,
    flag_value="all",
    help="Carry layers and gain maps through Pillow's edits, and save them. With "
    "--keep-hdr=gain-map a JPEG gets only a gain map, which is all that a web page needs.",
)

_view = click.option(
    "--view",
    type=click.Choice(["named", "auto", "data"]),
    help="What a file is to the program. With 'data' it is one image with its own samples, as a "
    "PNG would be. With 'named' a .jxt file has its layers as frames, and with 'auto' so has "
    "any source that is not named as a JPEG. [default: named]",
)

_settings = flags.together(
    click.option(
        "--hdr-min-side",
        **flags.whole(0),
        help="With --keep-hdr, save an image as SDR if its longer side has fewer pixels.",
    ),
    flags.of(
        "gain_map_scale",
        heading="Options",
        help="With --keep-hdr, make the sides of a map this many times shorter than the image's.",
    ),
    flags.of(
        "gain_map_headroom",
        heading="Options",
        help="With --keep-hdr, let a map reach at most this many stops above SDR white.",
    ),
)


@click.command()
@_keep_hdr
@_settings
@_view
@click.argument("program", metavar="(SCRIPT | -m MODULE) [ARGUMENTS]...")
def run(program: str, keep_hdr: str | None, view: str | None, **settings: Any) -> None:
    """Run a Python program, unchanged, with the Pillow and imageio plugins loaded.

    All that follows the script or the module is passed to it as it is. The Python workers that
    it starts get the plugins too. Pillow shows layers only for .jxt files, unless the program
    imports pillow_jxt itself.

    \b
      python -m xtcore run viewer.py photo.jxt
      python -m xtcore run --keep-hdr -m gallery --size 400 photos/
      python -m xtcore run --view data train.py scans/
    """


@click.command()
@click.argument("action", type=click.Choice(["on", "off", "status"]))
@click.option("-f", "--force", is_flag=True, help="Turn it on outside a virtual environment too.")
@_keep_hdr
@_settings
@_view
def autoload(
    action: str, force: bool, keep_hdr: str | None, view: str | None, **settings: Any
) -> None:
    """Give the plugins to every Python program of this virtual environment, as 'jxt run' does.

    Each plugin is loaded when a program imports Pillow or imageio, and not before.

    \b
      jxt autoload on --keep-hdr
      jxt autoload status
    """
    path = Path(sysconfig.get_path("purelib"), "xtcore-autoload.pth")
    if (keep_hdr or view) and action != "on":
        raise click.UsageError(f"{'--keep-hdr' if keep_hdr else '--view'} goes with 'on'")
    given = [f"{name}={value}" for name, value in settings.items() if value is not None]
    if given and not keep_hdr:
        raise click.UsageError(f"{_as_flag(given[0]).partition('=')[0]} goes with --keep-hdr")
    if action == "on":
        is_virtual = sys.prefix != sys.base_prefix or os.path.isdir(f"{sys.prefix}/conda-meta")
        if not (is_virtual or force):
            raise OSError(f"{sys.prefix} is not a virtual environment; --force changes it anyway")
        values = [keep_hdr or "", view or "", " ".join(given)]
        while values and not values[-1]:
            values.pop()
        write_target(path, _STARTUP_LINE % ", ".join(map(repr, values)).encode())
    elif action == "off":
        path.unlink(missing_ok=True)
    state = "on" if path.exists() else "off"
    chosen = _flags_in(path.read_text()) if path.exists() else []
    setting = f", with {' and '.join(chosen)}" if chosen else ""
    terminal.show(f"autoload is {state} in {sys.prefix}{setting}")


def _flags_in(line: str) -> list[str]:
    values = re.findall(r"'([^']*)'", line)
    named = zip(("keep_hdr", "view"), values, strict=False)
    settings = [f"{name}={value}" for name, value in named if value] + "".join(values[2:]).split()
    return [_as_flag(setting) for setting in settings]


def _as_flag(setting: str) -> str:
    return "--" + setting.replace("_", "-")
