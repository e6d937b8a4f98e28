"""`jxt view`."""

import os
import threading
import webbrowser
from contextlib import suppress
from typing import Any

import click

from ... import batch
from ..._viewer.embedded import standalone_page
from ..._viewer.server import ViewServer
from ..._viewer.views import Subject, for_comparing
from .. import flags, paths, terminal
from ..viewed import subject_of


@click.command(cls=flags.Command)
@click.argument("inputs", metavar="FILE...", nargs=-1, required=True)
@click.option("--no-browser", is_flag=True, help="Only print the address of the page.")
@click.option("--port", help="Listen on this port. [default: a free one]", **flags.whole(1, 65535))
@click.option(
    "--html",
    metavar="OUT",
    help="Write one page of at most 10 MB that needs no server. Large images are reduced.",
)
@flags.force
@flags.used_bits
@flags.choice_of_image
@flags.of("pfm_rows")
@flags.max_pixels
def view(
    inputs: tuple[str, ...],
    no_browser: bool,
    port: int | None,
    html: str | None,
    force: bool,
    **options: Any,
) -> None:
    """Look at images in the browser: their exposures, their layers and their true values.

    FILE is in any format that encode reads; or it is a folder, a quoted pattern or '-'. The page
    flips between files of one size, and shows their difference. Its address is the first line of
    the output. Ctrl-C ends the server, which only this machine can reach.

    \b
      jxt view photo.jxt
      jxt view photo.exr photo.jxt
      jxt view photo.jxt --html photo.html
    """
    if html is not None:
        if port:
            raise click.UsageError("--port cannot go with --html, whose page needs no server")
        paths.target(html, force)
    subjects = []
    for name in map(str, batch.find(inputs)):
        with terminal.reporting(name):
            subjects.append(subject_of(name, paths.source(name), flags.reading_options(options)))
    if not subjects:
        raise click.UsageError("there is no picture to show")
    subjects = for_comparing(subjects)
    if html is None:
        _serve(subjects, port or 0, opens_browser=not no_browser)
        return
    with terminal.reporting(html):
        paths.write_all([(html, standalone_page(_without_folders(subjects)).encode())], force)


def _without_folders(subjects: list[Subject]) -> list[Subject]:
    """A page that is sent to someone should not tell them more of this machine than it must."""
    names = [os.path.basename(subject.name) for subject in subjects]
    return [subject._replace(name=name) for subject, name in zip(subjects, names, strict=True)]


def _serve(subjects: list[Subject], port: int, opens_browser: bool) -> None:
    def open_browser() -> None:
        if not webbrowser.open(server.address):
            terminal.warning("no browser could be started; open the address in one")

    with ViewServer(subjects, port) as server, suppress(KeyboardInterrupt):
        terminal.show(server.address)
        terminal.show("Press Ctrl-C to stop.", err=True)
        if opens_browser:  # some browsers' commands return only when they are closed
            threading.Thread(target=open_browser, daemon=True).start()
        server.serve_forever()
