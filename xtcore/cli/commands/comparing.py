"""`jxt compare`."""

import inspect
import os
from collections.abc import Iterator
from typing import Any, NamedTuple

import click
import numpy as np

from ... import formats, metrics, sheets, tonemap
from ..._file.xtfile import XTFile
from ..._image.signs import is_signed
from ..._support.bands import for_each_band
from ..._support.files import read_source
from ..._support.messages import collected, warn
from ...formats import Picture
from ...formats.fitting.capabilities import Capabilities, as_rgb, fit
from ...formats.jobs import Writing
from ...tonemap.samples import Ldr
from .. import flags, paths, terminal
from ..reports import size_text


class Measures(NamedTuple):
    """The names of the metrics that suit a kind of comparison."""

    usual: tuple[str, ...]
    others: tuple[str, ...]


_OF_LIGHT = ("pu21_ssim", "hdr_vdp2", "snr", "rmae", "mse_tm")
FLOATS = Measures(("pu21_psnr",), _OF_LIGHT)
INTEGERS = Measures(("psnr",), ("ssim", "fsim", "fsimc", "pu21_psnr", *_OF_LIGHT))
RENDERING = Measures(
    ("tmqi", "tmqi2"),
    (
        "tmqi_fidelity",
        "tmqi_naturalness",
        "structural_fidelity",
        "naturalness",
        "delta_c",
        "delta_h",
    ),
)
SCORES = sorted(
    {name for kind in (FLOATS, INTEGERS, RENDERING) for name in kind.usual + kind.others}
)
_DECIBELS = ("psnr", "pu21_psnr", "snr")
_report = flags.under("The report")


def _spelled(names: tuple[str, ...] | list[str]) -> list[str]:
    return [name.replace("_", "-") for name in names]


def _metric_list() -> str:
    kinds = {"floats": FLOATS, "integers": INTEGERS, "an 8-bit rendering of floats": RENDERING}
    return "\n\n".join(
        f"For {kind}: {', '.join(_spelled(usual))} by default; {', '.join(_spelled(others))}."
        for kind, (usual, others) in kinds.items()
    )


@click.command(cls=flags.Command, epilog=_metric_list())
@click.argument("source")
@click.argument("file")
@_report(
    "-m",
    "--metric",
    "names",
    type=click.Choice([*_spelled(SCORES), "all"]),
    multiple=True,
    metavar="NAME",
    help="A metric from the lists below, or 'all'. May be repeated.",
)
@_report("--base", is_flag=True, help="Judge the base picture, which plain JPEG viewers show.")
@_report(
    "--sheet", metavar="PICTURE", help="Save both images, at several exposures, and the error."
)
@_report(
    "--map",
    "map_picture",
    metavar="PICTURE",
    help="Save HDR-VDP-2's map of where a viewer is likely to see a difference.",
)
@_report(
    "--nits",
    type=click.FloatRange(0, min_open=True),
    metavar="N",
    help="For HDR-VDP-2 and PU21: the cd/m² of a sample of 1. By default the bright end is 1,000.",
)
@_report(
    "--pixels-per-degree",
    type=click.FloatRange(1, 1000),
    metavar="N",
    help="For HDR-VDP-2: how far away the viewer is. [default: 60]",
)
@flags.used_bits
@flags.reading()
@flags.as_json
@flags.force
def compare(
    source: str,
    file: str,
    names: tuple[str, ...],
    base: bool,
    sheet: str | None,
    map_picture: str | None,
    nits: float | None,
    pixels_per_degree: float | None,
    as_json: bool,
    force: bool,
    **options: Any,
) -> None:
    """Measure the size and the quality of FILE against the SOURCE that it was made from.

    Both may be in any format that encode reads. The reading options apply to SOURCE: give those
    that you encoded it with.

    \b
      jxt compare photo.exr photo.jxt
      jxt compare photo.exr photo.jxt --metric all --sheet sheet.png
      jxt compare photo.exr photo.jxt --metric hdr-vdp2 --map visible.png
      jxt compare photo.exr photo.jxt --base
    """
    for flag, name in ("--sheet", sheet), ("--map", map_picture):
        if name == paths.STREAM:
            raise click.UsageError(f"{flag} needs a file: the report goes to standard output")
        if name is not None:
            formats.output_format(paths.target(name, force))
    reading = flags.reading_options(options)
    with terminal.reporting(file):
        data = read_source(paths.source(file))
        test, is_exact = _read_file(data, base, reading)
    with terminal.reporting(source):
        source_data = read_source(paths.source(source))
        if formats.identify(data).name == "pfm" != formats.identify(source_data).name:
            reading.pop("pfm_rows", None)  # it was meant for the other file
        if test.kind.is_data:
            reading["source_space"] = test.colour_space
        original = formats.read(source_data, keep_samples=is_exact, **reading)
    with terminal.reporting(file):
        if original.pixels.shape[:2] != test.pixels.shape[:2]:
            sizes = ("{1} x {0}".format(*picture.pixels.shape) for picture in (test, original))
            raise ValueError("it has {} pixels, but the source has {}".format(*sizes))
        is_rendering = original.bits is None and test.bits == 8
        if not is_rendering:
            test = _like(test, original)
        height, width = original.pixels.shape[:2]
        report = {
            "source": source,
            "file": file,
            "width": width,
            "height": height,
            "source_bytes": len(source_data),
            "bytes": len(data),
            "bits_per_pixel": 8 * len(data) / (width * height),
        }
        if not is_rendering:
            report |= _differences(original, test)
        kind = RENDERING if is_rendering else INTEGERS if original.bits else FLOATS
        viewing = flags.given(
            {"bits": original.bits, "scale": nits, "pixels_per_degree": pixels_per_degree}
        )
        report["metrics"] = dict(_scores(original, test, kind, names, viewing))
        maps = []
        if map_picture is not None:
            if is_rendering:
                raise ValueError("--map compares light, and this is an 8-bit rendering of it")
            maps.append(_visibility(original, test, viewing))
            formats.write(paths.target(map_picture, force), maps[0].picture)
        if sheet is not None:
            picture = _sheet(original, test, report, is_rendering, maps)
            formats.write(paths.target(sheet, force), picture)
    if as_json:
        terminal.show_json(report)
    else:
        terminal.show_table(_lines(report), "")


def _read_file(data: bytes, base: bool, reading: flags.Values) -> tuple[Picture, bool]:
    """The picture, and whether it was coded from the source's samples as they are stored."""
    entry = formats.identify(data)
    shared = {"max_pixels": reading["max_pixels"]}
    if "pfm_rows" in reading and "pfm_rows" in entry.options:
        shared["pfm_rows"] = reading["pfm_rows"]
    if not base and entry.name != "jxt":
        return formats.read(data, **shared), False
    opened = XTFile(data, max_pixels=reading["max_pixels"])
    if base:
        return Picture(opened.base()), False
    is_exact = opened.info.is_exact
    picture = formats.read(data, keep_samples=is_exact, colour_space=formats.SOURCE, **shared)
    return picture, is_exact


def _like(test: Picture, original: Picture) -> Picture:
    """The test picture with the original's depth and kind of alpha."""
    if bool(test.alpha) != bool(original.alpha):
        warn("only one of the two has alpha, which is ignored")
        test = test.without_alpha()
    depths = (original.bits,) if original.bits else ()
    # Integers are never multiplied by alpha: they are not linear.
    alphas: Any = ("straight",) * bool(original.bits) + (original.alpha or "straight",)
    # A source that states no colour space was encoded in the one that the file states.
    job = Writing(bits=original.bits, colour_space=original.colour_space)
    bare = Picture(test.pixels, test.bits, test.alpha, colour_space=test.colour_space)
    like_source = Capabilities(
        not depths, depths, alphas, states_space=True, signed=is_signed(original.pixels)
    )
    with collected() as changes:
        fitted = fit(bare, like_source, "the source", job)
    for change in changes:
        warn(f"for the comparison, {change}")
    return fitted


def _colours(original: Picture, test: Picture) -> tuple[Any, Any]:
    first, second = original.without_alpha().pixels, test.without_alpha().pixels
    return (first, second) if first.ndim == second.ndim else (as_rgb(first), as_rgb(second))


def _differences(original: Picture, test: Picture) -> dict[str, Any]:
    pairs = {"largest_error": _colours(original, test)}
    if original.alpha and test.alpha:
        pairs["largest_alpha_error"] = original.pixels[..., -1], test.pixels[..., -1]
    errors = {name: _largest_error(*pair) for name, pair in pairs.items()}
    return {"identical": not any(errors.values())} | errors


def _largest_error(first: Any, second: Any) -> float:
    """Infinite where a NaN or an infinity was lost."""

    def in_band(rows: slice) -> float:
        one, other = (pixels[rows].astype(np.float64) for pixels in (first, second))
        errors = np.abs(one - other)
        if np.isnan(largest := errors.max()):
            is_same = (one == other) | (np.isnan(one) & np.isnan(other))
            largest = np.where(is_same, 0, np.where(np.isnan(errors), np.inf, errors)).max()
        return float(largest)

    return max(for_each_band(first.shape, in_band, None))


def _scores(
    original: Picture, test: Picture, kind: Measures, asked: tuple[str, ...], viewing: flags.Values
) -> Iterator[tuple[str, float]]:
    suitable = kind.usual + kind.others
    names = [name.replace("-", "_") for name in asked if name != "all"]
    if unsuited := set(names) - set(suitable):
        choices = ", ".join(_spelled(suitable))
        raise ValueError(f"{_spelled([min(unsuited)])[0]} does not suit these images; {choices} do")
    images = _colours(original, test)
    for name in suitable if "all" in asked else names or kind.usual:
        metric = getattr(metrics, name)
        takes = inspect.signature(metric).parameters
        own = {key: value for key, value in viewing.items() if key in takes}
        try:
            yield name, metric(images[1]) if len(takes) == 1 else metric(*images, **own)
        except (ValueError, TypeError) as error:  # too small for its window, or too deep
            if name in names:
                raise
            warn(f"no {_spelled([name])[0]}: {error}")


def _lines(report: dict[str, Any]) -> Iterator[tuple[str, str]]:
    pixels = report["width"] * report["height"]
    share = report["bytes"] / report["source_bytes"]
    yield "source", size_text(report["source_bytes"], pixels)
    yield "file", f"{size_text(report['bytes'], pixels)}, {share:.1%} of the source"
    if report.get("identical"):
        yield "samples", "identical"
    else:
        for key in ("largest_error", "largest_alpha_error"):
            if key in report:
                yield key.replace("_", " "), f"{report[key]:.5g}"
    yield from _score_lines(report)


def _score_lines(report: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for name, score in report["metrics"].items():
        yield _spelled([name])[0], f"{score:.2f} dB" if name in _DECIBELS else f"{score:.4g}"


def _shown(image: Any, bits: int | None) -> Ldr:
    if bits and not is_signed(image):
        return sheets.exposures(image, [0], bits=bits)[0].picture
    return tonemap.apply(image, bits=bits)


def _visibility(original: Picture, test: Picture, viewing: flags.Values) -> sheets.Tile:
    images = _colours(original, test)
    probabilities = metrics.hdr_vdp2_map(*images, **viewing)
    return sheets.visibility_map(_shown(images[0], original.bits), probabilities)


def _sheet(
    original: Picture,
    test: Picture,
    report: dict[str, Any],
    is_rendering: bool,
    maps: list[sheets.Tile],
) -> Ldr:
    first, second = _colours(original, test)
    bits = original.bits

    def tile(picture: Ldr, key: str, size: str) -> sheets.Tile:
        name = terminal.harmless(os.path.basename(report[key]))
        return sheets.Tile(picture, f"{key}: {name}", f"{report[size]:,} bytes")

    def bracket(image: Any, whose: str) -> list[sheets.Tile]:
        stops = (-2, 0, 2, 4) if bits else (-6, -3, 0, 3)
        tiles = sheets.exposures(image, stops, metered=first, bits=bits)
        return [each._replace(label=f"{whose}, {each.label}") for each in tiles]

    top = [tile(_shown(first, bits), "source", "source_bytes")]
    top.append(tile(second if is_rendering else _shown(second, bits), "file", "bytes"))
    rows = [top, bracket(first, "source")]
    if not is_rendering:
        top += sheets.error_map(first, second, bits=bits), *maps
        rows.append(bracket(second, "file"))
    scores = [" ".join(line) for line in _score_lines(report)]
    title = ", ".join([f"{report['bits_per_pixel']:.2f} bits per pixel", *scores[:3]])
    return sheets.contact_sheet(rows, title)
