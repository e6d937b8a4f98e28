"""`jxt autoload`, and the help of `jxt run`, which itself starts before click parses a word."""

import os
import re
import sys
import sysconfig
from pathlib import Path

import click

from ..._support.files import write_target
from .. import terminal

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


@click.command()
@_keep_hdr
@_view
@click.argument("program", metavar="(SCRIPT | -m MODULE) [ARGUMENTS]...")
def run(program: str, keep_hdr: str | None, view: str | None) -> None:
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
@_view
def autoload(action: str, force: bool, keep_hdr: str | None, view: str | None) -> None:
    """Give the plugins to every Python program of this virtual environment, as 'jxt run' does.

    Each plugin is loaded when a program imports Pillow or imageio, and not before.

    \b
      jxt autoload on --keep-hdr
      jxt autoload status
    """
    path = Path(sysconfig.get_path("purelib"), "xtcore-autoload.pth")
    if (keep_hdr or view) and action != "on":
        raise click.UsageError(f"{'--keep-hdr' if keep_hdr else '--view'} goes with 'on'")
    if action == "on":
        is_virtual = sys.prefix != sys.base_prefix or os.path.isdir(f"{sys.prefix}/conda-meta")
        if not (is_virtual or force):
            raise OSError(f"{sys.prefix} is not a virtual environment; --force changes it anyway")
        settings = [repr(keep_hdr or "")] if keep_hdr or view else []
        if view:
            settings.append(repr(view))
        write_target(path, _STARTUP_LINE % ", ".join(settings).encode())
    elif action == "off":
        path.unlink(missing_ok=True)
    state = "on" if path.exists() else "off"
    flags = _flags_in(path.read_text()) if path.exists() else []
    setting = f", with {' and '.join(flags)}" if flags else ""
    terminal.show(f"autoload is {state} in {sys.prefix}{setting}")


def _flags_in(line: str) -> list[str]:
    values = re.findall(r"'([\w-]*)'", line)
    named = zip(("--keep-hdr", "--view"), values, strict=False)
    return [f"{flag}={value}" for flag, value in named if value]
