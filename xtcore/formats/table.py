"""The table of formats. Input is recognised by content, output by extension or name."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from .._codec.codestream.segments import JPEG_SIGNATURE
from .._codec.gainmap import files
from .._support.files import Target
from ..colour.spaces import SPACES
from ..errors import DecodeError, UnsupportedError
from . import exr, heif, jxl, netpbm, pillow, png, radiance, refusals, tiff
from .fitting.capabilities import Capabilities
from .fitting.metadata import ALL_METADATA, COLOUR_TAGS, METADATA, TEXT
from .jobs import Reading, Writing, quoted
from .jpeg import plain, ultrahdr, ultrahdr_writing, xt
from .photograph import Photograph
from .picture import Alpha, Picture


@dataclass(frozen=True)
class Format:
    """One file format. Without `write` it is only read."""

    name: str  # the value of `format=`
    title: str  # for messages
    extensions: tuple[str, ...]  # that select it for output, in lower case
    recognises: Callable[[bytes], object]
    read: Callable[[Reading], Picture | Photograph]
    write: Callable[[Picture, Writing], bytes] | None = None  # gets a picture within `capacity`
    capacity: Capabilities = field(default_factory=Capabilities)
    options: tuple[str, ...] = ()  # those of `read` and `write` that only some formats heed
    has_gain_map: Callable[[bytes], bool] = lambda data: False
    # Writes a base and its gain map as they are. It gets them as `Photograph.for_viewers` gives
    # them.
    write_photograph: Callable[[Photograph, Writing], bytes] | None = None
    # Whether the headers of a file show lossy coding. Hiding keeps any other file exact.
    is_lossy: Callable[[bytes], bool] = lambda data: False


_BOTH_ALPHAS: tuple[Alpha, ...] = ("straight", "premultiplied")


def _begins(pattern: bytes) -> Callable[[bytes], object]:
    return re.compile(pattern, re.S).match


# The first entry to recognise a file reads it: special JPEGs precede the plain one, and formats
# with weak signatures come last.
FORMATS = (
    Format(
        "exr",
        "OpenEXR",
        (".exr",),
        _begins(exr.SIGNATURE),
        exr.read,
        exr.write,
        Capabilities(
            floats=True,
            alphas=("premultiplied",),
            metadata=("exr_attributes",),
            states_space=True,
            states_referral=True,
            keeps_data=True,
        ),
        ("part", "layer", "window", "compression"),
    ),
    Format(
        "pfm",
        "PFM",
        (".pfm",),
        netpbm.PFM_SIGNATURE.match,
        netpbm.read_pfm,
        netpbm.write_pfm,
        Capabilities(floats=True),
        ("pfm_rows",),
    ),
    Format(
        "pnm",
        "PNM",
        (".pnm", ".ppm", ".pgm"),
        netpbm.PNM_SIGNATURE.match,
        netpbm.read_pnm,
        netpbm.write_pnm,
        Capabilities(depths=tuple(range(8, 17))),
    ),
    Format(
        "png",
        "PNG",
        (".png",),
        _begins(png.SIGNATURE),
        png.read,
        png.write,
        Capabilities(
            depths=(8, 16),
            alphas=("straight",),
            metadata=(*METADATA, *TEXT, *COLOUR_TAGS),
            states_space=True,
            states_orientation=True,
        ),
    ),
    Format(
        "tiff",
        "TIFF",
        (".tif", ".tiff"),
        _begins(rb"II[*+]\0|MM\0[*+]"),
        tiff.read,
        tiff.write,
        Capabilities(
            floats=True,
            depths=(8, 16),
            alphas=_BOTH_ALPHAS,
            metadata=(*METADATA, "dpi"),
            states_space=True,
            states_orientation=True,
            signed=True,
            keeps_data=True,
        ),
        ("part",),
    ),
    Format(
        "jxt",
        "JPEG XT",
        (".jxt", ".jpg", ".jpeg", ".jpe", ".jfif"),
        xt.recognises,
        xt.read,
        xt.write,
        Capabilities(
            floats=True,
            depths=tuple(range(8, 17)),
            alphas=_BOTH_ALPHAS,
            metadata=ALL_METADATA,
            states_space=True,
            states_orientation=True,
            states_referral=True,
            signed=True,
            keeps_data=True,
        ),
        ("quality", "version"),
        files.has_map,
        is_lossy=xt.is_lossy,
    ),
    Format(
        "ultrahdr",
        "Ultra HDR",
        (".uhdr", ".uhdr.jpg", ".uhdr.jpeg"),
        ultrahdr.recognises,
        ultrahdr.read,
        ultrahdr_writing.write,
        Capabilities(
            floats=True,
            metadata=("exif", "xmp", *TEXT),
            states_space=True,
            states_orientation=True,
            states_referral=True,
            keeps_data=True,
        ),
        ("quality", "ldr", "gain_map_scale", "gain_map_headroom"),
        files.has_map,
        ultrahdr_writing.write_photograph,
        lambda data: True,
    ),
    Format(
        "jpeg",
        "JPEG",
        (),  # .jpg stands for JPEG XT
        _begins(JPEG_SIGNATURE),
        plain.read,
        plain.write,
        Capabilities(
            depths=(8,), metadata=(*METADATA, *TEXT), states_space=True, states_orientation=True
        ),
        ("quality",),
        is_lossy=lambda data: True,
    ),
    Format(
        "webp",
        "WebP",
        (".webp",),
        _begins(rb"RIFF....WEBP"),
        partial(pillow.read, "WEBP"),
        pillow.write_webp,
        Capabilities(
            depths=(8,),
            alphas=("straight",),
            metadata=METADATA,
            states_space=True,  # but browsers ignore its Exif orientation
        ),
        is_lossy=pillow.is_lossy_webp,
    ),
    Format(
        "bmp",
        "BMP",
        (".bmp",),
        _begins(rb"BM.{13}\0\0\0"),
        pillow.read_bmp,
        pillow.write_bmp,
        Capabilities(depths=(8,)),
    ),
    Format("gif", "GIF", (), _begins(rb"GIF8[79]a"), partial(pillow.read, "GIF")),
    Format(
        "avif",
        "AVIF",
        (".avif",),
        heif.is_avif,
        heif.read,
        heif.write_avif,
        Capabilities(
            depths=(8, 10, 12),
            alphas=("straight",),
            metadata=(*METADATA, *COLOUR_TAGS),
            states_space=True,
            light_as=SPACES["Rec. 2100 PQ"],
            states_orientation=True,
        ),
        ("quality",),
        heif.has_gain_map,
        heif.write_photograph,
        heif.is_lossy,
    ),
    Format(
        "heic",
        "HEIC",
        (),
        heif.is_heic,
        heif.read,
        has_gain_map=heif.has_gain_map,
        is_lossy=heif.is_lossy,
    ),
    Format(
        "jxl",
        "JPEG XL",
        (".jxl",),
        jxl.recognises,
        jxl.read,
        jxl.write,
        Capabilities(
            floats=True,
            depths=tuple(range(8, 17)),
            alphas=("straight",),
            metadata=("exif", "xmp"),
            states_space=True,
            states_orientation=True,
        ),
        ("quality",),
        jxl.has_gain_map,
        jxl.write_photograph,
        jxl.is_lossy,
    ),
    Format("qoi", "QOI", (), _begins(rb"qoif"), pillow.read_qoi),
    Format(
        "radiance",
        "Radiance",
        (".hdr", ".pic", ".rgbe"),
        radiance.recognises,
        radiance.read,
        radiance.write,
        Capabilities(floats=True),
    ),
    Format(
        "tga",
        "TGA",
        (),
        _begins(rb".[\0\1][\1\2\3\x09\x0a\x0b].{13}[\x08\x10\x18\x20]"),
        partial(pillow.read, "TGA"),
    ),
)


def identify(data: bytes) -> Format:
    """The format of a file, by its content."""
    if not data:
        raise DecodeError("the file is empty")
    refusals.refuse_by_signature(data)
    for entry in FORMATS:
        if entry.recognises(data):
            return entry
    raise UnsupportedError(f"not a picture in a known format: it begins with {quoted(data[:8])}")


def target_name(target: Target) -> str:
    """The path of a target; empty for a stream without a name."""
    if isinstance(target, str | os.PathLike):
        return os.fspath(target)
    return str(getattr(target, "name", ""))


def output_format(target: Target, format: str | None = None) -> Format:
    """The format with the given name, or else the one that the target's extension selects."""
    writable = {entry.name: entry for entry in FORMATS if entry.write}
    if format is not None:
        if format not in writable:
            raise ValueError(f"format must be one of {', '.join(writable)}, not {format!r}")
        return writable[format]
    path = target_name(target)
    endings = {ending: entry for entry in writable.values() for ending in entry.extensions}
    if matches := [ending for ending in endings if path.lower().endswith(ending)]:
        return endings[max(matches, key=len)]
    raise ValueError(
        f"cannot tell the format of {path or 'the stream'!r}: "
        f"name a format, or use one of {' '.join(endings)}"
    )
