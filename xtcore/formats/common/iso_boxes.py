"""The boxes of the ISO base media format, in which HEIF and JPEG XL are packed."""

from collections.abc import Iterator

from ...errors import DecodeError, TooLargeError, TruncatedError
from ..jobs import quoted

_MOST_BOXES = 2**16  # side by side; a 200-megapixel photograph has under a thousand tiles


class Cursor:
    """Reads big-endian fields in turn."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0

    def take(self, size: int) -> bytes:
        if (end := self.position + size) > len(self.data):
            raise DecodeError("a box is shorter than its fields")
        field = self.data[self.position : end]
        self.position = end
        return field

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size), "big")

    def rest(self) -> bytes:
        return self.take(len(self.data) - self.position)


def boxes(data: bytes, allows_trailer: bool = False) -> Iterator[tuple[bytes, bytes]]:
    """Each one's type and payload. A trailer that is no box is given under an empty type."""
    position = 0
    for _ in range(_MOST_BOXES):
        if position + 8 > len(data):
            return
        start = position + 8
        size = int.from_bytes(data[position : position + 4], "big")
        kind = data[position + 4 : start]
        if size == 1:
            start, size = start + 8, int.from_bytes(data[start : start + 8], "big")
        end = position + size if size else len(data)
        if not start <= end <= len(data):
            if not allows_trailer:
                raise TruncatedError(f"the file ends inside its box {quoted(kind)}")
            yield b"", data[position:]
            return
        yield kind, data[start:end]
        position = end
    raise TooLargeError(f"the file has more than {_MOST_BOXES} boxes")


def box(kind: bytes, *parts: bytes) -> bytes:
    return b"".join([(8 + sum(map(len, parts))).to_bytes(4, "big"), kind, *parts])
