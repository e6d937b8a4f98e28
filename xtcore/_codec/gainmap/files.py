"""Finding the gain map in a file, taking it out and putting one in."""

import copy
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ...colour import icc
from ...colour.spaces import DEFAULT
from ...errors import DecodeError, TruncatedError
from ..codestream import segments
from ..codestream.frames import parse_frame
from ..codestream.gate import check_jpeg
from ..codestream.segments import APP1, APP2, JPEG_SIGNATURE, from_header, header_of, pack_segment
from ..container import attachments, xmp
from ..container.attachments import ISO_GAIN_MAP_ID, MPF_ID, Attachment, find_segment, take_apart
from ..container.editing import edited, field_edits
from ..container.metadata import as_bytes, metadata_of, pack_field
from ..container.xmp_pointers import CONTAINER, GAIN_MAP, ITEM, STANDARD_ID, announces_gain_map
from . import apple
from .parameters import APPLE, ISO_VERSIONS, Gains, pack_iso, pack_xmp, parse_iso, parse_xmp

_DIRECTORY = (CONTAINER, "Directory")


@dataclass(frozen=True)
class GainMap:
    """A second JPEG in the file, by which viewers brighten the first on an HDR display."""

    gains: Gains
    width: int
    height: int
    channels: int
    jpeg: bytes = field(repr=False)

    def fetched_later(self, fetch: Callable[[], bytes]) -> "GainMap":
        """The same map, whose `jpeg` is read when it is first used."""
        later = copy.copy(self)
        del vars(later)["jpeg"]
        vars(later)["_fetch"] = fetch
        return later

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> bytes:
            if name != "jpeg" or "_fetch" not in vars(self):
                raise AttributeError(f"'GainMap' object has no attribute {name!r}")
            return vars(self).setdefault(name, self._fetch())

    def __reduce__(self) -> tuple[Any, ...]:
        return GainMap, (self.gains, self.width, self.height, self.channels, self.jpeg)

    @property
    def headroom(self) -> float:
        """The stops above SDR white of a display that shows all of it."""
        return max(self.gains.base_headroom, self.gains.alternate_headroom)

    @property
    def has_hdr_base(self) -> bool:
        """Whether it leads down to the SDR rendition, instead of up to the HDR one."""
        return self.gains.has_hdr_base

    @property
    def is_ours(self) -> bool:
        """Whether xtcore wrote it, and not a camera or an editor."""
        return any(pack_xmp(self.gains, as_lists) in self.jpeg for as_lists in (False, True))


def own_profile(found: GainMap) -> bytes | None:
    """That of the primaries in which the map applies, if they are not the base's."""
    return metadata_of(found.jpeg).icc_profile if found.gains.has_own_primaries else None


def is_announced(data: bytes) -> bool:
    """Whether the first picture says that a gain map follows. Apple's do not."""
    return from_header(_has_announcement, data)


def _has_announcement(data: bytes, header: Sequence[segments.Segment]) -> bool:
    namespace = GAIN_MAP.encode()
    packets = [s for s in header if s.marker == APP1 and namespace in data[s.start : s.end]]
    payloads = (data[s.start + 4 : s.end].removeprefix(STANDARD_ID) for s in packets)
    return any(map(announces_gain_map, payloads)) or bool(find_segment(data, APP2, ISO_GAIN_MAP_ID))


def _iso_payload(jpeg: bytes) -> bytes | None:
    found = find_segment(jpeg, APP2, ISO_GAIN_MAP_ID)
    payload = jpeg[found.start + 4 + len(ISO_GAIN_MAP_ID) : found.end] if found else b""
    return payload if len(payload) > len(ISO_VERSIONS) else None


def is_map(attachment: Attachment) -> bool:
    if not attachment.is_picture:
        return False
    found = xmp.properties(metadata_of(attachment.data).xmp)
    is_described = (GAIN_MAP, "GainMapMax") in found or apple.is_gain_map(found)
    return is_described or bool(_iso_payload(attachment.data))


def parts_of(data: bytes) -> tuple[bytes, list[Attachment]]:
    return take_apart(data, expects_picture=is_announced(data))


def has_map(data: bytes) -> bool:
    """Whether there is one, sound or not."""
    might_have = find_segment(data, APP2, MPF_ID) or is_announced(data)
    return bool(might_have) and any(map(is_map, parts_of(data)[1]))


def find(data: bytes) -> GainMap | None:
    """None also if another program has removed it. Raises `DecodeError` for one that is damaged."""
    is_listed, is_promised = find_segment(data, APP2, MPF_ID), is_announced(data)
    if not (is_listed or is_promised):
        return None
    primary, rest = parts_of(data)
    maps = [attachment.data for attachment in rest if is_map(attachment)]
    pictures = maps or [primary, *(each.data for each in rest if each.is_picture)]
    is_cut = not all(map(attachments.end_of_picture, pictures))
    if is_cut and (maps or is_promised):
        raise TruncatedError("the file ends before its gain map is complete")
    if not maps:
        if is_promised and len(pictures) > 1:
            raise DecodeError("the gain map has no metadata that can be read")
        if is_promised and rest and JPEG_SIGNATURE.startswith(rest[-1].data):
            raise TruncatedError("the file ends before its gain map is complete")
        return None
    jpeg = max(maps, key=lambda each: bool(_iso_payload(each)))
    header = next((s for s in header_of(jpeg) if s.marker in segments.LEGACY_FRAMES), None)
    if header is None:
        raise DecodeError("the gain map has no frame header of a kind that we read")
    frame = parse_frame(header.marker, jpeg[header.start + 4 : header.end])
    return GainMap(_gains(jpeg, primary), frame.width, frame.height, len(frame.sampling), jpeg)


def check_map(found: GainMap, max_pixels: int | None) -> None:
    """Hold a map to the limits, where it would be copied or be decoded under a wider limit."""
    try:
        check_jpeg(found.jpeg, max_pixels)
    except DecodeError as error:
        raise type(error)(f"gain map: {error}") from None


def find_if_sound(data: bytes) -> GainMap | None:
    with suppress(DecodeError):
        return find(data)
    return None


def _gains(jpeg: bytes, primary: bytes) -> Gains:
    found = xmp.properties(metadata_of(jpeg).xmp)
    is_adobes = (GAIN_MAP, "GainMapMax") in found
    if payload := _iso_payload(jpeg):
        try:
            return parse_iso(payload)
        except DecodeError:
            if not (is_adobes or apple.is_gain_map(found)):
                raise
    return parse_xmp(found) if is_adobes else apple.parse(found, metadata_of(primary).exif)


def described(jpeg: bytes, gains: Gains, for_skia_alone: bool = False) -> bytes:
    """A JPEG of a map's samples, with both kinds of metadata after any JFIF segment.

    :param for_skia_alone: only XMP, with a list for each value. libultrahdr does not read those.
    """
    iso = b"" if for_skia_alone else pack_segment(APP2, ISO_GAIN_MAP_ID + pack_iso(gains))
    packet = pack_field("xmp", pack_xmp(gains, as_lists=for_skia_alone))
    first = header_of(jpeg)[0]
    position = first.end if first.marker == segments.APP0 else first.start
    return edited(jpeg, [(position, position, packet + iso)])


def with_map(data: bytes, jpeg: bytes | None) -> bytes:
    """The file with this `described` map in place of any that it has; None only takes that out."""
    primary, rest = parts_of(data)
    if not primary.endswith(segments.END_MARKER):  # a whole picture may lack it
        primary += segments.END_MARKER
    rest = [*([Attachment(jpeg, True)] if jpeg else []), *(a for a in rest if not is_map(a))]
    index, rest = attachments.new_index(attachments.read_index(primary), rest)
    header, old = header_of(primary), metadata_of(primary)
    fields = {"xmp": _announcement(old.xmp, jpeg)}
    if jpeg and not old.icc_profile:  # Ultra HDR demands one
        frame = next(s for s in header if s.marker in segments.LEGACY_FRAMES)
        fields["icc_profile"] = icc.profile_of(DEFAULT, is_grey=primary[frame.start + 9] == 1)
    edits = field_edits(primary, header, fields) + [
        (s.start, s.end, b"")
        for s in header
        if s.marker == APP2 and primary.startswith((MPF_ID, ISO_GAIN_MAP_ID), s.start + 4)
    ]
    position = next(s.start for s in header if not segments.APP0 <= s.marker <= APP2)
    iso = pack_segment(APP2, ISO_GAIN_MAP_ID + ISO_VERSIONS) if jpeg and _iso_payload(jpeg) else b""
    edits.append((position, position, iso + index))
    return attachments.put_together(edited(primary, edits), rest)


def _announcement(packet: bytes | None, jpeg: bytes | None) -> bytes | None:
    """The packet, with a directory that lists the map first, and then what else it did."""
    directory = xmp.properties(packet).get(_DIRECTORY)
    items = [
        {name: node.text for node in item.children for uri, name in [node.name] if uri == ITEM}
        for item in (directory.descendants((CONTAINER, "Item")) if directory else ())
    ]
    items = [item for item in items if item.get("Semantic") not in ("Primary", "GainMap")]
    if jpeg:
        items.insert(0, {"Mime": "image/jpeg", "Semantic": "GainMap", "Length": str(len(jpeg))})
    packet = xmp.without(packet, lambda name: name[0] == GAIN_MAP or name == _DIRECTORY)
    if not items:
        return packet
    entries = "".join(
        '<rdf:li rdf:parseType="Resource"><Container:Item'
        + "".join(f" Item:{name}={xmp.quoted(value)}" for name, value in item.items())
        + "/></rdf:li>"
        for item in [{"Mime": "image/jpeg", "Semantic": "Primary"}, *items]
    )
    ours = xmp.new_packet(
        {"Container": CONTAINER, "Item": ITEM} | ({"hdrgm": GAIN_MAP} if jpeg else {}),
        'hdrgm:Version="1.0"' if jpeg else "",  # without these very bytes, Pillow sees an MPO
        f"<Container:Directory><rdf:Seq>{entries}</rdf:Seq></Container:Directory>",
    )
    return xmp.merged(packet, [ours])


def keeping_map(data: bytes, changes: dict[str, Any]) -> dict[str, Any]:
    """Changes of the metadata, amended so that the file's gain map still works after them."""
    found = find_if_sound(data) if "exif" in changes else None
    if found is None or found.gains.kind != APPLE:
        return changes
    exif = apple.keeping_headroom(metadata_of(data).exif, as_bytes("exif", changes["exif"]))
    return changes | {"exif": exif}


def attached(data: bytes) -> list[str]:
    """In words, what follows the first picture besides a gain map."""
    rest, found = parts_of(data)[1], []
    if count := sum(each.is_picture and not is_map(each) for each in rest):
        found.append(f"the {count} further pictures" if count > 1 else "the second picture")
    if others := b"".join(each.data for each in rest if each.is_data):
        is_video = b"ftyp" in others and b"moov" in others
        found.append(
            "the motion photo's video" if is_video else f"{len(others)} bytes after the picture"
        )
    return found
