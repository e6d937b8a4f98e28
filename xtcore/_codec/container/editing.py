"""Operations on a file that recode nothing: split, join, and replace the metadata."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ... import _kernels as kernels
from ..._support.files import Fragments
from ..._support.messages import remedy, warn
from ...colour.spaces import DEFAULT, SpaceLike, as_space
from ...errors import DecodeError
from ..codestream import segments, syntax
from ..codestream.reader import read_layer
from ..codestream.segments import Segment, header_of
from ..codestream.sniff import (
    DATA_BOXES,
    HISTORY_BOX,
    INDEX_BOX,
    LEGACY_HDR_ID,
    MERGING_BOXES,
    OVERVIEW_BOX,
    POINTER_BOX,
    XT_BOXES,
)
from ..codestream.tables import TYPICAL_HUFFMAN
from . import xmp, xmp_pointers
from .attachments import ISO_GAIN_MAP_ID, Attachment, find_segment, put_together, take_apart
from .boxes import box_type, pack_box, read_boxes
from .colour_box import COLOUR_BOX, implied_space, pack_colour_space
from .file import Container
from .iptc import PHOTOSHOP_ID, pack_resources
from .layout import DataBox, Extension, checksum_box, extended
from .metadata import FIELDS, as_bytes, is_iptc, metadata_field, metadata_of, pack_field
from .protection import protection_segments
from .xmp import Edit

_ADOBE_VERSION = (100).to_bytes(2, "big")
_C2PA = b"jumdc2pa"  # how the description of a manifest store begins
_PERSONAL = ("exif", "xmp", "comment", "exr_attributes")


def split(container: Container, keeps_overviews: bool) -> tuple[bytes, bytes]:
    """The extension lacks the index, which `join` makes anew."""
    container.check_whole()
    if container.one("SPEC") is None:
        kind = (
            "legacy JPEG-HDR"
            if container.find_segment(segments.APP11, LEGACY_HDR_ID)
            else "a plain JPEG"
        )
        raise ValueError(f"this is {kind}: it has no extension to split off")
    kinds = XT_BOXES - {INDEX_BOX, POINTER_BOX} - (set() if keeps_overviews else {OVERVIEW_BOX})
    extension: Fragments = [
        container.data[start:end]
        for start, end, _ in sorted(
            _without_boxes(container, kinds) + _without_protection(container)
        )
    ]
    if container.one("LCHK") is None:  # so that `join` can always tell the right base
        extension += checksum_box(container.checksum())
    return without_extension(container), b"".join(extension)


def join(base: Container, extension: bytes) -> bytes:
    base.check_whole()
    if base.one("SPEC"):
        raise ValueError("the base already has a JPEG XT extension")
    found = list(syntax.checked_segments(kernels.Stream(extension), 0, "extension"))
    boxes = {(box.type, box.instance): box for box in read_boxes(extension, found)}
    checksums = [box.payload for box in boxes.values() if box.type == "LCHK"]
    has_specification = any(kind == "SPEC" for kind, _ in boxes)
    if not (checksums and has_specification and all(box_type(extension, s) for s in found)):
        raise DecodeError("extension: not the APP11 segments of a JPEG XT file")
    if checksums != [base.checksum()]:
        raise DecodeError(
            "the base does not match the extension's checksum: it was recoded, or is another"
        )
    placed = {*DATA_BOXES, "LCHK", INDEX_BOX, POINTER_BOX}
    small = [extension[s.start : s.end] for s in found if box_type(extension, s) not in placed]
    large = [DataBox(*key, [box.payload]) for key, box in boxes.items() if box.type in DATA_BOXES]
    return with_extension(base, Extension(b"".join(small), large, checksums[0]))


def without_extension(container: Container) -> bytes:
    return edited_file(container.data, _without_boxes(container) + _without_protection(container))


def without_history(container: Container) -> bytes:
    container.check_whole()
    edits = _without_boxes(container, {HISTORY_BOX})
    return edited_file(container.data, edits) if edits else container.data


def without_hidden_regions(container: Container) -> bytes:
    return edited_file(container.data, _without_protection(container))


def with_iptc(data: bytes, resources: bytes | None) -> bytes:
    """The file with these resources of Photoshop in place of its own."""
    header = list(header_of(data))
    edits = [(s.start, s.end, b"") for s in header if is_iptc(data, s)]
    position = next(s.start for s in header if not segments.APP0 <= s.marker < segments.APP13)
    return edited_file(data, [*edits, (position, position, pack_resources(resources or b""))])


def bare_picture(container: Container) -> bytes:
    """Only what the samples and their colours depend on. A later edit of the metadata could not
    reach any that stayed in here.
    """
    data, kinds = container.data, {*MERGING_BOXES, *DATA_BOXES, COLOUR_BOX} - {OVERVIEW_BOX}
    signatures = b"JFIF\0", b"ICC_PROFILE\0", b"Adobe", LEGACY_HDR_ID
    parts = [
        data[s.start : s.intervals.end if s.intervals else s.end]
        for s in container.segments
        if s.marker < segments.APP0
        or box_type(data, s) in kinds
        or (s.marker != segments.COM and data.startswith(signatures, s.start + 4, s.end))
    ]
    return b"".join([data[:2], *parts])


def bare_base(container: Container) -> bytes:
    """The base as a plain JPEG, with only what its colours depend on."""
    bare = Container(bare_picture(container))
    legacy = [(s.start, s.end, b"") for s in bare.segments if _is_legacy(bare.data, s)]
    return edited(bare.data, _without_boxes(bare) + legacy)


def _is_legacy(data: bytes, segment: Segment) -> bool:
    return segment.marker == segments.APP11 and data.startswith(LEGACY_HDR_ID, segment.start + 4)


def with_boxes(data: bytes, boxes: bytes) -> bytes:
    """The file with these segments after its metadata, where tools that strip that find them."""
    position = next(s.start for s in header_of(data) if s.marker < segments.APP0)
    return edited_file(data, [(position, position, boxes)])


def _without_protection(container: Container) -> list[Edit]:
    return [(s.start, s.end, b"") for s in protection_segments(container.data, container.segments)]


def with_extension(base: Container, extension: Extension) -> bytes:
    """The file with these boxes in place of any that it has."""
    if edits := _without_boxes(base) + _tidying(base):
        base = Container(edited_file(base.data, edits))
    start, end_marker = _end_of_metadata(base), base.segments[-1]
    parts = extended([base.data[start : end_marker.start]], base.frame, extension)
    return edited_file(base.data, [(start, end_marker.end, b"".join(parts))])


def _tidying(container: Container) -> list[Edit]:
    """Those that mend what viewers pass over, and JPEG XT's reference decoders refuse."""
    data, edits, position = container.data, list[Edit](), 2
    for segment in container.segments:
        marker, start, end, intervals = segment
        if data[position:start].strip(b"\xff"):
            edits.append((position, start, b""))
        if _is_legacy(data, segment) or (marker >= segments.APP0 and end == start + 4):
            edits.append((start, end, b""))
        elif (
            marker == segments.APP14 and end - start >= 16 and data.startswith(b"Adobe", start + 4)
        ):
            edits.append((start + 9, start + 11, _ADOBE_VERSION))
        position = intervals.end if intervals else end
    try:
        read_layer("base", container.frame, container.stream, container.segments, partial=True)
    except DecodeError:  # it relies on the tables that go without saying
        place = next(
            s.start for s in container.segments if s.marker in (segments.DHT, segments.SOS)
        )
        edits.append((place, place, segments.pack_segment(segments.DHT, TYPICAL_HUFFMAN)))
    return edits if container.is_ended else [*edits, (position, len(data), segments.END_MARKER)]


def replace_metadata(container: Container, changes: dict[str, Any]) -> bytes:
    container.check_whole()
    fields = {name: value for name, value in changes.items() if name in FIELDS}
    if container.is_rgb and fields.pop("dpi", None):  # JFIF would make viewers take RGB for YCbCr
        raise ValueError("dpi cannot be stored beside a base that is coded as RGB")
    if "xmp" in fields:
        fields["xmp"] = as_bytes("xmp", fields["xmp"])
    primary, old = take_apart(container.data)
    new = [_with_same_changes(attachment, fields) for attachment in old]
    packet = found = metadata_of(primary).xmp
    if "xmp" in fields:
        packet = xmp_pointers.replacing(found if old else None, fields["xmp"])
    sizes = {
        str(len(before.data)): str(len(after.data))
        for before, after in zip(old, new, strict=True)
        if len(before.data) != len(after.data)
    }
    if packet and sizes:  # the packet's directory has each size
        packet = xmp.with_values(packet, (xmp_pointers.ITEM, "Length"), lambda n: sizes.get(n, n))
    if "xmp" in fields or packet != found:
        fields["xmp"] = packet
    edits = field_edits(primary, container.segments, fields)
    if "colour_space" in changes:
        edits += _relabelling(container, changes["colour_space"])
    elif "icc_profile" in changes and not changes["icc_profile"]:
        edits += _keeping_space(container, metadata_of(primary).icc_profile)
    if _is_removal(fields):
        edits += _without_credentials(primary, container.segments)
        if container.all(HISTORY_BOX):
            way = remedy("remove_history", "jxt history --remove")
            warn(f"the history of earlier versions stays; {way} takes it out")
        if any(each.is_data for each in old):
            warn("what follows the pictures, such as a video, keeps any metadata of its own")
        if find_segment(primary, segments.APP13, PHOTOSHOP_ID):
            warn("the IPTC and Photoshop data stay, and may hold a caption or a thumbnail")
    return put_together(edited(primary, edits), new)


def _is_removal(fields: dict[str, Any]) -> bool:
    return any(name in fields and not fields[name] for name in ("exif", "xmp"))


def _without_credentials(data: bytes, found: Iterable[Segment]) -> list[Edit]:
    """A C2PA manifest repeats the metadata and holds a thumbnail. Any edit breaks its signature."""
    pieces = [(s, data[s.start + 6 : s.start + 8]) for s in found if box_type(data, s) == "jumb"]
    manifests = {instance for s, instance in pieces if _C2PA in data[s.start : s.start + 64]}
    if manifests:
        warn("left out the content credentials (C2PA), which hold metadata and a thumbnail too")
    return [(s.start, s.end, b"") for s, instance in pieces if instance in manifests]


def field_edits(data: bytes, found: Iterable[Segment], fields: dict[str, Any]) -> list[Edit]:
    """Those that give one picture these fields of `Metadata`, as they are."""
    found = list(found)
    edits = [(s.start, s.end, b"") for s in found if metadata_field(data, s) in fields]
    first = found[0]
    after_jfif = first.end if metadata_field(data, first) == "dpi" else first.start
    leading = first if metadata_field(data, first) != "dpi" or len(found) < 2 else found[1]
    after_exif = leading.end if metadata_field(data, leading) == "exif" else after_jfif
    for name in FIELDS:
        if name in fields:
            position = {"dpi": first.start, "exif": after_jfif}.get(name, after_exif)
            edits.append((position, position, pack_field(name, fields[name])))
    return edits


def _with_same_changes(attachment: Attachment, fields: dict[str, Any]) -> Attachment:
    """What is taken out of the first picture must not live on in another."""
    data = attachment.data
    found = list(header_of(data)) if attachment.is_picture else []
    present = {metadata_field(data, segment) for segment in found}
    own = {name: fields[name] for name in _PERSONAL if name in fields and name in present}
    if "xmp" in own:
        own["xmp"] = xmp_pointers.replacing(metadata_of(data).xmp, None)
    # Without its profile, a gain map may be applied in the wrong primaries.
    is_described = find_segment(data, segments.APP2, ISO_GAIN_MAP_ID)
    if "icc_profile" in present and not fields.get("icc_profile", True) and not is_described:
        own["icc_profile"] = None
    edits = field_edits(data, found, own) if own else []
    edits += _without_credentials(data, found) if _is_removal(fields) else []
    return attachment._replace(data=edited(data, edits)) if edits else attachment


def _keeping_space(container: Container, profile: bytes | None) -> list[Edit]:
    """For a profile that goes, and that was all to say what space the full image has."""
    space = implied_space(profile)
    if space is None or space == DEFAULT or container.one(COLOUR_BOX) or not container.one("SPEC"):
        return []
    return _relabelling(container, replace(space, icc_profile=None))


def _relabelling(container: Container, space: SpaceLike | None) -> list[Edit]:
    edits = _without_boxes(container, {COLOUR_BOX})
    if space is None:
        return edits
    if container.one("SPEC") is None:
        raise ValueError("a plain JPEG has no full image to give a colour space; use icc_profile")
    box = b"".join(pack_box(COLOUR_BOX, [pack_colour_space(as_space(space))]))
    position = _end_of_metadata(container)
    return [*edits, (position, position, box)]


def _without_boxes(container: Container, kinds: set[str] = XT_BOXES) -> list[Edit]:
    data = container.data
    return [(s.start, s.end, b"") for s in container.segments if box_type(data, s) in kinds]


def _end_of_metadata(container: Container) -> int:
    return next(s.start for s in container.segments if s.marker < segments.APP0)


def edited_file(data: bytes, edits: Iterable[Edit]) -> bytes:
    """`edited`, for the first picture of a file that may have an index of others."""
    primary, attachments = take_apart(data)
    return put_together(edited(primary, edits), attachments)


def edited(data: bytes, edits: Iterable[Edit]) -> bytes:
    view, position = memoryview(data), 0
    parts: list[bytes | memoryview] = []
    for start, end, replacement in sorted(edits, key=lambda edit: edit[:2]):
        parts += (view[position:start], replacement)
        position = end
    return b"".join([*parts, view[position:]])
