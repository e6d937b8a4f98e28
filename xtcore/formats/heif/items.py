"""The items of a HEIF file (ISO/IEC 23008-12), which its decoders' bindings do not show."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from ...errors import DecodeError, TooLargeError, TruncatedError
from ...limits import MAX_ITEMS
from ..common.iso_boxes import Cursor, box, boxes

AVIF_BRANDS = b"avif\0\0\0\0avifmif1miaf"
XMP_TYPE = b"application/rdf+xml"
Property: TypeAlias = tuple[
    bytes, bytes, bool
]  # its type, its payload, and whether it is essential

_MOST_FIELDS = 2**18  # extents, or references
_ESSENTIAL = 0x8000


@dataclass
class Item:
    kind: bytes
    content_type: bytes = b""
    data: bytes = b""
    properties: list[Property] = field(default_factory=list)
    references: list[tuple[bytes, int]] = field(default_factory=list)
    is_hidden: bool = False

    def property(self, kind: bytes, start: bytes | tuple[bytes, ...] = b"") -> bytes | None:
        found = (payload for own, payload, _ in self.properties if own == kind)
        return next((payload for payload in found if payload.startswith(start)), None)

    def targets(self, kind: bytes) -> list[int]:
        return [target for own, target in self.references if own == kind]

    def is_auxiliary(self, kinds: bytes | tuple[bytes, ...]) -> bool:
        return (self.property(b"auxC") or b"")[4:].startswith(kinds)

    def size(self) -> tuple[int, int]:
        fields = Cursor((self.property(b"ispe") or b"")[4:])
        return fields.number(4), fields.number(4)


@dataclass
class Items:
    by_number: dict[int, Item]
    primary: int
    other_boxes: set[bytes] = field(default_factory=set)  # the types at the top of the file
    alternatives: list[int] = field(default_factory=list)  # to write: the best that a viewer knows

    @property
    def main(self) -> Item:
        return self.by_number[self.primary]

    def add(self, item: Item) -> int:
        self.by_number[number := max(self.by_number) + 1] = item
        return number

    def referring(self, kind: bytes, target: int) -> dict[int, Item]:
        return {n: item for n, item in self.by_number.items() if target in item.targets(kind)}

    def description(self, number: int, kind: bytes) -> bytes | None:
        """The Exif or XMP item of a picture, or else one of no picture in particular."""
        own = self.referring(b"cdsc", number).values()
        loose = [item for item in self.by_number.values() if not item.targets(b"cdsc")]
        found = (item for item in (*own, *loose) if kind in (item.kind, item.content_type))
        return next((item.data for item in found), None)

    def with_inputs(self, numbers: list[int]) -> dict[int, Item]:
        """These, and the tiles and other images that they are derived from."""
        found = dict[int, Item]()
        waiting = list(numbers)
        while waiting:
            if (number := waiting.pop()) not in self.by_number:
                raise DecodeError(f"the file refers to the item {number}, which it lacks")
            if number not in found:
                found[number] = self.by_number[number]
                waiting += found[number].targets(b"dimg")
        return dict(sorted(found.items()))


def parse_items(data: bytes) -> Items | None:
    """None for a sequence that has no still picture."""
    top = {kind: payload if kind == b"meta" else b"" for kind, payload in boxes(data, True)}
    meta = dict(boxes(top.get(b"meta", b"")[4:]))
    if not meta.keys() >= {b"pitm", b"iinf", b"iloc", b"iprp"}:
        if b"moov" in top:
            return None
        raise TruncatedError("the file ends before its list of pictures")
    items = dict(_entries(meta[b"iinf"]))
    if len(items) > MAX_ITEMS:
        raise TooLargeError(f"the file has more than {MAX_ITEMS} items")
    _add_data(items, meta[b"iloc"], data, meta.get(b"idat", b""))
    _add_properties(items, meta[b"iprp"])
    _add_references(items, meta.get(b"iref", bytes(4)))
    return Items(items, int.from_bytes(meta[b"pitm"][4:8], "big"), set(top))


def _versioned(payload: bytes) -> tuple[Cursor, int, int]:
    fields = Cursor(payload)
    return fields, fields.number(1), fields.number(3)


def _entries(iinf: bytes) -> Iterator[tuple[int, Item]]:
    for _, entry in boxes(iinf[8 if iinf[:1] != b"\0" else 6 :]):
        fields, version, flags = _versioned(entry)
        if version >= 2:
            number = fields.number(2 if version == 2 else 4)
            fields.take(2)
            kind = fields.take(4)
            content_type = (fields.rest() + b"\0").split(b"\0")[1]
            yield number, Item(kind, content_type, is_hidden=bool(flags & 1))


def _add_data(items: dict[int, Item], iloc: bytes, data: bytes, idat: bytes) -> None:
    fields, version, _ = _versioned(iloc)
    offset_size, length_size = divmod(fields.number(1), 16)
    base_size, index_size = divmod(fields.number(1), 16)
    number_size = 4 if version == 2 else 2
    extents = 0
    room = 4 * len(data)
    for _ in range(fields.number(number_size)):
        item = items.get(fields.number(number_size))
        source = idat if version and fields.number(2) & 15 else data
        fields.take(2)
        base = fields.number(base_size)
        count = fields.number(2)
        parts = []
        if (extents := extents + count) > _MOST_FIELDS:
            raise TooLargeError(f"the file has more than {_MOST_FIELDS} extents")
        if extents > len(iloc):  # their fields may have no length, and would then cost no bytes
            raise DecodeError("the list of locations is shorter than its number of extents")
        for _ in range(count):
            fields.take(index_size if version else 0)
            start = base + fields.number(offset_size)
            end = start + length if (length := fields.number(length_size)) else len(source)
            if end > len(source):
                raise TruncatedError("the file ends before the data of a picture does")
            if (room := room - max(end - start, 0)) < 0:
                raise TooLargeError("the file's items share their data too many times")
            parts.append(source[start:end])
        if item:
            item.data = b"".join(parts)


def _add_properties(items: dict[int, Item], iprp: bytes) -> None:
    known = [(b"", b""), *boxes(dict(boxes(iprp)).get(b"ipco", b""))]  # they count from 1
    for fields, version, flags in (_versioned(p) for kind, p in boxes(iprp) if kind == b"ipma"):
        for _ in range(fields.number(4)):
            item = items.get(fields.number(4 if version else 2), Item(b""))
            for _ in range(fields.number(1)):
                is_essential, index = divmod(fields.number(1 + (flags & 1)), 128 << 8 * (flags & 1))
                if 0 < index < len(known) and len(item.properties) < 250:
                    item.properties.append((*known[index], bool(is_essential)))


def _add_references(items: dict[int, Item], iref: bytes) -> None:
    size = 2 if iref[:1] == b"\0" else 4
    if len(iref) > size * _MOST_FIELDS:
        raise TooLargeError(f"the file has more than {_MOST_FIELDS} references")
    for kind, payload in boxes(iref[4:]):
        fields = Cursor(payload)
        item = items.get(fields.number(size), Item(b""))
        item.references += [(kind, fields.number(size)) for _ in range(fields.number(2))]


def pack_items(items: Items, ftyp: bytes) -> bytes:
    """A still picture of just these items. References to any others are left out."""
    numbers = {old: new for new, old in enumerate(items.by_number, 1)}
    known: dict[tuple[bytes, bytes], int] = {}
    entries = []
    references = []
    associations = []
    for old, item in items.by_number.items():
        number = numbers[old]
        is_hidden = item.is_hidden and old != items.primary
        head = struct.pack(">B2x?H2x4sx", 2, is_hidden, number, item.kind)
        entries.append(
            box(b"infe", head, item.content_type + b"\0" if item.kind == b"mime" else b"")
        )
        by_kind: dict[bytes, list[int]] = {}
        for kind, target in item.references:
            if target in numbers:
                by_kind.setdefault(kind, []).append(numbers[target])
        references += [box(kind, _shorts(number, len(to), *to)) for kind, to in by_kind.items()]
        indices = [
            known.setdefault((kind, payload), len(known) + 1) | _ESSENTIAL * is_essential
            for kind, payload, is_essential in item.properties
        ]
        if indices:
            associations.append(_shorts(number) + bytes((len(indices),)) + _shorts(*indices))
    properties = box(b"ipco", *(box(*each) for each in known))
    properties += box(b"ipma", struct.pack(">II", 1, len(associations)), *associations)
    members = [len(numbers) + 1, len(items.alternatives), *map(numbers.get, items.alternatives)]
    group = box(b"altr", bytes(4), struct.pack(f">{len(members)}I", *members))

    def header(position: int) -> bytes:
        places = []
        for old, item in items.by_number.items():
            places.append(struct.pack(">H2xHII", numbers[old], 1, position, len(item.data)))
            position += len(item.data)
        return box(b"ftyp", ftyp) + box(
            b"meta",
            bytes(4) + box(b"hdlr", bytes(8), b"pict", bytes(13)),
            box(b"pitm", bytes(4), _shorts(numbers[items.primary])),
            box(b"iloc", bytes(4), b"\x44\0", _shorts(len(places)), *places),
            box(b"iinf", bytes(4), _shorts(len(entries)), *entries),
            box(b"iref", bytes(4), *references) if references else b"",
            box(b"iprp", properties),
            box(b"grpl", group) if items.alternatives else b"",
        )

    return header(len(header(0)) + 8) + box(b"mdat", *(i.data for i in items.by_number.values()))


def _shorts(*numbers: int) -> bytes:
    return struct.pack(f">{len(numbers)}H", *numbers)
