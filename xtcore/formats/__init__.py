"""Reading and writing the picture files that people convert to and from JPEG XT."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from .._image import originals
from .._support.files import Source, Target, read_source, write_target
from .._support.notices import argument, note
from .._support.signatures import shows
from ..colour.spaces import DEFAULT, ColourSpace, SpaceLike, as_space
from ..encoder.options import EncodeOptions, Options, XTOptions
from ..gainmap import files
from ..limits import MAX_PIXELS
from ..xtfile import XTFile
from . import ultrahdr
from .capacity import fit, halved
from .colours import as_light, is_plain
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

SOURCE = "source"  # as a colour space: the one that the file has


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
    window: Window | None = None,
    colour_space: SpaceLike | None = None,
    source_space: SpaceLike | None = None,
    headroom: float | None = None,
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
        window: Which OpenEXR window to return, "display" or "data". By default the first, unless
            that would crop samples that are to be kept.
        colour_space: Convert to this space, as floats; "source" keeps the file's. By default
            floats are converted to the primaries of sRGB, and integers stay as they are.
        source_space: What the samples are in, if the file is silent or wrong. They are kept in it.
        headroom: Render a gain map for a display with so many stops above SDR white. By default
            all of it applies, and a JPEG XT file gives its full image instead.
        pfm_rows: The order of a PFM file's rows, "bottom-first" or "top-first".
        max_pixels: Refuse a larger image before decoding it; None lifts the limit.
        threads: The most threads for decoding JPEG XT.
    """
    _check_choice("window", "display" if window is None else window, Window)
    wanted = _target_space(colour_space)
    if wanted and keep_samples:
        raise ValueError("colour_space changes the samples, so it cannot go with keep_samples")
    _check_choice("pfm_rows", pfm_rows, RowOrder)
    if not -100 <= exposure <= 100:
        raise ValueError(f"exposure must be from -100 to 100 stops, not {exposure!r}")
    if exposure and keep_samples:
        raise ValueError("exposure changes the samples, so it cannot go with lossless coding")
    _check_headroom(headroom)
    data = read_source(source)
    job = Reading(data, keep_samples, part, layer, window, pfm_rows, max_pixels, threads, headroom)
    with np.errstate(all="ignore"):  # NaN and infinity are samples like any other
        entry = identify(data)
        if headroom is not None and entry.name == "jxt" and files.has_map(data):
            entry = output_format("", "ultrahdr")
            job.notices.extend(["alpha was left out"] * bool(XTFile(data).info.alpha))
        picture = entry.read(job)
        chosen = {
            "headroom": headroom,
            "part": part,
            "layer": layer,
            "window": None if window == "display" else window,
        }
        job.notices.extend(_idle(entry, chosen | {"pfm_rows": _unusual_rows(pfm_rows)}, "input"))
        if used_bits is not None:
            picture = replace(picture, bits=used_bits)
        if source_space is not None:
            picture = replace(picture, colour_space=as_space(source_space), icc_profile=None)
        is_kept = keep_samples or colour_space is not None or source_space is not None
        if wanted or not (is_kept or picture.bits or is_plain(picture)):
            picture = as_light(picture, wanted or DEFAULT, job.notices)
        elif exposure and picture.space.codes_floats:
            picture = as_light(picture, picture.space, job.notices)
        if exposure:
            picture = picture.exposed(exposure)
        if half:
            picture = halved(picture, job)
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
    colour_space: SpaceLike | None = None,
    compression: str | None = None,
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
        colour_space: Convert a `Picture` to this space. An array is taken to be in it already.
        compression: For OpenEXR, one of the library's methods, like "piz"; by default "zip".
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
    wanted = _target_space(colour_space)
    if not isinstance(picture, Picture):
        picture = _as_picture(picture, wanted)
        # Floats stay floats, as for `encode`, wherever the format has them.
        wanted = (
            None
            if entry.capacity.floats and bits is None and picture.colour_space == wanted
            else wanted
        )
    job = Writing(
        bits,
        quality and int(quality),
        pfm_rows,
        threads,
        dict(encoder_options),
        wanted,
        compression,
    )
    chosen = {"quality": quality, "compression": compression, "pfm_rows": _unusual_rows(pfm_rows)}
    job.notices.extend(_idle(entry, chosen, "output"))
    with np.errstate(all="ignore"):
        data = entry.write(fit(picture, entry.capacity, entry.title, job), job)
    _announce(job.notices)  # first, so that a warning made an error leaves the old file
    _store(target, data)


class ConvertOptions(EncodeOptions, total=False):
    """The keywords of `convert`: those of `read` and of `write`."""

    format: str | None
    keep_samples: bool
    drop_alpha: bool
    half: bool
    used_bits: int | None
    part: int | str | None
    layer: str | None
    window: Window | None
    source_space: SpaceLike | None
    headroom: float | None
    compression: str | None
    pfm_rows: RowOrder
    max_pixels: int | None


@shows(ConvertOptions, write, read)
def convert(source: Source, target: Target, **options: "Unpack[ConvertOptions]") -> None:
    """`read`, then `write`, with the options of both. Lossless coding implies `keep_samples`.

    `exposure` is that of `read`, which changes the samples. A photograph with a gain map stays as
    it is, and gains layers, unless an option asks for another picture.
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
    if output.name == "jxt" and files.has_map(data):
        found = files.find(data) if identify(data).name == "ultrahdr" else None
        if found and _wants_photograph_kept(reading, writing):
            _check_headroom(headroom := reading.get("headroom"))
            limits = reading.get("max_pixels", MAX_PIXELS), reading.get("threads")
            job = Reading(data, is_exact, None, None, None, "bottom-first", *limits, headroom)
            for name in "format", "colour_space", "pfm_rows", "compression":
                writing.pop(name, None)
            coded = ultrahdr.with_layers(found, job, writing)
            _announce(job.notices)
            return _store(target, coded)
        if writing.get("gain_map") is None and writing.get("bits") is None:
            writing["gain_map"] = True
    # The writer converts, if anything is to be; JPEG XT is unpacked as it was packed.
    if options.get("colour_space") is not None or identify(data).name == "jxt":
        reading["colour_space"] = SOURCE
    if "pfm_rows" in options:  # it has its effect if either file is a PFM
        if "pfm_rows" not in identify(data).options:
            del reading["pfm_rows"]
        elif "pfm_rows" not in output.options:
            del writing["pfm_rows"]
    return write(target, read(data, **reading), **writing)


def _wants_photograph_kept(reading: dict[str, Any], writing: dict[str, Any]) -> bool:
    """Whether no option asks for another picture or other samples than a gain-map JPEG has."""
    changes = [reading.get(name) for name in ("used_bits", "source_space", "part", "layer")]
    changes += [writing.get(name) for name in ("bits", "compression", *originals.PICTURE_OPTIONS)]
    changes += [_target_space(writing.get("colour_space")), reading.get("exposure") or None]
    return all(change is None for change in changes)


def _store(target: Target, data: bytes) -> None:
    try:
        write_target(target, data)
    except OSError as error:
        if error.errno and not error.filename:  # a full disk names no file
            error.filename = target_name(target) or None
        raise


def _check_headroom(headroom: float | None) -> None:
    if headroom is not None and not headroom >= 0:
        raise ValueError(f"{argument('headroom')} must be 0 stops or more, not {headroom!r}")


def _as_picture(image: Any, space: ColourSpace | None) -> Picture:
    if file := originals.file_of(image):
        return read(file.data, colour_space=SOURCE, max_pixels=None)
    if message := originals.loss(image):
        note(message, stacklevel=3)
    return Picture(image, colour_space=space)


def _target_space(given: SpaceLike | None) -> ColourSpace | None:
    return (
        None if given is None or (isinstance(given, str) and given == SOURCE) else as_space(given)
    )


def _unusual_rows(pfm_rows: RowOrder) -> str | None:
    return None if pfm_rows == "bottom-first" else pfm_rows


def _idle(entry: Format, chosen: Mapping[str, object], role: str) -> list[str]:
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
