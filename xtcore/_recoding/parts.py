"""What a JPEG holds beside its picture: the metadata that can be carried, and the attachments."""

from collections import defaultdict
from collections.abc import Sequence

from .._codec.codestream.segments import APP0, APP2, APP15, Segment, from_header, header_of
from .._codec.codestream.sniff import LEGACY_HDR_ID
from .._codec.container import attachments, exif, xmp, xmp_pointers
from .._codec.container.attachments import ISO_GAIN_MAP_ID, MPF_ID
from .._codec.container.editing import edited, field_edits
from .._codec.container.metadata import Metadata, is_iptc, metadata_field, metadata_of
from .._codec.container.protection import protection_segments
from .._codec.gainmap import files
from .._support.caching import once_per_job
from .._support.messages import LostHdr
from ..errors import DecodeError

REMOVED_MAP = "the HDR: another program has removed the gain map, so this is an SDR photograph"

# What the payloads of application segments start with, if they are read or need not be.
_KNOWN = (b"JFIF", b"JFXX", b"AVI1", b"Adobe", b"JP", LEGACY_HDR_ID, MPF_ID, ISO_GAIN_MAP_ID)
_SIGNATURE_BYTES = 40


def _unread_segments(data: bytes, header: Sequence[Segment]) -> dict[str, list[Segment]]:
    """By what they are, in words."""
    ours = {segment.start for segment in protection_segments(data, header)}
    found = defaultdict(list)
    for segment in header:
        marker, position, end, _ = segment
        if not APP0 <= marker <= APP15 or position in ours:
            continue
        if metadata_field(data, segment) or is_iptc(data, segment):
            continue
        start = data[position + 4 : min(position + 4 + _SIGNATURE_BYTES, end)]
        if start.startswith(b"JP") and start[12:16] == b"jumb":
            found["the JUMBF metadata, such as content credentials"].append(segment)
        elif start.strip(b"\0") and not start.startswith(_KNOWN):
            found[f"a maker's own data in APP{marker - APP0}"].append(segment)
    return found


@once_per_job
def carried_metadata(data: bytes) -> Metadata:
    """Of any JPEG, however damaged, and fit for another file."""
    found = metadata_of(data)
    lost = list(from_header(_unread_segments, data))
    if xmp_pointers.lacks_its_extension(found.xmp):
        lost.append("the extended XMP data, which is incomplete")
    lost += files.attached(data)
    return found._replace(
        exif=found.exif and exif.without_video_mark(found.exif),
        xmp=xmp_pointers.portable(found.xmp) or None,
        comment=found.comment or None,
        uncarried=tuple(dict.fromkeys(lost)),
    )


def lost_map(data: bytes) -> str | None:
    """In words, for a file that has no sound gain map: the one that it should have had."""
    is_announced = files.is_announced(data)
    try:
        files.find(data)
    except DecodeError as error:
        return LostHdr(f"the gain map, which is damaged ({error})") if is_announced else None
    return LostHdr(REMOVED_MAP) if is_announced else None


def without_attachments(data: bytes) -> bytes:
    """The picture and its gain map, without the other parts and the tags that describe those."""
    primary, rest = files.parts_of(data)
    index, maps = attachments.new_index(
        attachments.read_index(primary), [*filter(files.is_map, rest)]
    )
    unread = from_header(_unread_segments, primary)
    edits = [(segment.start, segment.end, b"") for kind in unread.values() for segment in kind]
    if old_index := attachments.find_segment(primary, APP2, MPF_ID):
        edits.append((old_index.start, old_index.end, index))
    old = metadata_of(primary)
    new = {
        "exif": old.exif and exif.without_video_mark(old.exif),
        "xmp": xmp.without(old.xmp, xmp_pointers.describes_attachment),
    }
    changes = {name: value for name, value in new.items() if value != getattr(old, name)}
    edits += field_edits(primary, header_of(primary), changes)
    result = attachments.put_together(edited(primary, edits), maps)
    if maps and xmp.declares(old.xmp, xmp_pointers.CONTAINER):  # whose directory has gone
        return files.with_map(result, maps[0].data)
    return result
