"""The options of `read`, `write` and `convert`. Those of JPEG XT are defined by the encoder."""

import numbers
from typing import Annotated, Any, Literal, TypeAlias, TypedDict, get_args

from .._codec.encoder.options import ENCODING, EncodeOptions
from .._image.checks import DEPTHS
from .._image.windows import REDUCTIONS
from .._support.options import (
    SWITCH,
    Category,
    Number,
    OneOf,
    Option,
    OptionSet,
    Trait,
    Whole,
    text,
)
from ..colour.spaces import SpaceLike, check_space
from ..limits import MAX_PIXELS

Window: TypeAlias = Literal["display", "data"]
RowOrder: TypeAlias = Literal["bottom-first", "top-first"]


def _check_part(name: str, value: Any) -> int | str:
    is_index = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    return int(value) if is_index else text(name, value)


class _RowOptions(TypedDict, total=False):
    pfm_rows: Annotated[
        RowOrder | None,
        Option(
            Category.READING,
            OneOf(get_args(RowOrder)),
            "The order of the rows of a PFM file. Photoshop and the reference codec have "
            "'top-first'.",
            "bottom-first",
            Trait.FORMAT_SPECIFIC,
        ),
    ]


class _InputOptions(_RowOptions, total=False):
    keep_samples: Annotated[
        bool | None,
        Option(
            Category.READING,
            SWITCH,
            "For lossless coding: convert no primaries and undo no exposure.",
            False,
            Trait.INHERITED,
        ),
    ]
    drop_alpha: Annotated[
        bool | None,
        Option(Category.READING, SWITCH, "Leave out alpha, without touching the colours.", False),
    ]
    half: Annotated[
        bool | None,
        Option(
            Category.READING,
            SWITCH,
            "Round 32-bit floats to half floats, which lossless JPEG XT can hold.",
            False,
        ),
    ]
    used_bits: Annotated[
        int | None,
        Option(
            Category.READING,
            DEPTHS,
            "The depth of samples that a 16-bit file holds unscaled, such as 12 for 0 to 4095.",
        ),
    ]
    part: Annotated[
        int | str | None,
        Option(
            Category.READING,
            _check_part,
            "The index or name of an OpenEXR part, or the index of a TIFF page.",
            traits=Trait.FORMAT_SPECIFIC,
        ),
    ]
    layer: Annotated[
        str | None,
        Option(
            Category.READING,
            text,
            "The name of an OpenEXR layer, or of one channel to read as grey.",
            traits=Trait.FORMAT_SPECIFIC,
        ),
    ]
    window: Annotated[
        Window | None,
        Option(
            Category.READING,
            OneOf(get_args(Window)),
            "The OpenEXR window to read. By default it is the display window, unless that would "
            "crop samples that are to be kept.",
            traits=Trait.FORMAT_SPECIFIC,
        ),
    ]
    source_space: Annotated[
        SpaceLike | None,
        Option(
            Category.READING,
            check_space,
            "The colour space of the samples, if the file is silent or wrong. They are kept in it.",
        ),
    ]
    headroom: Annotated[
        float | None,
        Option(
            Category.READING,
            Number(0, unit="stops"),
            "Render a gain map for a display that reaches this many stops above SDR white. By "
            "default all of the map applies, and a JPEG XT file gives its full image instead.",
        ),
    ]
    version: Annotated[
        int | None,
        Option(
            Category.READING,
            Whole(0),
            "Read an earlier version from a JPEG XT file's history. 1 is the one before the "
            "present.",
            0,
            Trait.FORMAT_SPECIFIC,
        ),
    ]
    reduce: Annotated[
        int | None,
        Option(
            Category.READING,
            REDUCTIONS,
            "Read the image this many times smaller, as the mean of its light: 2, 4, 8 and so on.",
            1,
        ),
    ]
    max_pixels: Annotated[
        int | None,
        Option(
            Category.READING,
            Number(0),
            "Refuse a larger image before decoding it. None lifts the limit.",
            MAX_PIXELS,
            if_none=None,
        ),
    ]


class _ExposureOption(TypedDict, total=False):
    exposure: Annotated[
        float | None,
        Option(
            Category.READING,
            Number(-100, 100, "stops"),
            "Brighten the float samples themselves by this many stops.",
            0,
        ),
    ]


class ReadOptions(_InputOptions, _ExposureOption, total=False):
    """The keywords of `read`."""

    colour_space: Annotated[SpaceLike | None, ENCODING["colour_space"]]
    threads: Annotated[int | None, ENCODING["threads"]]


class WriteOptions(EncodeOptions, _RowOptions, total=False):
    """The keywords of `write`."""

    format: Annotated[
        str | None,
        Option(
            Category.WRITING,
            text,
            "The name of one of `FORMATS`. By default the target's extension decides.",
        ),
    ]
    compression: Annotated[
        str | None,
        Option(
            Category.WRITING,
            lambda name, value: text(name, value).lower(),
            "For OpenEXR: 'zip', 'piz', 'dwab', 'none' or another of its methods.",
            "zip",
            Trait.FORMAT_SPECIFIC,
        ),
    ]


class ConvertOptions(WriteOptions, _InputOptions, _ExposureOption, total=False):
    """The keywords of `convert`: those of `read` and of `write`. `exposure` is that of `read`."""


READING = OptionSet(ReadOptions, has_source=True)
WRITING = OptionSet(WriteOptions, has_source=True)
CONVERTING = OptionSet(ConvertOptions, has_source=True)

# These have a meaning for every output format. Another format names any others that it takes.
_FOR_ALL_FORMATS = {
    "quality",
    *ENCODING.names(Category.SAMPLES, Category.METADATA, Category.RESOURCES),
}
XT_ONLY = tuple(name for name in ENCODING if name not in _FOR_ALL_FORMATS)
