"""The help of `jxt run`. The command itself starts in `entry.main`, before click parses a word."""

import click


@click.command(options_metavar="")
@click.argument("program", metavar="(SCRIPT | -m MODULE) [ARGUMENTS]...")
def run(program: str) -> None:
    """Run a Python program, unchanged, with the Pillow and imageio plugins loaded.

    All that follows the script or the module is passed to it as it is.

    \b
      python -m xtcore run viewer.py photo.jxt
      python -m xtcore run -m gallery --size 400 photos/
    """
