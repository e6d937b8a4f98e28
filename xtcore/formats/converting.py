"""From one file to another, keeping what a picture alone could not carry."""

import inspect
from typing import TYPE_CHECKING, Any

from .._image import originals
from .._support.files import Source, Target, read_source
from .._support.notices import collected
from .._support.signatures import shows
from ..colour import icc
from ..colour.spaces import DEFAULT, SpaceLike
from ..encoder.options import EncodeOptions
from ..gainmap import files
from ..limits import MAX_PIXELS
from ..tonemap.display import picture_space
from . import ultrahdr
from .arguments import (
    SOURCE,
    announce,
    check_headroom,
    target_space,
)
from .colours import as_codes
from .reading import read
from .requests import Reading, RowOrder, Window
from .table import identify, output_format
from .writing import store, write

if TYPE_CHECKING:
    from typing_extensions import Unpack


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
    entry = identify(data)
    if output.name == "jxt" and entry.has_gain_map(data):
        found = files.find(data) if entry.name == "ultrahdr" else None
        if found and _wants_photograph_kept(reading, writing):
            check_headroom(headroom := reading.get("headroom"))
            limits = reading.get("max_pixels", MAX_PIXELS), reading.get("threads")
            job = Reading(data, is_exact, None, None, None, "bottom-first", *limits, headroom)
            for name in "format", "colour_space", "pfm_rows", "compression":
                writing.pop(name, None)
            coded = ultrahdr.with_layers(found, job, writing)
            announce(job.notices)
            return store(target, coded)
        if entry.name not in ("jxt", "ultrahdr") and _wants_photograph_kept(reading, writing):
            return _with_its_own_picture(data, target, reading, writing)
        if writing.get("gain_map") is None and writing.get("bits") is None:
            writing["gain_map"] = True
    # The writer converts, if anything is to be; JPEG XT is unpacked as it was packed.
    if options.get("colour_space") is not None or entry.name == "jxt":
        reading["colour_space"] = SOURCE
    if "pfm_rows" in options:  # it has its effect if either file is a PFM
        if "pfm_rows" not in entry.options:
            del reading["pfm_rows"]
        elif "pfm_rows" not in output.options:
            del writing["pfm_rows"]
    return write(target, read(data, **reading), **writing)


def _wants_photograph_kept(reading: dict[str, Any], writing: dict[str, Any]) -> bool:
    """Whether no option asks for another picture or other samples than a gain-map JPEG has."""
    changes = [reading.get(name) for name in ("used_bits", "source_space", "part", "layer")]
    changes += [writing.get(name) for name in ("bits", "compression", *originals.PICTURE_OPTIONS)]
    changes += [target_space(writing.get("colour_space")), reading.get("exposure") or None]
    return all(change is None for change in changes)


def _with_its_own_picture(
    data: bytes, target: Target, reading: dict[str, Any], writing: dict[str, Any]
) -> None:
    """An AVIF, HEIC or JPEG XL with a gain map has an SDR picture, which becomes the base."""
    reading, writing = reading | {"colour_space": SOURCE}, writing | {"colour_space": None}
    picture = read(data, **reading)
    with collected():  # they have been given
        reading.update(headroom=0, drop_alpha=True)
        plain = read(data, **reading)
    if plain.bits is None:  # or else the map could not be applied
        shown = picture_space(plain.space, True, 16, plain.channels == 1)
        writing["ldr"] = as_codes(plain, 8, shown, []).pixels
        writing["gain_map"] = writing.get("gain_map") is not False
        if shown != DEFAULT and not writing.get("icc_profile"):
            writing["icc_profile"] = icc.profile_of(shown)
    write(target, picture, **writing)
