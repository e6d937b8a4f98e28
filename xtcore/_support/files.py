"""Reading a source into memory, and replacing a target without ever leaving half a file."""

import errno
import io
import os
import stat
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import IO, Any, TypeAlias

Buffer: TypeAlias = bytes | bytearray | memoryview
FilePath: TypeAlias = str | os.PathLike[str]
Readable: TypeAlias = FilePath | IO[bytes] | Buffer
Target: TypeAlias = FilePath | IO[bytes]
Fragments: TypeAlias = list[bytes | memoryview]  # of a file, which joining would hold twice

# What streams raise that say they can seek. `io.UnsupportedOperation` is a `ValueError`.
SEEK_FAILURES = (ValueError, NotImplementedError)

_BATCH_BYTES = 2**24
_PAUSES = (0.01, 0.04, 0.15, 0.3, 0.5)  # seconds


def read_source(source: Readable) -> bytes:
    """The bytes of a path, a buffer, or a binary stream from its current position."""
    if isinstance(source, bytes):
        return source
    if isinstance(source, str | os.PathLike):
        with open(source, "rb") as file:
            return file.read()
    try:
        # A copy, so that no other thread can change what has been validated.
        return bytes(memoryview(source))  # type: ignore[arg-type]
    except TypeError:
        data = source.read() if hasattr(source, "read") else None
    if not isinstance(data, bytes):
        raise TypeError(f"expected a path, bytes or a binary stream, not {type(source).__name__}")
    return data


def can_seek(stream: Any) -> bool:
    """By trying, because some streams say so and cannot. The position stays as it is."""
    try:
        if not getattr(stream, "seekable", lambda: True)():
            return False
        # gzip gets to its end by reading, and finds out only then that it cannot go back.
        inner = stream.raw if isinstance(stream, io.BufferedReader) else stream
        if hasattr(compressed := getattr(inner, "fileobj", None), "read"):
            return can_seek(compressed)
        position = stream.tell()
        stream.seek(0, os.SEEK_END)
        end = stream.tell()
        stream.seek(position)
    except (AttributeError, OSError, *SEEK_FAILURES):
        return False
    return end > 0  # some pipes ignore a seek


def write_target(target: Target, data: Buffer | Fragments) -> None:
    """Write to a binary stream, or replace the file at a path atomically."""
    if not (isinstance(target, str | os.PathLike) or hasattr(target, "write")):
        raise TypeError(f"expected a path or a binary stream, not {type(target).__name__}")
    with (
        replacing(target) if isinstance(target, str | os.PathLike) else nullcontext(target) as file
    ):
        for batch in _batches(data) if isinstance(data, list) else [data]:
            _write_whole(file, batch)


def size_of(fragments: Fragments) -> int:
    return sum(map(len, fragments))


def _batches(fragments: Fragments) -> Iterator[Buffer]:
    start = size = 0
    for end, fragment in enumerate(fragments):
        if size and size + len(fragment) > _BATCH_BYTES:
            yield b"".join(fragments[start:end])
            start, size = end, 0
        size += len(fragment)
    yield b"".join(fragments[start:])


def _write_whole(stream: IO[bytes], data: Buffer) -> None:
    """Raw streams may stop short. Other writers that return no count have taken everything."""
    done, size = 0, len(data)
    while done < size:
        written: int | None = stream.write(memoryview(data)[done:] if done else data)
        if written is None and isinstance(stream, io.RawIOBase):
            message = f"the stream would block after {done} of {size} bytes"
            raise BlockingIOError(errno.EAGAIN, message, done)
        if type(written) is not int:
            return
        if written <= 0:
            raise OSError(errno.EIO, f"the stream took only {done} of {size} bytes")
        done += written


def overwrite(path: FilePath, data: bytes) -> None:
    """Write into the file itself, as Pillow does, for whoever holds it open or has a link to it.

    A failure puts the old content back. What is new at the end goes first, since that is where a
    full disk mostly shows.
    """
    if not os.path.isfile(path):
        write_target(path, data)
        return
    with open(path, "r+b", buffering=0) as file:
        old = file.read()
        try:
            _write_whole(file, memoryview(data)[len(old) :])
            file.seek(0)
            _write_whole(file, memoryview(data)[: len(old)])
            os.fsync(file.fileno())  # some file systems report a full disk only now
            file.truncate(len(data))
        except BaseException:
            _restore(file, old)
            raise


def _restore(file: IO[bytes], old: bytes) -> None:
    """The write may fail again at the same place, but it has undone all of the first by then."""
    with suppress(OSError):
        file.truncate(len(old))
    file.seek(0)
    with suppress(OSError):
        _write_whole(file, old)
    file.seek(0)
    if file.read() != old:
        raise OSError(
            errno.EIO, "the write failed, and the old file could not be restored", file.name
        )


def _put_in_place(partial: str, final: FilePath) -> None:
    if not getattr(final, "must_be_new", False):
        return _patiently(os.replace, partial, final)
    try:
        os.link(partial, final)  # which, unlike renaming, fails if the name is taken
    except OSError:  # or the file system has no links, and only a look is left
        if os.path.lexists(final):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(final)) from None
        return _patiently(os.replace, partial, final)
    return _patiently(os.unlink, partial)


@contextmanager
def replacing(path: FilePath) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` if the block succeeds, and vanishes otherwise.

    The path may be a `NewPath`.
    """
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        mode = None
    final: Any = os.path.realpath(path)
    if getattr(path, "must_be_new", False):
        final = type(path)(final)  # type: ignore[call-arg]
    # A pipe or a device cannot be replaced, nor a deleted file that /dev/fd still leads to.
    if mode is not None and not (stat.S_ISREG(mode) and os.path.exists(final)):
        with open(path, "wb") as device:
            yield device
        return
    if mode is not None:  # renaming asks only the folder, and would pass over write protection
        os.close(os.open(path, os.O_WRONLY))
    partial = os.path.join(os.path.dirname(final), f".xtcore-{os.urandom(6).hex()}.part")
    try:
        with open(partial, "xb") as file:
            if mode is not None:
                os.chmod(partial, stat.S_IMODE(mode))
            yield file
            file.flush()
            os.fsync(file.fileno())  # some file systems report a full disk only now
        try:
            _put_in_place(partial, final)
        except PermissionError as error:
            reason = f"{error.strerror} (the file is open in a program, or may not be replaced)"
            raise PermissionError(error.errno, reason, os.fspath(path)) from None
    except BaseException as error:
        with suppress(OSError):
            os.chmod(partial, stat.S_IRUSR | stat.S_IWUSR)  # Windows keeps read-only files
        with suppress(OSError):
            _patiently(os.unlink, partial)
        if isinstance(error, OSError) and error.filename == partial:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise


def _patiently(change: Callable[..., None], *paths: FilePath) -> None:
    """Windows and its shares refuse to rename or delete an open file, and virus scanners and
    indexers open every new one for a moment.
    """
    for pause in _PAUSES:
        with suppress(PermissionError):
            return change(*paths)
        time.sleep(pause)
    return change(*paths)
