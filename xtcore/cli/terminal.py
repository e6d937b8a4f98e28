"""All that the command prints. Text from files and their names is made harmless here."""

import json
import math
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from .._support.messages import collected, reason
from . import process


def harmless(text: str) -> str:
    """One line with no control characters, so that it cannot steer a terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def show(line: str = "", *, err: bool = False) -> None:
    encoding = getattr(sys.stderr if err else sys.stdout, "encoding", None) or "ascii"
    click.echo(harmless(line).encode(encoding, "backslashreplace").decode(encoding), err=err)


def counted(number: int, unit: str) -> str:
    """For a column of a table: the singular has a space in place of its s."""
    return f"{number:,} {unit}{' ' if number == 1 else 's'}"


def show_table(rows: Iterable[Sequence[str]], indent: str = "  ") -> None:
    """Rows of equal length. Columns of counts are aligned to the right."""
    columns = []
    for column in zip(*rows, strict=True):
        cells = [harmless(cell) for cell in column]
        is_counts = all(re.fullmatch(r"[\d,]+ \w+ ?", cell) for cell in cells)
        align = str.rjust if is_counts else str.ljust
        width = max(map(len, cells))
        columns.append([align(cell, width) for cell in cells])
    for row in zip(*columns, strict=True):
        show((indent + "  ".join(row)).rstrip())


def show_json(report: dict[str, Any]) -> None:
    """One line of ASCII. JSON has no infinity or NaN, so they become null."""

    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [finite(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    click.echo(json.dumps(finite(report)))


def error(message: str, file: object = None) -> None:
    _report("error", message, file)


def explained(failure: BaseException, file: object = None) -> str:
    if isinstance(failure, FileExistsError) and os.path.isfile(failure.filename or ""):
        return f"{failure.filename} exists; --force replaces it"
    return reason(failure, file)


def warning(message: str, file: object = None) -> None:
    _report("note", message, file)


@contextmanager
def reporting(file: object, quiet: bool = False) -> Iterator[None]:
    """Work on one file. A failure ends the command with its one line; a success shows warnings."""
    try:
        with collected() as messages, process.orderly_libraries():
            yield
    except (click.ClickException, BrokenPipeError):
        raise
    except Exception as failure:
        error(explained(failure, file), file)
        raise click.exceptions.Exit(1) from None
    for message in () if quiet else messages:
        warning(message, file)


class Progress:
    """A bar on standard error, if that is a terminal."""

    def __init__(self, total: int, quiet: bool, shows_count: bool = True) -> None:
        self._bar: Any = None
        if sys.stderr.isatty() and not quiet:
            self._bar = click.progressbar(length=total, file=sys.stderr, show_pos=shows_count)

    def __enter__(self) -> "Progress":
        if self._bar is not None:
            self._bar.__enter__()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.__exit__(*exception)

    def advance(self, steps: int = 1) -> None:
        if self._bar is not None:
            self._bar.update(steps)

    def clear(self) -> None:
        """Before a line of text, which then takes the bar's place."""
        if self._bar is not None:
            click.echo("\r\x1b[K", nl=False, err=True)


def _report(kind: str, message: str, file: object) -> None:
    subject = "" if file is None else f"{'standard input' if file == '-' else file}: "
    show(f"jxt: {kind}: {subject}{message}", err=True)
