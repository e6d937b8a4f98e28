"""Reading and writing the picture files that people convert to and from JPEG XT."""

import inspect
from dataclasses import replace
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from .._image import originals
from .._support.files import Source, Target, read_source, write_target
from .._support.notices import argument, note
from .._support.signatures import shows
from ..encoder.options import EncodeOptions, Options, XTOptions
from ..limits import MAX_PIXELS
from .capacity import fit, halved
from .picture import Array, Picture
from .requests import Reading, RowOrder, Window, Writing
from .table import FORMATS, Format, identify, output_format, target_name

if TYPE_CHECKING:
    from typing_extensions import Unpack


__all__ = [
    "FORMATS",
    "ConvertOptions",
    "Format",
    "Picture",
    "convert",
    "identify",
    "output_format",
    "read",
    "write",
]


def read(
    source: Source,
    *,
    keep_samples: bool = False,
    drop_alpha: bool = False,
    exposure: float = 0,
    half: bool = False,
    used_bits: int | None = None,
    part: int | str | None = None,
    layer: str | None = None,
    window: Window = "display",
    pfm_rows: RowOrder = "bottom-first",
    max_pixels: int | None = MAX_PIXELS,
    threads: int | None = None,
) -> Picture:
    """Read a picture from a path, bytes or a binary stream, recognising it by its content.

    An `XTWarning` states each conversion and omission. Bad input raises `DecodeError`.

    Args:
        keep_samples: For lossless coding: convert no primaries and undo no exposure.
        drop_alpha: Leave out alpha, without touching the colours.
        exposure: Brighten float samples by this many stops.
        half: Round float32 samples to half floats, which lossless JPEG XT can hold.
        used_bits: The depth, 9 to 16, of samples that a 16-bit file holds unscaled.
        part: The index or name of an OpenEXR part; by default the first with colour.
        layer: The name of an OpenEXR layer, or of one channel to read as grey.
        window: Which OpenEXR window to return, "display" or "data".
        pfm_rows: The order of a PFM file's rows, "bottom-first" or "top-first".
        max_pixels: Refuse a larger image before decoding it; None lifts the limit.
        threads: The most threads for decoding JPEG XT.
    """
    _check_choice("window", window, Window)
    _check_choice("pfm_rows", pfm_rows, RowOrder)
    if not -100 <= exposure <= 100:
        raise ValueError(f"exposure must be from -100 to 100 stops, not {exposure!r}")
    if exposure and keep_samples:
        raise ValueError("exposure changes the samples, so it cannot go with lossless coding")
    data = read_source(source)
    job = Reading(data, keep_samples, part, layer, window, pfm_rows, max_pixels, threads)
    with np.errstate(all="ignore"):  # NaN and infinity are samples like any other
        entry = identify(data)
        picture = entry.read(job)
        chosen = {"part": part, "layer": layer, "window": None if window == "display" else window}
        job.notices.extend(_idle(entry, chosen | {"pfm_rows": _unusual_rows(pfm_rows)}, "input"))
        if exposure:
            picture = picture.exposed(exposure)
        if half:
            picture = halved(picture, job)
    if used_bits is not None:
        picture = replace(picture, bits=used_bits)
    if drop_alpha:
        picture = picture.without_alpha()
    _announce(job.notices)
    return replace(picture, pixels=np.require(picture.pixels, requirements=["C", "W", "A"]))


@shows(XTOptions, Options)
def write(
    target: Target,
    picture: Picture | Array,
    *,
    format: str | None = None,
    bits: int | None = None,
    quality: int | None = None,
    pfm_rows: RowOrder = "bottom-first",
    threads: int | None = None,
    **encoder_options: "Unpack[XTOptions]",
) -> None:
    """Write a picture or an array to a binary stream, or replace the file at a path atomically.

    An `XTWarning` states each change that the format makes necessary.

    Args:
        format: The name of one of `FORMATS`; by default the target's extension decides.
        bits: Write integers of this depth; by default the nearest that the format can hold.
        quality: 1 to 100; by default the encoder's own for JPEG XT, 95 for Ultra HDR and JPEG.
        pfm_rows: The order of a PFM file's rows, "bottom-first" or "top-first".
        threads: The most threads for encoding JPEG XT.
        encoder_options: For JPEG XT, the other options of `xtcore.encode`.
    """
    _check_choice("pfm_rows", pfm_rows, RowOrder)
    if quality is not None and quality not in range(1, 101):
        raise ValueError(f"quality must be a whole number from 1 to 100, not {quality!r}")
    entry = output_format(target, format)
    assert entry.write is not None
    if encoder_options and entry.name != "jxt":
        raise TypeError(f"{entry.title} output has no option {min(encoder_options)}")
    if not isinstance(picture, Picture):
        picture = _as_picture(picture)
    job = Writing(bits, quality and int(quality), pfm_rows, threads, dict(encoder_options))
    job.notices.extend(
        _idle(entry, {"quality": quality, "pfm_rows": _unusual_rows(pfm_rows)}, "output")
    )
    with np.errstate(all="ignore"):
        data = entry.write(fit(picture, entry.capacity, entry.title, job), job)
    _announce(job.notices)  # first, so that a warning made an error leaves the old file
    try:
        write_target(target, data)
    except OSError as error:
        if error.errno and not error.filename:  # a full disk names no file
            error.filename = target_name(target) or None
        raise


class ConvertOptions(EncodeOptions, total=False):
    """The keywords of `convert`: those of `read` and of `write`."""

    format: str | None
    keep_samples: bool
    drop_alpha: bool
    half: bool
    used_bits: int | None
    part: int | str | None
    layer: str | None
    window: Window
    pfm_rows: RowOrder
    max_pixels: int | None


@shows(ConvertOptions, write, read)
def convert(source: Source, target: Target, **options: "Unpack[ConvertOptions]") -> None:
    """`read`, then `write`, with the options of both. Lossless coding implies `keep_samples`.

    `exposure` is that of `read`, which changes the samples.
    """
    for_read, for_write = (inspect.signature(call).parameters for call in (read, write))
    reading: dict[str, Any] = {key: value for key, value in options.items() if key in for_read}
    writing: dict[str, Any] = {
        key: value for key, value in options.items() if key in for_write or key not in reading
    }
    writing.pop("exposure", None)
    is_exact = bool(options.get("lossless")) or options.get("max_error") is not None
    output = output_format(target, options.get("format"))  # a wrong name should cost no decoding
    reading.setdefault("keep_samples", is_exact)
    data = read_source(source)
    if "pfm_rows" in options:  # it has its effect if either file is a PFM
        if "pfm_rows" not in identify(data).options:
            del reading["pfm_rows"]
        elif "pfm_rows" not in output.options:
            del writing["pfm_rows"]
    write(target, read(data, **reading), **writing)


def _as_picture(image: Any) -> Picture:
    if file := originals.file_of(image):
        return read(file.data, max_pixels=None)
    if message := originals.loss(image):
        note(message, stacklevel=3)
    return Picture(image)


def _unusual_rows(pfm_rows: RowOrder) -> str | None:
    return None if pfm_rows == "bottom-first" else pfm_rows


def _idle(entry: Format, chosen: dict[str, object], role: str) -> list[str]:
    """A notice for each of the options that was set, and that this format has no use for."""
    return [
        f"{argument(name, value)} has no effect on {entry.title} {role}"
        for name, value in chosen.items()
        if value is not None and name not in entry.options
    ]


def _check_choice(name: str, value: str, choices: object) -> None:
    if value not in get_args(choices):
        spelled = " or ".join(map(repr, get_args(choices)))
        raise ValueError(f"{name} must be {spelled}, not {value!r}")


def _announce(notices: list[str]) -> None:
    for notice in notices:
        note(notice, stacklevel=3)
