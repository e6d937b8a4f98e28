"""What the commands say about a file: as a record for JSON, and as lines for people."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from .. import formats
from .._codec.container.metadata import TITLES
from .._codec.gainmap.files import GainMap
from .._file.xtfile import XTFile
from .._support.messages import collected
from ..formats.fitting.metadata import ALL_METADATA, TEXT
from ..formats.jobs import Reading
from ..formats.photograph import Photograph
from ..formats.reading import developed
from .terminal import counted

_LONGEST_COMMENT = 200


def picture_report(picture: formats.Picture) -> dict[str, Any]:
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


def jpeg_report(file: XTFile) -> dict[str, Any]:
    """Of what the headers say."""
    info = file.info
    plain = "width height channels bits is_xt profile process lossless alpha alpha_bits matte dpi"
    plain += " nits display_referred scale_stops earlier_versions has_hidden_regions"
    return {name: getattr(info, name) for name in plain.split()} | {
        "dtype": info.dtype.name,
        "colour_space": info.colour_space and info.colour_space.name,
        "comment": info.comment.decode(errors="backslashreplace") if info.comment else None,
        "metadata": _metadata_sizes(info),
        "overviews": file.overviews,
    }


def gain_map_report(found: GainMap) -> dict[str, Any]:
    sizes = {name: getattr(found, name) for name in ("width", "height", "channels", "headroom")}
    return sizes | asdict(found.gains)


def developed_with_report(
    stored: formats.Picture | Photograph, job: Reading
) -> tuple[formats.Picture, dict[str, Any]]:
    """The image of what `unpacked` has given, and its report with that of any gain map."""
    if not isinstance(stored, Photograph):
        picture = developed(stored, job)
        return picture, picture_report(picture) | {"gain_map": None}
    with collected():  # that the map was applied, which the report says
        picture = developed(stored, job)
    found = GainMap(stored.gains, *stored.gain_map.size, stored.gain_map.channels, b"")
    return picture, picture_report(picture) | {"gain_map": gain_map_report(found)}


def _metadata_sizes(owner: object) -> dict[str, int]:
    return {
        key: len(value)
        for key in ALL_METADATA
        if key not in TEXT and (value := getattr(owner, key))
    }


def summary(report: dict[str, Any], title: str) -> Iterator[tuple[str, str]]:
    width, height = report["width"], report["height"]
    kind = "floats" if report["dtype"].startswith("float") else "integers"
    kind = "signed integers" if report["dtype"] == "int16" else kind
    if title == "JPEG XT":
        title = f"{title}, {report['process']}" if report["is_xt"] else report["process"]
    yield "format", title
    is_data = report["colour_space"] == "data"
    if is_data:
        channels = counted(report["channels"], "channel").strip()
    else:
        channels = "RGB" if report["channels"] > 2 else "grey"
    yield "image", f"{width} x {height}, {channels}"
    if kind == "floats" and report["display_referred"]:
        kind += ", display-referred"
    yield "samples", f"{report['bits']}-bit {kind}"
    if stops := report.get("scale_stops"):
        yield "scale", f"stored {stops} stops darker, which other decoders do not undo"
    if report["colour_space"]:
        yield "colour space", report["colour_space"]
    if report["alpha"] and not is_data:
        depth = f", {report['alpha_bits']} bits" if "alpha_bits" in report else ""
        matte = "".join(f" {value:g}" for value in report.get("matte") or ())
        yield "alpha", report["alpha"] + matte + depth
    yield "size", size_text(report["bytes"], width * height)
    if count := report.get("earlier_versions"):
        yield "history", f"{counted(count, 'earlier version').strip()}, which anyone can open"
    if report.get("has_hidden_regions"):
        yield "hidden", "regions that a key reveals"
    if factors := report.get("overviews"):
        yield "overviews", ", ".join(f"1/{factor}" for factor in factors)
    if found := report["gain_map"]:
        colour = "RGB" if found["channels"] > 1 else "grey"
        size = f"{found['width']} x {found['height']}, {colour}"
        size += f", {found['bytes']:,} bytes" if "bytes" in found else ""
        yield "gain map", f"{found['kind']}, {size}"
        gains = f"{min(found['lowest']):.2f} to {max(found['highest']):.2f} stops"
        yield "gains", f"{gains}, in full at a headroom of {found['headroom']:.2f}"
    for key, size in report["metadata"].items():
        yield TITLES[key], f"{size:,} bytes"
    if nits := report.get("nits"):
        yield "a sample of 1", f"{nits:g} cd/m²"
    if dpi := report.get("dpi"):
        yield "dpi", f"{dpi[0]:g} x {dpi[1]:g}"
    if comment := report.get("comment"):
        yield "comment", comment[:_LONGEST_COMMENT] + "..." * (len(comment) > _LONGEST_COMMENT)


def size_text(size: int, pixels: int) -> str:
    return f"{size:,} bytes, {8 * size / pixels:.2f} bits per pixel"
