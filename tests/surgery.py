"""Taking files apart and changing them, without any of xtcore's own parsing."""

import re
import struct


def segments(data):
    """(marker, the segment's bytes); a scan's data counts as part of its SOS."""
    position, found = 2, []
    while data[position + 1] != 0xD9:
        end = position + 2 + int.from_bytes(data[position + 2 : position + 4], "big")
        if data[position + 1] == 0xDA:
            end = re.compile(rb"\xff[^\x00\xd0-\xd7]").search(data, end).start()
        found.append((data[position + 1], data[position:end]))
        position = end
    return found


def rebuild(parts):
    return b"\xff\xd8" + b"".join(part for _, part in parts) + b"\xff\xd9"


def box_of(part):
    """The type and instance of the box that a segment belongs to."""
    if part[1] != 0xEB or part[4:6] != b"JP":
        return None, None
    return part[16:20].decode("latin-1"), int.from_bytes(part[6:8], "big")


def payload_of(data, kind, instance=None):
    parts = [part for _, part in segments(data)]
    return b"".join(
        p[20:] for p in parts if box_of(p)[0] == kind and instance in (None, box_of(p)[1])
    )


def without(data, kind, instance=None):
    def goes(part):
        return box_of(part)[0] == kind and instance in (None, box_of(part)[1])

    return rebuild([(marker, part) for marker, part in segments(data) if not goes(part)])


def unchecked(data):
    """Without the checksums, which would stop a forged box before the code that reads it."""
    return without(data, "xSUM")


def box_segments(kind, payload, piece=65000, instance=1):
    pieces = [payload[i : i + piece] for i in range(0, len(payload), piece)]
    head = struct.Struct(">BBH2sHII4s")
    return [
        head.pack(0xFF, 0xEB, 18 + len(p), b"JP", instance, z, len(payload) + 8, kind.encode()) + p
        for z, p in enumerate(pieces, 1)
    ]


def with_segments(data, extra):
    return data[:2] + b"".join(extra) + data[2:]


def with_box(data, kind, payload):
    return with_segments(without(data, kind), box_segments(kind, payload))


def inner_box(kind, payload):
    return struct.pack(">I4s", len(payload) + 8, kind.encode()) + payload


def with_size(codestream, width, height):
    """The codestream with another size in its frame header."""
    size = struct.pack(">HH", height, width)
    frames = (0xC0, 0xC1, 0xC2, 0xB1, 0xB2, 0xB3)
    parts = segments(codestream)
    return rebuild([(m, p[:5] + size + p[9:] if m in frames else p) for m, p in parts])
