"""Operations on a file that recode nothing: split, join, and replace the metadata."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ... import _kernels as kernels
from ..._support.files import Fragments
from ..._support.messages import remedy, warn
from ...colour.spaces import DEFAULT, SpaceLike, as_space
from ...errors import DecodeError, UnsupportedError
from ..codestream import segments, syntax
from ..codestream.reader import read_layer
from ..codestream.segments import Segment, header_of
from ..codestream.sniff import (
    CHECKSUM_BOX,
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
from .attachments import (
    ISO_GAIN_MAP_ID,
    Attachment,
    find_segment,
    read_index,
    take_apart,
    with_index_updated,
)
from .boxes import box_type, boxes_in, pack_box, read_boxes
from .checksums import BASE, Checksums, checksums_of_boxes, pack_checksums, parse_checksums
from .colour_box import COLOUR_BOX, implied_space, pack_colour_space
from .file import Container
from .integrity import LAYER_BOXES, Integrity
from .iptc import PHOTOSHOP_ID, pack_resources
from .layout import DataBox, Extension, extended, standard_checksum_box
from .metadata import (
    FIELDS,
    as_bytes,
    field_segments,
    is_iptc,
    metadata_field,
    metadata_of,
    pack_field,
)
from .protection import protection_segments
from .xmp import Edit

_ADOBE_VERSION = (100).to_bytes(2, "big")
_C2PA = b"jumdc2pa"  # how the description of a manifest store begins
_PERSONAL = ("exif", "xmp", "comment", "exr_attributes")
_ALL_BOXES = {*XT_BOXES, CHECKSUM_BOX}


def split(container: Container, keeps_overviews: bool) -> tuple[bytes, bytes]:
    """The extension lacks the index, which `join` makes anew."""
    container.check_whole()
    if container.one("SPEC") is None:
        container.check_is_plain()
        kind = "legacy JPEG-HDR" if container.legacy_segments else "a plain JPEG"
        raise ValueError(f"this is {kind}: it has no extension to split off")
    kinds = XT_BOXES - {INDEX_BOX, POINTER_BOX} - (set() if keeps_overviews else {OVERVIEW_BOX})
    extension: Fragments = [
        container.data[start:end]
        for start, end, _ in sorted(
            _without_boxes(container, kinds) + _without_protection(container)
        )
    ]
    if container.one("LCHK") is None:  # so that `join` can always tell the right base
        extension += standard_checksum_box(container.checksum())
    integrity = Integrity(container)
    integrity.warn_if_unreadable()
    extension.append(_checksums_without(integrity, () if keeps_overviews else [OVERVIEW_BOX]))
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
    placed = {*DATA_BOXES, "LCHK", INDEX_BOX, POINTER_BOX, CHECKSUM_BOX}
    small: list[bytes] = []
    private: list[bytes] = []
    for segment in found:
        kind = box_type(extension, segment)
        if kind in (HISTORY_BOX, "jumb"):
            private.append(extension[segment.start : segment.end])
        elif kind not in placed:
            small.append(extension[segment.start : segment.end])
    large = [DataBox(*key, [box.payload]) for key, box in boxes.items() if box.type in DATA_BOXES]
    # New checksums would vouch for whatever has been damaged since the old ones were made.
    known = None
    if old := boxes.get((CHECKSUM_BOX, 1)):
        with suppress(UnsupportedError):
            known = parse_checksums(old.payload)
    return with_extension(
        base, Extension(b"".join(small), large, checksums[0], b"".join(private)), known
    )


def without_extension(container: Container) -> bytes:
    edits = _without_boxes(container) + _without_protection(container)
    return edited_file(container.data, edits) if edits else container.data


def without_history(container: Container) -> bytes:
    container.check_whole()
    if not container.all(HISTORY_BOX):
        return container.data
    return edited_file(container.data, _replacing_boxes(container, HISTORY_BOX, b""))


def without_hidden_regions(container: Container) -> bytes:
    return edited_file(container.data, _without_protection(container))


def with_iptc(data: bytes, resources: bytes | None) -> bytes:
    """The file with these resources of Photoshop in place of its own."""
    header = header_of(data)
    edits = [(s.start, s.end, b"") for s in header if is_iptc(data, s)]
    position = next(s.start for s in header if not segments.APP0 <= s.marker < segments.APP13)
    return edited_file(data, [*edits, (position, position, pack_resources(resources or b""))])


def bare_picture(container: Container) -> bytes:
    """Only what the samples and their colours depend on. A later edit of the metadata could not
    reach any that stayed in here.
    """
    data, kinds = container.data, {*MERGING_BOXES, *LAYER_BOXES, COLOUR_BOX, "LCHK"}
    signatures = b"JFIF\0", b"ICC_PROFILE\0", b"Adobe", LEGACY_HDR_ID
    parts = [
        data[s.start : s.intervals.end if s.intervals else s.end]
        for s in container.segments
        if s.marker < segments.APP0
        or box_type(data, s) in kinds
        or (s.marker != segments.COM and data.startswith(signatures, s.start + 4, s.end))
    ]
    bare = b"".join([data[:2], *parts])
    checksums = _checksums_without(Integrity(container), [OVERVIEW_BOX, HISTORY_BOX])
    position = next(s.start for s in header_of(bare) if s.marker < segments.APP0)
    return edited(bare, [(position, position, checksums)]) if checksums else bare


def bare_base(container: Container) -> bytes:
    """The base as a plain JPEG, with only what its colours depend on."""
    bare = Container(bare_picture(container))
    return edited(bare.data, _without_boxes(bare) + _without_legacy(bare))


def _without_legacy(container: Container) -> list[Edit]:
    return [(s.start, s.end, b"") for s in container.legacy_segments]


def with_history(container: Container, payload: Sequence[bytes]) -> bytes:
    """For a file that has none."""
    box = b"".join(pack_box(HISTORY_BOX, payload))
    return edited_file(container.data, _replacing_boxes(container, HISTORY_BOX, box))


def with_boxes(data: bytes, boxes: bytes) -> bytes:
    """The file with these segments after its metadata, where tools that strip that find them."""
    position = next(s.start for s in header_of(data) if s.marker < segments.APP0)
    return edited_file(data, [(position, position, boxes)])


def _replacing_boxes(container: Container, kind: str, boxes: bytes) -> list[Edit]:
    """Those that put these segments, if any, in place of the boxes of a type.

    They go after the metadata, where tools that strip that find them.
    """
    edits = _without_boxes(container, {kind})
    end = _end_of_metadata(container)
    listed = dict(Integrity(container).listed)
    if not listed:
        return [*edits, (end, end, boxes)]
    listed.pop(kind, None)
    checksums = pack_checksums(listed | checksums_of_boxes(boxes_in(boxes)))
    (start, stop, _), *others = _without_boxes(container, {CHECKSUM_BOX})
    if kind == COLOUR_BOX:  # one that followed the checksums would not count among them
        return [*edits, *others, (start, stop, boxes + checksums)]
    return [*edits, *others, (start, stop, checksums), (end, end, boxes)]


def _checksums_without(integrity: Integrity, kinds: Collection[str]) -> bytes:
    """The box for a file that lacks these parts. It is empty if the file has none."""
    kept = {kind: crc for kind, crc in integrity.listed.items() if kind not in kinds}
    return pack_checksums(kept) if kept else b""


def _without_protection(container: Container) -> list[Edit]:
    return [
        (s.start, s.end, b"")
        for s in protection_segments(container.data, container.segments_of(["jumb"]))
    ]


def with_extension(base: Container, extension: Extension, known: Checksums | None = None) -> bytes:
    """The file with these boxes in place of any that it has. `known` is as for `extended`."""
    if edits := _without_boxes(base) + _tidying(base):
        base = Container(edited_file(base.data, edits))
    start, end_marker = _end_of_metadata(base), base.segments[-1]
    # Metadata may stand between the base's tables, and does not count in its checksum.
    known = {BASE: Integrity(base).base_crc, **(known or {})}
    parts = extended([base.data[start : end_marker.start]], base.frame, extension, known)
    return edited_file(base.data, [(start, end_marker.end, b"".join(parts))])


def _tidying(container: Container) -> list[Edit]:
    """Those that mend what viewers pass over, and JPEG XT's reference decoders refuse."""
    data, edits, position = container.data, _without_legacy(container), 2
    for marker, start, end, intervals in container.segments:
        if start > position and data[position:start].strip(b"\xff"):
            edits.append((position, start, b""))
        if marker >= segments.APP0 and end == start + 4:
            edits.append((start, end, b""))
        elif (
            marker == segments.APP14 and end - start >= 16 and data.startswith(b"Adobe", start + 4)
        ):
            edits.append((start + 9, start + 11, _ADOBE_VERSION))
        position = intervals.end if intervals else end
    try:
        read_layer("base", container.frame, container.stream, container.base_segments, partial=True)
    except DecodeError:  # it relies on the tables that go without saying
        place = next(
            s.start for s in container.base_segments if s.marker in (segments.DHT, segments.SOS)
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
        edits += _without_credentials(primary, container.segments_of(["jumb"]))
        if container.all(HISTORY_BOX):
            way = remedy("remove_history", "jxt history --remove")
            warn(f"the history of earlier versions stays; {way} takes it out")
        if any(each.is_data for each in old):
            warn("what follows the pictures, such as a video, keeps any metadata of its own")
        if find_segment(primary, segments.APP13, PHOTOSHOP_ID):
            warn("the IPTC and Photoshop data stay, and may hold a caption or a thumbnail")
    return _edited_with(primary, edits, new)


def _is_removal(fields: dict[str, Any]) -> bool:
    return any(name in fields and not fields[name] for name in ("exif", "xmp"))


def _without_credentials(data: bytes, found: Iterable[Segment]) -> list[Edit]:
    """A C2PA manifest repeats the metadata and holds a thumbnail. Any edit breaks its signature."""
    pieces = [(s, data[s.start + 6 : s.start + 8]) for s in found if box_type(data, s) == "jumb"]
    manifests = {instance for s, instance in pieces if _C2PA in data[s.start : s.start + 64]}
    if manifests:
        warn("left out the content credentials (C2PA), which hold metadata and a thumbnail too")
    return [(s.start, s.end, b"") for s, instance in pieces if instance in manifests]


def field_edits(data: bytes, found: Sequence[Segment], fields: dict[str, Any]) -> list[Edit]:
    """Those that give one picture these fields of `Metadata`, as they are."""
    edits = [(s.start, s.end, b"") for s in field_segments(data, found, fields)]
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
    found = header_of(data) if attachment.is_picture else []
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
    box = b""
    if space is not None:
        if container.one("SPEC") is None:
            container.check_is_plain()
            raise ValueError(
                "a plain JPEG has no full image to give a colour space; use icc_profile"
            )
        box = b"".join(pack_box(COLOUR_BOX, [pack_colour_space(as_space(space))]))
    return _replacing_boxes(container, COLOUR_BOX, box)


def _without_boxes(container: Container, kinds: set[str] = _ALL_BOXES) -> list[Edit]:
    return [(s.start, s.end, b"") for s in container.segments_of(kinds)]


def _end_of_metadata(container: Container) -> int:
    return container.base_segments[0].start


def edited_file(data: bytes, edits: Iterable[Edit]) -> bytes:
    """`edited`, for the first picture of a file that may have an index of others."""
    primary, attachments = take_apart(data)
    return _edited_with(primary, list(edits), attachments)


def _edited_with(primary: bytes, edits: list[Edit], attachments: list[Attachment]) -> bytes:
    """The result is searched for its index only if an edit has covered that."""
    result = edited(primary, edits)
    index = read_index(primary)
    if index:
        before = [edit for edit in edits if edit[0] <= index.segment.start]
        if any(end > index.segment.start for _, end, _ in before):
            index = read_index(result)
        else:
            index = index.moved(sum(len(new) - (end - start) for start, end, new in before))
    return with_index_updated(result, index, attachments)


def edited(data: bytes, edits: Iterable[Edit]) -> bytes:
    view, position = memoryview(data), 0
    parts: list[bytes | memoryview] = []
    for start, end, replacement in sorted(edits, key=lambda edit: edit[:2]):
        parts += (view[position:start], replacement)
        position = end
    return b"".join([*parts, view[position:]])
