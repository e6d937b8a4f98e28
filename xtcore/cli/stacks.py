"""A TIFF stack as a file for each of its pages."""

import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .. import formats
from .._support.files import Readable, Target
from ..batch import Task
from ..formats.common.libraries import decoding, held_log
from ..formats.converting import convert_page
from ..formats.tiff import pages
from . import terminal

_MOST_PAGES = 2**20
_LEAST_DIGITS = 4
_SIGNATURE_BYTES = 4


def split(pairs: list[tuple[Path, Path]]) -> list[Task]:
    """The pairs, with a task for each page of a stack: stack_0000.jxt, stack_0001.jxt and so on."""
    tasks: list[Task] = []
    for source, target in pairs:
        places = _places(source)
        if len(places) < 2:
            tasks.append((source, target))
            continue
        digits = max(len(str(len(places) - 1)), _LEAST_DIGITS)
        suffix = ".uhdr.jpg" if target.name.endswith(".uhdr.jpg") else target.suffix
        stem = target.name.removesuffix(suffix)
        for number, place in enumerate(places):
            name = f"{stem}_{number:0{digits}}{suffix}"
            tasks.append((source, target.with_name(name), {"place": place}))
    _check_targets(tasks)
    return tasks


def convert(
    source: Readable, target: Target, place: pages.Place | None = None, **options: Any
) -> None:
    """`formats.convert`, or its like for the page of such a task."""
    if place is None:
        formats.convert(source, target, **options)
        return
    assert isinstance(source, Path)
    with _mapped(source) as stack:
        convert_page(stack, place, target, options)


@contextmanager
def _mapped(path: Path) -> Iterator[mmap.mmap]:
    """A stack may have gigabytes, and each task needs only one of its pages."""
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as stack:
        yield stack


def _places(path: Path) -> list[pages.Place]:
    """Empty for any other file. Converting it then names what is wrong with it, if anything is."""
    if not path.is_file():
        return []
    try:
        with _mapped(path) as stack:
            if not formats.output_format("", "tiff").recognises(stack[:_SIGNATURE_BYTES]):
                return []
            with decoding("TIFF"), held_log("tifffile") as complaints, pages.opened(stack) as file:
                found = pages.listed(file, _MOST_PAGES)
                places = pages.places_of(file, found.pages, _MOST_PAGES)
    except (OSError, ValueError):
        return []
    if len(places) > 1 and (complaints or found.has_masks):
        fault = "is irregular, so pages may be missing" if complaints else "has transparency masks"
        terminal.warning(f"the TIFF stack {fault}; only the images found are converted", path)
    return places


def _check_targets(tasks: list[Task]) -> None:
    sources: dict[str, Any] = {}
    for source, target, *_ in tasks:
        first = sources.setdefault(str(target), source)
        if first != source:
            raise ValueError(f"{first} and {source} would both be written to {target}")
