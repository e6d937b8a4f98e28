"""`jxt info`."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from typing import Any

import click

from ... import batch, formats
from ..._codec.codestream.segments import JPEG_SIGNATURE
from ..._codec.container.boxes import Box
from ..._codec.container.private_parts import HIDDEN, private_parts
from ..._codec.gainmap import files
from ..._file.xtfile import XTFile, verify_image
from ..._support.caching import one_job
from ..._support.files import read_source
from ..._support.messages import collected, warn
from ...errors import DecodeError
from ...formats.jobs import Reading
from ...formats.reading import unpacked
from .. import flags, paths, terminal
from ..reports import developed_with_report, gain_map_report, jpeg_report, summary
from ..terminal import counted


@click.command(cls=flags.Command)
@click.argument("inputs", metavar="FILE...", nargs=-1, required=True)
@flags.as_json
@flags.max_pixels
def info(inputs: tuple[str, ...], as_json: bool, max_pixels: int | None) -> None:
    """Show the profile, depth, metadata, layers and boxes of JPEG XT files, without decoding them.

    Other pictures show their format, size and depth. FILE may be a folder, a quoted pattern or '-'.
    With --json there is one line for each file.

    \b
      jxt info photo.jxt
      jxt info --json encoded/
    """
    failed = False
    for number, name in enumerate(map(str, batch.find(inputs))):
        if number and not as_json:
            terminal.show()
        try:
            with terminal.reporting(name):
                report, title = _described(name, max_pixels)
        except click.exceptions.Exit:
            failed = True
            continue
        if as_json:
            terminal.show_json(report)
        else:
            _show(report, title)
    if failed:
        raise click.exceptions.Exit(1)


def _described(name: str, max_pixels: int | None) -> tuple[dict[str, Any], str]:
    """The report, and the title of the file's format."""
    data = read_source(paths.source(name))
    entry = formats.identify(data)
    report: dict[str, Any] = {"file": name, "format": entry.name, "bytes": len(data)}
    try:
        report |= _verified_report(data) if entry.name in ("jxt", "jpeg") else {}
    except DecodeError:
        if entry.name == "jxt":
            raise
    if "width" not in report:  # another format, or a JPEG that only Pillow reads
        with collected() if entry.name == "ultrahdr" else nullcontext():  # nothing is converted
            report |= _decoded_report(data, entry, max_pixels)
    if data.startswith(JPEG_SIGNATURE):
        report.setdefault("has_hidden_regions", HIDDEN in private_parts(data))
        report["gain_map"] = _gain_map(data)
    return report, entry.title


@one_job
def _decoded_report(data: bytes, entry: formats.Format, max_pixels: int | None) -> dict[str, Any]:
    job = Reading(data, colour_space=formats.SOURCE, max_pixels=max_pixels)
    return developed_with_report(unpacked(job, entry), job)[1]


def _show(report: dict[str, Any], title: str) -> None:
    terminal.show(report["file"])
    terminal.show_table(summary(report, title))
    if layers := report.get("layers"):
        terminal.show("Layers")
        terminal.show_table(
            (layer["name"], counted(layer["bits"], "bit"), counted(layer["bytes"], "byte"))
            for layer in layers
        )
    if boxes := report.get("boxes"):
        terminal.show("Boxes")
        terminal.show_table(_box_rows(boxes))


def _verified_report(data: bytes) -> dict[str, Any]:
    file = XTFile(data, max_pixels=None)
    verify_image(file)
    layers = [
        {"name": name, "bits": file.layer_bits(name), "bytes": size}
        for name, size in file.layer_sizes.items()
    ]
    return jpeg_report(file) | {"layers": layers, "boxes": _box_tree(file.boxes)}


def _gain_map(data: bytes) -> dict[str, Any] | None:
    try:
        found = files.find(data)
    except DecodeError as error:  # the layers do not need it
        warn(str(error))
        return None
    if found is None and files.is_announced(data):
        warn("another program has removed the gain map, so this is an SDR photograph")
    return gain_map_report(found) | {"bytes": len(found.jpeg)} if found else None


def _box_tree(boxes: Sequence[Box]) -> list[dict[str, Any]]:
    return [
        {"type": b.type, "instance": b.instance, "bytes": b.size, "children": _box_tree(b.children)}
        for b in boxes
    ]


def _box_rows(boxes: list[dict[str, Any]], indent: str = "") -> Iterator[tuple[str, str]]:
    for box in boxes:
        yield indent + box["type"], counted(box["bytes"], "byte")
        yield from _box_rows(box["children"], indent + "  ")
