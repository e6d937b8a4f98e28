"""File arguments: `-` is a standard stream, and nothing is overwritten without --force."""

import errno
import os
import sys
from collections.abc import Iterable
from contextlib import ExitStack

import click

from .._codec.codestream.sniff import has_extension, has_jpeg_name
from .._support.files import Readable, Target, replacing, write_target
from .._support.new_paths import NewPath

STREAM = "-"


def source(name: str) -> Readable:
    if name != STREAM:
        return name
    if sys.stdin.isatty():
        raise click.UsageError("'-' reads a file from standard input, which is a terminal")
    return sys.stdin.buffer


def target(name: str, force: bool) -> Target:
    if name == STREAM:
        if sys.stdout.isatty():
            raise click.UsageError("'-' writes a file to standard output, which is a terminal")
        return sys.stdout.buffer
    if force:
        return name
    if os.path.isfile(name):
        raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), name)
    return NewPath(name)


def write_all(outputs: Iterable[tuple[str, bytes]], force: bool) -> None:
    """Write several files, of which none takes its place until all are complete."""
    outputs = list(outputs)
    if len({os.path.realpath(name) for name, _ in outputs}) < len(outputs):
        raise click.UsageError("two outputs have the same name")
    checked = [(target(name, force), data) for name, data in outputs]
    with ExitStack() as stack:
        for place, data in checked:
            if isinstance(place, str | os.PathLike):
                place = stack.enter_context(replacing(place))
            write_target(place, data)
            place.flush()


def jpeg_target(name: str, force: bool) -> Target:
    """For a command that writes JPEG files only."""
    if not (name == STREAM or has_jpeg_name(name) or has_extension(name, ".jxt")):
        raise click.UsageError("OUT must be named .jpg or .jxt")
    return target(name, force)
