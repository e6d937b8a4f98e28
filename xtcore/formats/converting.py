"""From one file to another, keeping what a picture alone could not carry."""

import inspect
from typing import TYPE_CHECKING, Any

from .._image import originals
from .._support.files import Source, Target, read_source
from .._support.notices import collected
from .._support.signatures import shows
from ..colour import icc
from ..colour.spaces import DEFAULT, SpaceLike
from ..container.colour_box import implied_space
from ..container.metadata import Metadata, metadata_of
from ..encoder.options import EncodeOptions
from ..gainmap import files
from ..limits import MAX_PIXELS
from ..tonemap.display import picture_space
from . import embedded, jpeg_metadata, ultrahdr
from .arguments import (
    SOURCE,
    announce,
    target_space,
)
from .colours import as_codes
from .picture import Picture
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
    for name in Metadata._fields:  # as for `replace_metadata`, None removes what the source has
        if name in writing and writing[name] is None and name != "dpi":
            writing[name] = b""
    is_exact = bool(options.get("lossless")) or options.get("max_error") is not None
    output = output_format(target, options.get("format"))  # a wrong name should cost no decoding
    reading.setdefault("keep_samples", is_exact)
    data = read_source(source)
    entry = identify(data)
    if output.name == "jxt" and entry.has_gain_map(data):
        keeps_picture = all(writing.get(name) is None for name in originals.PICTURE_OPTIONS)
        found = files.find(data) if entry.name == "ultrahdr" else None
        if found and keeps_picture and _keeps_samples(data, reading, writing):
            return _with_layers(found, data, target, reading, writing)
        theirs = found or (entry.name == "jxt" and files.find_if_sound(data))
        if keeps_picture and theirs and not theirs.is_ours:
            return _over_its_base(data, target, reading, writing)
        if writing.get("gain_map") is None and writing.get("bits") is None:
            writing["gain_map"] = True
        is_embedded = entry.name not in ("jxt", "ultrahdr")
        if keeps_picture and is_embedded and _keeps_samples(data, reading, writing):
            return _with_its_own_picture(data, target, reading, writing)
    # The writer converts, if anything is to be; JPEG XT is unpacked as it was packed.
    if options.get("colour_space") is not None or entry.name == "jxt":
        reading["colour_space"] = SOURCE
    if "pfm_rows" in options:  # it has its effect if either file is a PFM
        if "pfm_rows" not in entry.options:
            del reading["pfm_rows"]
        elif "pfm_rows" not in output.options:
            del writing["pfm_rows"]
    return write(target, read(data, **reading), **writing)


def _keeps_samples(data: bytes, reading: dict[str, Any], writing: dict[str, Any]) -> bool:
    """Whether no option asks for other samples than a photograph with a gain map gives."""
    changes = [reading.get(name) for name in ("used_bits", "part", "layer", "headroom")]
    changes += [writing.get("bits"), writing.get("compression"), reading.get("exposure") or None]
    own = (implied_space(metadata_of(data).icc_profile) or DEFAULT).primaries
    spaces = map(target_space, (writing.get("colour_space"), reading.get("source_space")))
    changes += [
        space for space in spaces if space and not (data[:1] == b"\xff" and space.primaries == own)
    ]
    return all(change is None for change in changes)


def _with_layers(
    found: files.GainMap,
    data: bytes,
    target: Target,
    reading: dict[str, Any],
    writing: dict[str, Any],
) -> None:
    limits = reading.get("max_pixels", MAX_PIXELS), reading.get("threads")
    job = Reading(data, reading["keep_samples"], None, None, None, "bottom-first", *limits)
    for name in "format", "colour_space", "pfm_rows", "compression":
        writing.pop(name, None)
    coded = ultrahdr.with_layers(found, job, writing)
    announce(job.notices)
    store(target, coded)


def _with_its_own_picture(
    data: bytes, target: Target, reading: dict[str, Any], writing: dict[str, Any]
) -> None:
    """An AVIF, HEIC or JPEG XL with a gain map has an SDR picture, which becomes the base."""
    reading, writing = reading | {"colour_space": SOURCE}, writing | {"colour_space": None}
    with collected() as notes:
        picture = read(data, **reading)
    announce([text for text in notes if embedded.LEADS_TO_SDR not in text])  # it is used below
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


def _over_its_base(
    data: bytes, target: Target, reading: dict[str, Any], writing: dict[str, Any]
) -> None:
    """Other samples, or another coding, under a camera's picture and all that goes with it."""
    reading["colour_space"], writing["ldr"] = SOURCE, data
    with collected() as notes:
        full = read(data, **reading)
    announce([text for text in notes if not text.startswith(jpeg_metadata.LEFT_OUT)])
    bare = Picture(
        full.pixels, full.bits, full.alpha, is_exact=full.is_exact, colour_space=full.space
    )
    write(target, bare, **writing)
