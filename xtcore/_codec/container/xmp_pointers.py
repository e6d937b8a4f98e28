"""The XMP properties that describe other parts of the same file, and are wrong in any other.

They announce a gain map, a motion photo's video, or the extension that holds what does not fit in
one segment.
"""

import hashlib
import re
import struct

from ...limits import MAX_XMP_BYTES
from . import xmp

GAIN_MAP = "http://ns.adobe.com/hdr-gain-map/1.0/"
APPLE_GAIN_MAP = "http://ns.apple.com/HDRGainMap/1.0/"
APPLE_PIXELS = "http://ns.apple.com/pixeldatainfo/1.0/"
CONTAINER = "http://ns.google.com/photos/1.0/container/"
ITEM = CONTAINER + "item/"
_DEPTH_DEVICE = "http://ns.google.com/photos/dd/1.0/device/"
_NOTE = "http://ns.adobe.com/xmp/note/"
_WHOLLY = (GAIN_MAP, APPLE_GAIN_MAP, APPLE_PIXELS, CONTAINER, _DEPTH_DEVICE)
_HAS_EXTENSION = (_NOTE, "HasExtendedXMP")
# Each maker of phones has a namespace of its own for a video, but they use the same words.
_VIDEO_WORDS = re.compile(
    rb"MotionPhoto|motionphoto|LivePhoto|MovingPhoto|MicroVideo|EmbeddedVideo"
    rb"|VideoLength|VideoOffset|VMediaKit"
)

STANDARD_ID, EXTENSION_ID = (
    b"http://ns.adobe.com/xap/1.0/\0",
    b"http://ns.adobe.com/xmp/extension/\0",
)
LONGEST_PACKET = 65504
_PIECE = struct.Struct(">32sII")  # the digest of the whole extension, its size, this piece's offset
_PIECE_SIZE, _ROOM_FOR_NOTE = 65400, 600


def is_pointer(name: xmp.Name) -> bool:
    return name[0] in _WHOLLY or describes_attachment(name) or name == _HAS_EXTENSION


def describes_attachment(name: xmp.Name) -> bool:
    """Whether it is about a video or a depth map, or is the directory that lists those."""
    is_video = any(_VIDEO_WORDS.search(part.encode()) for part in name)
    return is_video or name[0] in (CONTAINER, _DEPTH_DEVICE)


def announces_gain_map(packet: bytes | None) -> bool:
    """A caption may quote the namespace. A packet that cannot be parsed is taken at its word."""
    if not packet or GAIN_MAP.encode() not in packet:
        return False
    return not xmp.is_well_formed(packet) or xmp.declares(packet, GAIN_MAP)


def portable(packet: bytes | None) -> bytes | None:
    """The packet, fit for another file."""
    if not packet:
        return packet
    has_namespace = any(uri.encode() in packet for uri in (*_WHOLLY, _NOTE))
    might_point = has_namespace or _VIDEO_WORDS.search(packet)
    return xmp.without(packet, is_pointer) if might_point else packet


def replacing(old: bytes | None, new: bytes | None) -> bytes | None:
    """The packet `new`, for the file that had `old`."""
    pointers = xmp.only(old, lambda name: is_pointer(name) and name != _HAS_EXTENSION)
    if announces_gain_map(old) and not announces_gain_map(pointers):
        # A damaged packet may be all that announces the map.
        pointers = xmp.merged(
            pointers, [xmp.new_packet({"hdrgm": GAIN_MAP}, 'hdrgm:Version="1.0"')]
        )
    return xmp.merged(portable(new), [pointers])


def joined(packets: list[bytes], pieces: list[bytes]) -> bytes | None:
    """One packet of all that a JPEG has. An extension with pieces missing stays announced."""
    first, others = next(iter(packets), None), packets[1:]
    if not (first and (others or pieces) and xmp.is_well_formed(first)):
        return first
    note, extension = xmp.properties(first).get(_HAS_EXTENSION), b""
    if note:
        extension = _whole_extension(note.text.strip().encode(), pieces)
    if xmp.is_well_formed(extension):
        first = xmp.without(first, lambda name: name == _HAS_EXTENSION)
        others.append(extension)
    return xmp.merged(first, others)


def lacks_its_extension(packet: bytes | None) -> bool:
    return _NOTE.encode() in (packet or b"") and _HAS_EXTENSION in xmp.properties(packet)


def _whole_extension(digest: bytes, pieces: list[bytes]) -> bytes:
    own = [piece for piece in pieces if len(piece) >= _PIECE.size and piece.startswith(digest)]
    parts, length, size = [], 0, -1
    for piece in sorted(own, key=lambda piece: _PIECE.unpack_from(piece)[2]):
        _, size, offset = _PIECE.unpack_from(piece)
        if offset == length:
            parts.append(piece[_PIECE.size :])
            length += len(parts[-1])
    return b"".join(parts) if length == size else b""


def payloads(packet: bytes) -> list[bytes]:
    """Of the APP1 segments for a packet. Its largest properties go to an extension, if any must."""
    if len(packet) <= LONGEST_PACKET:
        return [STANDARD_ID + packet]
    found = [node for node in xmp.properties(packet).values() if not is_pointer(node.name)]
    if not found:
        raise ValueError(
            f"xmp has {len(packet)} bytes; a JPEG holds at most {LONGEST_PACKET}, "
            f"or {MAX_XMP_BYTES} of well-formed XMP"
        )
    excess, moved = len(xmp.bare(packet)) + _ROOM_FOR_NOTE - LONGEST_PACKET, set[xmp.Name]()
    for node in sorted(found, key=lambda node: node.start - node.end):
        if excess > 0 or not moved:
            moved.add(node.name)
            excess -= node.end - node.start
    extension = xmp.bare(xmp.without(packet, lambda name: name not in moved))
    digest = hashlib.md5(extension, usedforsecurity=False).hexdigest().upper()
    note = xmp.new_packet({"xmpNote": _NOTE}, f'xmpNote:HasExtendedXMP="{digest}"')
    standard = xmp.merged(note, [xmp.without(packet, moved.__contains__)]) or b""
    if len(standard) > LONGEST_PACKET:
        raise ValueError(f"xmp has {len(standard)} bytes that cannot go into an extension")
    pieces = [
        _PIECE.pack(digest.encode(), len(extension), at) + extension[at : at + _PIECE_SIZE]
        for at in range(0, len(extension), _PIECE_SIZE)
    ]
    return [STANDARD_ID + standard, *(EXTENSION_ID + piece for piece in pieces)]
