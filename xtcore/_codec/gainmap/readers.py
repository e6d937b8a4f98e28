"""Adding a gain map so that other programs can read the file, and warning where one cannot."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ..._support.messages import collected, warn
from ...colour import icc
from ...colour.spaces import DEFAULT
from ..codestream import segments
from ..codestream.frames import Frame, ScanHeader
from ..codestream.segments import APP14, DRI, header_of, pack_segment
from ..codestream.sniff import is_xt
from ..codestream.tables import pack_huffman
from ..container import editing
from ..container.colour_box import implied_space
from ..container.file import Container
from ..container.metadata import metadata_of
from . import files
from .parameters import APPLE, Gains

_LIBULTRAHDR = "libultrahdr, which libvips also uses, cannot read the HDR of a JPEG"
_LARGEST_SIDE = 8192  # for libultrahdr
_KNOWN_SAMPLINGS = [((h, v), (1, 1), (1, 1)) for h, v in ((1, 1), (2, 1), (2, 2))]
_ONLY_ZERO = bytes((1, *[0] * 15, 0))  # a Huffman table whose one code, 0, is for the symbol 0


def with_readable_map(data: bytes, jpeg: bytes, gains: Gains) -> bytes:
    """The file with this JPEG of a map's samples in place of any map that it has.

    libvips fails on a grey base if libultrahdr recognises the map. So a plain JPEG gets colour
    components. Layers need their base as it is, and their map gets a form that only Skia reads.
    """
    container = Container(data)
    if _is_grey(container) and not is_xt(io.BytesIO(data)):
        container = Container(_with_neutral_chroma(container))
    _warn_of_obstacle(container)
    described = files.described(jpeg, gains, for_skia_alone=_is_grey(container))
    return files.with_map(container.data, described)


def as_ultra_hdr(data: bytes) -> bytes:
    """The file without its JPEG XT layers. Neither its base nor any gain map is recoded."""
    container = Container(editing.without_extension(Container(data)))
    if found := files.find_if_sound(container.data):
        if _is_grey(container) and found.gains.kind != APPLE:  # whose curve XMP cannot state
            bare = editing.bare_picture(Container(found.jpeg))
            return with_readable_map(container.data, bare, found.gains)
        _warn_of_obstacle(container)
    return container.data


@contextmanager
def not_for_libultrahdr() -> Iterator[None]:
    """While a file is made that other programs will not get in this form."""
    with collected() as messages:
        yield
    for message in messages:
        if not message.startswith(_LIBULTRAHDR):
            warn(message)


def _is_grey(container: Container) -> bool:
    return len(container.frame.sampling) == 1


def _warn_of_obstacle(container: Container) -> None:
    if obstacle := _obstacle_to_libultrahdr(container):
        warn(f"{_LIBULTRAHDR} {obstacle}")


def _obstacle_to_libultrahdr(container: Container) -> str | None:
    frame = container.frame
    if max(frame.width, frame.height) > _LARGEST_SIDE:
        return f"with a side over {_LARGEST_SIDE} pixels"
    if _is_grey(container):
        return "whose base is grey"
    if container.is_rgb:
        return "that is coded as RGB, without YCbCr"
    if tuple(frame.sampling) not in _KNOWN_SAMPLINGS:
        return "whose subsampling is not 4:4:4, 4:2:2 or 4:2:0"
    return None


def _with_neutral_chroma(container: Container) -> bytes:
    """A grey JPEG as YCbCr. Its scans stay as they are, and so do its pixels."""
    data = container.data
    grey = container.frame
    frame = grey._replace(
        sampling=((2, 2), (1, 1), (1, 1)),
        identifiers=bytes((grey.identifiers[0] + c) % 256 for c in range(3)),
        table_numbers=grey.table_numbers * 3,
    )
    edits = []
    for segment in header_of(data):
        if segment.marker == frame.marker:
            edits.append((segment.start, segment.end, frame.pack()))
        elif segment.marker == APP14:  # Adobe's segment for grey would now mean RGB
            edits.append((segment.start, segment.end, b""))
    end = max(s.intervals.end for s in container.base_segments if s.intervals)
    edits.append((end, end, _empty_chroma_scans(frame)))
    profile = metadata_of(data).icc_profile
    if profile and icc.is_for_grey(profile):  # which viewers would ignore on colour
        space = replace(implied_space(profile) or DEFAULT, icc_profile=None)
        edits += editing.field_edits(data, header_of(data), {"icc_profile": icc.profile_of(space)})
    return editing.edited_file(data, edits)


def _empty_chroma_scans(frame: Frame) -> bytes:
    parts = [pack_segment(DRI, bytes(2)), pack_huffman({0x00: _ONLY_ZERO, 0x10: _ONLY_ZERO})]
    is_progressive = frame.marker == segments.PROGRESSIVE
    bands = [(0, 0), (1, 63)] if is_progressive else [(0, 63)]
    for component in 1, 2:
        # A block takes one bit for its DC difference, and one for the end of its AC coefficients.
        bits = frame.blocks((component,)) * 2 // len(bands)
        padding = bytes((0xFF >> bits % 8,)) if bits % 8 else b""
        for first, last in bands:
            parts.append(ScanHeader((component,), first, last).pack(frame, [0]))
            parts.append(bytes(bits // 8) + padding)
    return b"".join(parts)
