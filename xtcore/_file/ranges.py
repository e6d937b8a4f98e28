"""Reading ranges of bytes from a path, a stream, memory or a box. Threads may share a reader."""

import os
import stat
import threading
from typing import IO

from .._codec.container.boxes import Placement
from .._kernels import crc32
from .._support.files import SEEK_FAILURES, FilePath, Readable, can_seek
from ..errors import DecodeError, TruncatedError


class Ranges:
    size: int

    def read(self, start: int, length: int) -> bytes:
        """Raises `TruncatedError` for a range that does not lie inside, before reading it."""
        if not 0 <= start <= start + length <= self.size:
            raise TruncatedError(f"the file has no {length} bytes at position {start}")
        return self._read(start, length) if length else b""

    def whole(self, beginning: bytes = b"") -> bytes:
        """Given what has already been read of it."""
        return beginning + self.read(len(beginning), self.size - len(beginning))

    def _read(self, start: int, length: int) -> bytes:
        raise NotImplementedError


class MemoryRanges(Ranges):
    def __init__(self, data: bytes) -> None:
        self._data = data
        self.size = len(data)

    def _read(self, start: int, length: int) -> bytes:
        return self._data[start : start + length]


class StreamRanges(Ranges):
    """The file begins at the position that the stream has now."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.stream = stream
        self.origin = stream.tell()
        self._lock = threading.Lock()
        self._data: bytes | None = None  # all of it, if the stream has turned out to give no parts
        stream.seek(0, os.SEEK_END)
        self.size = max(stream.tell() - self.origin, 0)

    def _read(self, start: int, length: int) -> bytes:
        with self._lock:
            if self._data is None:
                try:
                    return _read_exactly(self.stream, self.origin + start, length)
                except SEEK_FAILURES:  # as from a web server that ignores ranges
                    self._data = _read_exactly(self.stream, self.origin, self.size)
            return self._data[start : start + length]


class PathRanges(Ranges):
    """It opens the file for each read, so there is nothing to close, and it can be pickled."""

    def __init__(self, path: FilePath) -> None:
        self.path = os.path.abspath(path)
        self.version = _version(os.stat(path))
        self.size = self.version[0]

    def _read(self, start: int, length: int) -> bytes:
        with open(self.path, "rb", buffering=0) as file:
            data = _read_exactly(file, start, length) if self._is_same(file) else None
            if data is None or not self._is_same(file):
                raise OSError(f"{self.path} has changed since it was opened lazily")
        return data

    def _is_same(self, file: IO[bytes]) -> bool:
        return _version(os.fstat(file.fileno())) == self.version


class BoxRanges(Ranges):
    """The payload of a box. All of it is checked against `crc`, if there is one."""

    def __init__(self, file: Ranges, origin: int, placement: Placement, crc: int | None) -> None:
        self._file = file
        self._origin = origin
        self._placement = placement
        self._crc = crc
        self.size = placement.size

    def whole(self, beginning: bytes = b"") -> bytes:
        data = super().whole(beginning)
        if self._crc is not None and self._crc != crc32(data):
            raise DecodeError("a box does not match its CRC in the index")
        return data

    def _read(self, start: int, length: int) -> bytes:
        place = self._placement
        first, last = place.in_file(start), place.in_file(start + length - 1)
        data = memoryview(self._file.read(self._origin + first, last + 1 - first))
        step = place.piece_size + place.overhead
        piece = place.piece_size
        starts = range(-(start % piece), len(data), step)
        return b"".join(data[max(at, 0) : at + piece] for at in starts)


def ranges_of(source: Readable) -> Ranges | None:
    """None for a source that can only be read from its beginning to its end, or is in memory."""
    if isinstance(source, str | os.PathLike):
        return PathRanges(source) if stat.S_ISREG(os.stat(source).st_mode) else None
    if hasattr(source, "read") and can_seek(source):
        return StreamRanges(source)  # type: ignore[arg-type]
    return None


def _version(status: os.stat_result) -> tuple[int, int]:
    return status.st_size, status.st_mtime_ns


def _read_exactly(stream: IO[bytes], position: int, length: int) -> bytes:
    """Raw streams may stop short."""
    stream.seek(position)
    parts = []
    missing = length
    while missing > 0:
        part = stream.read(missing)
        if not isinstance(part, bytes):
            raise TypeError(f"expected a binary stream, not {type(stream).__name__}")
        if not part:
            raise OSError(f"the stream ended {missing} bytes early: it has changed, or has failed")
        parts.append(part)
        missing -= len(part)
    return b"".join(parts)
