"""`jxt verify`."""

import os
from collections import Counter
from typing import NamedTuple

import click

from ... import batch
from ..._codec.codestream.segments import JPEG_SIGNATURE
from ..._codec.codestream.sniff import JPEG_EXTENSIONS
from ..._codec.container.file import Container
from ..._codec.container.integrity import CHANGED_BASE, Integrity
from ..._codec.gainmap import files
from ..._file.xtfile import XTFile
from ..._support.caching import one_job
from ..._support.files import read_source
from ..._support.messages import collected
from ...errors import DecodeError, UnsupportedError
from ...formats.jpeg import xt
from .. import flags, paths, terminal

INTACT, UNCHECKED, DAMAGED = "intact", "unchecked", "damaged"
_NO_CHECKSUMS = "it has no checksums of its own, so most damage would go unnoticed"
_REWRITTEN = "its layers are intact, but another program has rewritten its base"


class Verdict(NamedTuple):
    status: str
    messages: list[str]


@click.command(cls=flags.Command)
@click.argument("inputs", metavar="FILE...", nargs=-1, required=True)
@flags.as_json
@flags.quiet
def verify(inputs: tuple[str, ...], as_json: bool, quiet: bool) -> None:
    """Check JPEG XT files against their checksums, without decoding them.

    The exit status is 1 if a file is damaged or cannot be read. A file without checksums, such as a
    plain JPEG, counts as unchecked if its structure is sound. FILE may be a folder, a quoted
    pattern or '-'. With --json there is one line for each file.

    \b
      jxt verify master.jxt
      jxt verify archive/
    """
    names = [str(path) for path in batch.find(inputs, {".jxt", *JPEG_EXTENSIONS})]
    counts: Counter[str] = Counter()
    sizes = list(map(_size, names))
    with terminal.Progress(sum(sizes), quiet, shows_count=False) as progress:
        for name, size in zip(names, sizes, strict=True):
            status, messages = _verdict_on(name)
            counts[status] += 1
            if as_json:
                progress.clear()
                terminal.show_json({"file": name, "status": status, "messages": messages})
            elif status == DAMAGED or not quiet:
                report = terminal.error if status == DAMAGED else terminal.warning
                for message in messages:
                    progress.clear()
                    report(message, name)
            progress.advance(size)
    if not (as_json or quiet):
        terminal.show(", ".join(f"{counts[each]} {each}" for each in (INTACT, UNCHECKED, DAMAGED)))
    if counts[DAMAGED]:
        raise click.exceptions.Exit(1)


def _size(name: str) -> int:
    return os.path.getsize(name) if os.path.isfile(name) else 0


def _verdict_on(name: str) -> Verdict:
    try:
        return _verdict(read_source(paths.source(name)))
    except (OSError, MemoryError) as error:
        return Verdict(DAMAGED, [terminal.explained(error, name)])


@one_job
def _verdict(data: bytes) -> Verdict:
    if not data.startswith(JPEG_SIGNATURE):
        raise DecodeError("this is not a JPEG, or its first bytes are damaged")
    try:
        with collected() as messages:
            integrity = _checked(data)
    except UnsupportedError as error:
        if xt.recognises(data):
            raise
        return Verdict(UNCHECKED, [str(error)])  # a JPEG that other programs read
    if integrity.is_rewritten and messages == [CHANGED_BASE]:
        return Verdict(UNCHECKED, [_REWRITTEN])
    if messages:
        return Verdict(DAMAGED, messages)
    return Verdict(INTACT, []) if integrity.listed else Verdict(UNCHECKED, [_NO_CHECKSUMS])


def _checked(data: bytes) -> Integrity:
    container = Container(data)
    container.check_whole()
    integrity = Integrity(container)
    if integrity.listed:  # if they fit, the layers are as they were written, and need no parsing
        integrity.check_image()
        integrity.check_other_parts()
    else:
        XTFile(data, max_pixels=None).verify()
    files.find(data)  # which raises for a gain map that is cut
    return integrity
