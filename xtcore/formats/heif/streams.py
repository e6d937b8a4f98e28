"""What we read from the header of a coded stream, of AV1 or HEVC, and a cursor to read it with."""

from typing import NamedTuple

from ...errors import DecodeError

_LONGEST = 4096  # bytes of a header


class SequenceHeader(NamedTuple):
    width: int  # the largest that a frame may have
    height: int
    code_points: tuple[int, int] | None  # the primaries and the transfer


class BitCursor:
    """Reads fields with their highest bit first."""

    def __init__(self, data: bytes) -> None:
        self.data = data[:_LONGEST]
        self.position = 0

    def take(self, count: int = 1) -> int:
        start = self.position
        self.position += count
        if self.position > 8 * len(self.data):
            raise DecodeError("a sequence header is shorter than its fields")
        whole_bytes = self.data[start // 8 : (self.position + 7) // 8]
        return int.from_bytes(whole_bytes, "big") >> -self.position % 8 & ((1 << count) - 1)

    def golomb(self) -> int:
        """An exponential Golomb code. A signed one has the same length."""
        zeros = 0
        while not self.take():
            zeros += 1
        return (1 << zeros) - 1 + self.take(zeros)

    def skip_golombs(self, count: int) -> None:
        for _ in range(count):
            self.golomb()
