"""Operations on a file that recode nothing: split, join, and replace the metadata."""

from collections.abc import Iterable
from typing import Any

from .. import kernels
from ..codestream import segments, syntax
from ..codestream.sniff import XT_BOXES
from ..colour.spaces import SpaceLike, as_space
from ..errors import DecodeError
from .boxes import box_type, pack_box, read_boxes
from .colour_box import COLOUR_BOX, pack_colour_space
from .file import Container
from .metadata import Metadata, metadata_field, pack_field


def split(container: Container) -> tuple[bytes, bytes]:
    container.check_whole()
    if container.one("SPEC") is None:
        raise ValueError("this is a plain JPEG: it has no extension to split off")
    data = container.data
    carriers = _xt_segments(container)
    extension: list[bytes | memoryview] = [data[s.start : s.end] for s in carriers]
    if container.one("LCHK") is None:  # so that `join` can always tell the right base
        extension += pack_box("LCHK", [container.checksum()])
    return _edit(data, [(s.start, s.end, b"") for s in carriers]), b"".join(extension)


def join(base: Container, extension: bytes) -> bytes:
    base.check_whole()
    if base.one("SPEC"):
        raise ValueError("the base already has a JPEG XT extension")
    found = list(syntax.checked_segments(kernels.Stream(extension), 0, "extension"))
    boxes = {box.type: box for box in read_boxes(extension, found)}
    if not boxes.keys() >= {"SPEC", "LCHK"} or not all(box_type(extension, s) for s in found):
        raise DecodeError("extension: not the APP11 segments of a JPEG XT file")
    if boxes["LCHK"].payload != base.checksum():
        raise DecodeError(
            "the base does not match the extension's checksum: it was recoded, or is another"
        )
    position = _end_of_metadata(base)
    edits = [(s.start, s.end, b"") for s in _xt_segments(base)]
    return _edit(base.data, [*edits, (position, position, extension)])


def replace_metadata(container: Container, changes: dict[str, Any]) -> bytes:
    container.check_whole()
    known = [*Metadata._fields, "colour_space"]
    if unknown := changes.keys() - known:
        raise TypeError(f"unknown metadata {sorted(unknown)}; there is {known}")
    data, first = container.data, container.segments[0]
    edits = [
        (s.start, s.end, b"") for s in container.segments if metadata_field(data, s) in changes
    ]
    after_jfif = first.end if metadata_field(data, first) == "dpi" else first.start
    for name in Metadata._fields:
        if name == "dpi" and container.is_rgb:  # JFIF would make viewers take RGB for YCbCr
            if changes.get(name):
                raise ValueError("dpi cannot be stored beside a base that is coded as RGB")
        elif name in changes:
            position = first.start if name == "dpi" else after_jfif
            edits.append((position, position, pack_field(name, changes[name])))
    if "colour_space" in changes:
        edits += _relabelling(container, changes["colour_space"])
    return _edit(data, edits)


def _relabelling(container: Container, space: SpaceLike | None) -> list[tuple[int, int, bytes]]:
    edits = [
        (s.start, s.end, b"")
        for s in container.segments
        if box_type(container.data, s) == COLOUR_BOX
    ]
    if space is None:
        return edits
    if container.one("SPEC") is None:
        raise ValueError("a plain JPEG has no full image to give a colour space; use icc_profile")
    box = b"".join(pack_box(COLOUR_BOX, [pack_colour_space(as_space(space))]))
    position = _end_of_metadata(container)
    return [*edits, (position, position, box)]


def _xt_segments(container: Container) -> list[segments.Segment]:
    return [s for s in container.segments if box_type(container.data, s) in XT_BOXES]


def _end_of_metadata(container: Container) -> int:
    return next(s.start for s in container.segments if s.marker < segments.APP0)


def _edit(data: bytes, edits: Iterable[tuple[int, int, bytes]]) -> bytes:
    """`data` with each range start..end replaced."""
    view, position = memoryview(data), 0
    parts: list[bytes | memoryview] = []
    for start, end, replacement in sorted(edits, key=lambda edit: edit[:2]):
        parts += (view[position:start], replacement)
        position = end
    return b"".join([*parts, view[position:]])
