"""Calling other people's codecs: importing them, translating their errors, keeping them quiet."""

import importlib
import logging
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from types import ModuleType
from typing import Any, TextIO

from ..errors import DecodeError, TooLargeError, UnsupportedError
from .jobs import quoted

INSTALL_HINT = "pip install 'xtcore[formats]'"

_streams_lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not start with its streams diverted
    os.register_at_fork(
        before=_streams_lock.acquire,
        after_in_parent=_streams_lock.release,
        after_in_child=_streams_lock._at_fork_reinit,  # type: ignore[attr-defined]
    )


def require(package: str, purpose: str) -> ModuleType:
    """Import a package of the `formats` extra, or say how to get it."""
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise UnsupportedError(f"{purpose} needs {package}: {INSTALL_HINT}") from error


@contextmanager
def decoding(format_name: str) -> Iterator[None]:
    """Turn whatever a library raises on bad input into a `DecodeError` of one harmless line."""
    try:
        yield
    except DecodeError:
        raise
    except MemoryError as error:
        raise TooLargeError(f"the {format_name} file needs more memory than there is") from error
    except Exception as error:
        reason = quoted(str(error) or type(error).__name__, 160)
        raise DecodeError(f"cannot read the {format_name} file: {reason}") from error


@contextmanager
def held_log(name: str) -> Iterator[list[str]]:
    """Collect what this thread tells a logger, which would otherwise reach standard error."""
    messages: list[str] = []
    thread = threading.get_ident()

    def passes(record: logging.LogRecord) -> bool:
        if threading.get_ident() != thread or record.levelno < logging.WARNING:
            return True
        messages.append(record.getMessage())
        return False

    logger = logging.getLogger(name)
    logger.addFilter(passes)
    try:
        yield messages
    finally:
        logger.removeFilter(passes)


@contextmanager
def held_output(prefix: bytes) -> Iterator[bytearray]:
    """Hold back a library's `print` calls, and what its C code writes to standard error.

    After the block, the result has the standard error text from `prefix` on. The descriptor
    belongs to the whole process: what other threads wrote before that point is passed on.
    """
    chatter = bytearray()
    with _streams_lock, ExitStack() as stack:
        stack.enter_context(redirect_stdout(_MutedForThisThread(sys.stdout)))
        with suppress(OSError):  # no standard error, or nowhere to put a temporary file
            stack.enter_context(_diverted_stderr(prefix, chatter))
        yield chatter


@contextmanager
def _diverted_stderr(prefix: bytes, chatter: bytearray) -> Iterator[None]:
    with open(os.dup(2), "wb") as stderr, tempfile.TemporaryFile() as held:
        try:
            os.dup2(held.fileno(), 2)
            yield
        finally:
            os.dup2(stderr.fileno(), 2)
            held.seek(0)
            foreign, _, own = held.read().partition(prefix)
            stderr.write(foreign)
            chatter += own


class _MutedForThisThread:
    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self._thread = threading.get_ident()

    def write(self, text: str) -> int:
        if self._stream is None or threading.get_ident() == self._thread:
            return len(text)
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
