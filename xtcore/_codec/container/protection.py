"""The JUMBF boxes that hold hidden regions (ISO/IEC 19566-4). docs/format.md has their layout."""

import struct
from collections.abc import Iterable, Sequence
from itertools import islice
from uuid import UUID

from ..._kernels import crc32
from ...errors import DecodeError, TooLargeError, UnsupportedError
from ...limits import MAX_PATCHES, MAX_PROTECTIONS
from ..codestream.segments import APP11, Segment
from .boxes import inner_boxes, pack_box, pack_inner_box, piece_of
from .file import Container
from .history_box import Patch

_PROTECTION = UUID("74B11BBF-F21D-4EEA-98C1-0BEBF23AEFD3").bytes
_REPLACEMENT = UUID("DC28B95F-B68A-498E-8064-0FCA845D6B0E").bytes
_JSON = UUID("6A736F6E-0011-0010-8000-00AA00389B71").bytes
_HAS_LABEL = b"\3"
_CIPHER = b"xtcore.cipher\0"
_EXTERNAL_METHOD = b"\0" + _CIPHER
_METHOD = b'{"method":"age-encryption.org/v1"}'
# Ours. With it, damage shows without a key. It is not among the file's checksums, so that the rest
# of a file is the same whatever is hidden.
_CRC_BOX = "xCRC"
_PLACE = struct.Struct(">BBII")  # kind, flags, left, top
_REGION = 2
_PADDED_TO = 4096  # since the length of a patch betrays how much detail it has


def _description(kind: bytes, label: bytes) -> bytes:
    return pack_inner_box("jumd", kind + _HAS_LABEL + label)


_CIPHER_BOX = _description(_JSON, _CIPHER) + pack_inner_box("json", _METHOD)


def pack_protections(ciphertexts: Sequence[bytes]) -> bytes:
    """As segments: the box that names the method, and one box for each audience."""
    payloads = [_CIPHER_BOX] + [
        _description(_PROTECTION, b"xtcore.hidden.%d\0" % number)
        + pack_inner_box("pspd", _EXTERNAL_METHOD)
        + pack_inner_box(_CRC_BOX, _crc_of(ciphertext))
        + pack_inner_box("bidb", ciphertext)
        for number, ciphertext in enumerate(ciphertexts, 1)
    ]
    return b"".join(b"".join(pack_box("jumb", [p], n)) for n, p in enumerate(payloads, 1))


def protection_segments(data: bytes, found: Iterable[Segment]) -> list[Segment]:
    """Those of our boxes. Other JUMBF boxes, such as C2PA's, are not among them."""
    boxes = (segment for segment in found if segment.marker == APP11)
    pieces = [(s, piece) for s in boxes if (piece := piece_of(data, s)) and piece.kind == "jumb"]
    ours = {
        piece.instance
        for segment, piece in pieces
        if piece.number == 1 and _CIPHER in data[piece.start : min(piece.start + 128, segment.end)]
    }
    return [segment for segment, piece in pieces if piece.instance in ours]


def ciphertexts_of(container: Container) -> list[bytes]:
    found = []
    for box in container.all("jumb"):
        parts = {child.type: child for child in box.children}
        if parts.keys() >= {"pspd", "bidb"} and parts["pspd"].payload == _EXTERNAL_METHOD:
            found.append(parts["bidb"].payload)
    if len(found) > MAX_PROTECTIONS:
        raise TooLargeError(f"the file has more than {MAX_PROTECTIONS} protection boxes")
    if not found and protection_segments(container.data, container.segments_of(["jumb"])):
        raise DecodeError("the box with the hidden regions is damaged or missing")
    return found


def check_ciphertexts(container: Container) -> None:
    """Raise if they are damaged, as far as that shows without a key."""
    ciphertexts_of(container)
    for box in container.all("jumb"):
        parts = {child.type: child for child in box.children}
        if _CRC_BOX in parts:
            is_whole = "bidb" in parts and parts[_CRC_BOX].payload == _crc_of(parts["bidb"].payload)
            if not is_whole:
                raise DecodeError("the file is damaged: the hidden regions do not match their CRC")


def _crc_of(ciphertext: bytes) -> bytes:
    return crc32(ciphertext).to_bytes(4, "big")


def pack_plaintext(digest: bytes, patches: Sequence[Patch]) -> bytes:
    boxes = [pack_inner_box("xDIG", digest)]
    for number, (left, top, data) in enumerate(patches, 1):
        payload = _description(_REPLACEMENT, b"region.%d\0" % number)
        payload += pack_inner_box("psrd", _PLACE.pack(_REGION, 0, left, top))
        boxes.append(pack_inner_box("jumb", payload + pack_inner_box("jp2c", data)))
    padding = -(sum(map(len, boxes)) + 8) % _PADDED_TO
    return b"".join([*boxes, pack_inner_box("free", bytes(padding))])


def parse_plaintext(plaintext: bytes) -> tuple[bytes, list[Patch]]:
    """The digest of the file that the patches belong to, and the patches."""
    name = "the hidden data"
    boxes = list(islice(inner_boxes(plaintext, name), MAX_PATCHES + 3))
    if len(boxes) > MAX_PATCHES + 2:
        raise TooLargeError(f"{name} has more than {MAX_PATCHES} regions")
    patches = []
    for box in (box for box in boxes if box.type == "jumb"):
        parts = {part.type: part.payload for part in islice(inner_boxes(box.payload, name), 4)}
        place = parts.get("psrd", b"")
        if len(place) != _PLACE.size or place[0] != _REGION or "jp2c" not in parts:
            raise UnsupportedError(f"{name} has a box that replaces no region")
        _, _, left, top = _PLACE.unpack(place)
        patches.append(Patch(left, top, parts["jp2c"]))
    return next((box.payload for box in boxes if box.type == "xDIG"), b""), patches
