"""`jxt info`."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import asdict
from typing import Any

import click

from ... import batch, formats
from ..._support.files import read_source
from ..._support.messages import collected, warn
from ...codestream.segments import JPEG_SIGNATURE
from ...container.boxes import Box
from ...errors import DecodeError
from ...formats.fitting.metadata import ALL_METADATA, TEXT
from ...gainmap import files
from ...xtfile import XTFile
from .. import flags, paths, terminal
from ..terminal import counted

_LONGEST_COMMENT = 200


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
                _describe(name, as_json, max_pixels)
        except click.exceptions.Exit:
            failed = True
    if failed:
        raise click.exceptions.Exit(1)


def _describe(name: str, as_json: bool, max_pixels: int | None) -> None:
    data = read_source(paths.source(name))
    entry = formats.identify(data)
    report: dict[str, Any] = {"file": name, "format": entry.name, "bytes": len(data)}
    try:
        report |= _jpeg_report(_verified(data)) if entry.name in ("jxt", "jpeg") else {}
    except DecodeError:
        if entry.name == "jxt":
            raise
    if "width" not in report:  # another format, or a JPEG that only Pillow reads
        with collected() if entry.name == "ultrahdr" else nullcontext():  # nothing is converted
            picture = formats.read(data, colour_space=formats.SOURCE, max_pixels=max_pixels)
        report |= _picture_report(picture)
    report["gain_map"] = _gain_map_report(data) if data.startswith(JPEG_SIGNATURE) else None
    if as_json:
        terminal.show_json(report)
        return
    terminal.show(name)
    terminal.show_table(_summary(report, entry.title))
    if layers := report.get("layers"):
        terminal.show("Layers")
        terminal.show_table(
            (layer["name"], counted(layer["bits"], "bit"), counted(layer["bytes"], "byte"))
            for layer in layers
        )
    if boxes := report.get("boxes"):
        terminal.show("Boxes")
        terminal.show_table(_box_rows(boxes))


def _verified(data: bytes) -> XTFile:
    file = XTFile(data, max_pixels=None)
    file.verify()
    return file


def _picture_report(picture: formats.Picture) -> dict[str, Any]:
    return {
        "width": picture.pixels.shape[1],
        "height": picture.pixels.shape[0],
        "channels": picture.channels,
        "dtype": picture.pixels.dtype.name,
        "bits": picture.bits or 8 * picture.pixels.itemsize,
        "alpha": picture.alpha,
        "display_referred": picture.display_referred,
        "colour_space": picture.colour_space and picture.colour_space.name,
        "metadata": _metadata_sizes(picture),
        "dpi": picture.dpi,
        "comment": picture.comment and picture.comment.decode(errors="backslashreplace"),
    }


def _jpeg_report(file: XTFile) -> dict[str, Any]:
    info = file.info
    plain = "width height channels bits is_xt profile process lossless alpha alpha_bits matte dpi"
    plain += " nits display_referred"
    return {name: getattr(info, name) for name in plain.split()} | {
        "dtype": info.dtype.name,
        "colour_space": info.colour_space and info.colour_space.name,
        "comment": info.comment.decode(errors="backslashreplace") if info.comment else None,
        "metadata": _metadata_sizes(info),
        "layers": [
            {"name": name, "bits": file.layer_bits(name), "bytes": size}
            for name, size in file.layer_sizes.items()
        ],
        "boxes": _box_tree(file.boxes),
    }


def _gain_map_report(data: bytes) -> dict[str, Any] | None:
    try:
        found = files.find(data)
    except DecodeError as error:  # the layers do not need it
        warn(str(error))
        return None
    if found is None:
        return None
    sizes = {name: getattr(found, name) for name in ("width", "height", "channels", "headroom")}
    return sizes | {"bytes": len(found.jpeg)} | asdict(found.gains)


def _metadata_sizes(owner: object) -> dict[str, int]:
    return {
        key: len(value)
        for key in ALL_METADATA
        if key not in TEXT and (value := getattr(owner, key))
    }


def _box_tree(boxes: Sequence[Box]) -> list[dict[str, Any]]:
    return [
        {"type": b.type, "instance": b.instance, "bytes": b.size, "children": _box_tree(b.children)}
        for b in boxes
    ]


def _box_rows(boxes: list[dict[str, Any]], indent: str = "") -> Iterator[tuple[str, str]]:
    for box in boxes:
        yield indent + box["type"], counted(box["bytes"], "byte")
        yield from _box_rows(box["children"], indent + "  ")


def _summary(report: dict[str, Any], title: str) -> Iterator[tuple[str, str]]:
    width, height = report["width"], report["height"]
    kind = "floats" if report["dtype"].startswith("float") else "integers"
    if title == "JPEG XT":
        title = f"{title}, {report['process']}" if report["is_xt"] else report["process"]
    yield "format", title
    yield "image", f"{width} x {height}, {'RGB' if report['channels'] > 2 else 'grey'}"
    if kind == "floats" and report["display_referred"]:
        kind += ", display-referred"
    yield "samples", f"{report['bits']}-bit {kind}"
    if report["colour_space"]:
        yield "colour space", report["colour_space"]
    if report["alpha"]:
        depth = f", {report['alpha_bits']} bits" if "alpha_bits" in report else ""
        matte = "".join(f" {value:g}" for value in report.get("matte") or ())
        yield "alpha", report["alpha"] + matte + depth
    yield "size", size_text(report["bytes"], width * height)
    if found := report["gain_map"]:
        colour = "RGB" if found["channels"] > 1 else "grey"
        size = f"{found['width']} x {found['height']}, {colour}, {found['bytes']:,} bytes"
        yield "gain map", f"{found['kind']}, {size}"
        gains = f"{min(found['lowest']):.2f} to {max(found['highest']):.2f} stops"
        yield "gains", f"{gains}, in full at a headroom of {found['headroom']:.2f}"
    for key, size in report["metadata"].items():
        yield ALL_METADATA[key], f"{size:,} bytes"
    if nits := report.get("nits"):
        yield "a sample of 1", f"{nits:g} cd/m²"
    if dpi := report.get("dpi"):
        yield "dpi", f"{dpi[0]:g} x {dpi[1]:g}"
    if comment := report.get("comment"):
        yield "comment", comment[:_LONGEST_COMMENT] + "..." * (len(comment) > _LONGEST_COMMENT)


def size_text(size: int, pixels: int) -> str:
    return f"{size:,} bytes, {8 * size / pixels:.2f} bits per pixel"
