"""The table of commands, and the one place where a failure becomes a line and an exit status."""

import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import click

from .. import __version__
from .._support.messages import speaking_of_flags
from . import process, terminal

# A command's module is imported only when it runs, so that `jxt --help` needs no NumPy.
COMMANDS = {
    "encode": ("coding", "Convert pictures to JPEG XT or Ultra HDR."),
    "decode": ("coding", "Convert JPEG XT to OpenEXR, Radiance, PNG, TIFF and others."),
    "transform": ("transforming", "Crop, turn and resize JPEGs, and keep their HDR."),
    "tonemap": ("tonemapping", "Make an 8-bit picture of an HDR image."),
    "view": ("viewing", "Look at images in the browser: exposures, layers and differences."),
    "info": ("info", "Show a file's profile, depth, layers and boxes."),
    "verify": ("verifying", "Check files for damage, without decoding them."),
    "compare": ("comparing", "Measure a file's size and quality against its source."),
    "extract": ("editing", "Save each layer as a picture."),
    "split": ("editing", "Take a file apart into a plain JPEG and its extension."),
    "join": ("editing", "Put a plain JPEG and its extension together again."),
    "metadata": ("editing", "Replace or remove Exif, XMP and other metadata without recoding."),
    "gain-map": ("editing", "Add a gain map for HDR in browsers, without recoding."),
    "hide": ("hiding", "Obscure regions in every layer, for good or under a key."),
    "reveal": ("hiding", "Bring back hidden regions with their key."),
    "history": ("history", "List, add or remove the earlier versions in a file."),
    "run": ("running", "Run a Python program with the Pillow and imageio plugins loaded."),
    "autoload": ("running", "Load the plugins in every program of this virtual environment."),
}
FAILED, INTERRUPTED = 1, 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = import_module(f".commands.{COMMANDS[cmd_name][0]}", __package__)
        return getattr(module, cmd_name.replace("-", "_"))

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in COMMANDS.items()])


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="'jxt COMMAND --help' has the options and more examples.",
)
@click.version_option(__version__, message="jxt (xtcore) %(version)s")
def jxt() -> None:
    """JPEG XT: HDR, 16-bit, lossless and transparent images in an ordinary JPEG.

    \b
      jxt encode photo.exr photo.jxt
      jxt decode photo.jxt copy.exr
      jxt view photo.exr photo.jxt
      jxt encode originals/ encoded/ --quality 90
    """


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command with these arguments, by default those of the process, and exit."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if words[0] == "run" and words[1:2] not in ([], ["-h"], ["--help"]):
        # The program's arguments, warnings, signals and tracebacks are its own.
        from xtcore_plugins.runner import run

        run(words[1:])
    with process.sigterm_as_interrupt(), speaking_of_flags():
        sys.exit(_status(words))


def _status(words: list[str]) -> int:
    try:
        return jxt.main(words, "jxt", standalone_mode=False) or 0
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "jxt"
        terminal.error(f"{error.format_message().rstrip('.')} (see '{command} --help')")
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        terminal.error("interrupted")
        return INTERRUPTED
    except Exception as error:
        terminal.error(terminal.explained(error))
        return FAILED
