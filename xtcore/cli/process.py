"""What the command may do to its process and the library may not: signals, warnings, streams.

A program that calls `main` from another thread owns these itself, so there they are left alone.
"""

import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any, BinaryIO, TextIO

from .._support.messages import warn


def _owns_process() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def sigterm_as_interrupt() -> Iterator[None]:
    """Treat SIGTERM like Ctrl-C, so that a file that is being written is cleared away."""
    with ExitStack() as stack:
        if _owns_process():
            previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, previous or signal.SIG_DFL)
        yield


@contextmanager
def orderly_libraries() -> Iterator[None]:
    """Inside `messages.collected`: other libraries' warnings join ours, and none prints."""

    def collect(message: Warning | str, *place: Any, **more: Any) -> None:
        if _owns_process():
            warn(str(message))
        else:
            show(message, *place, **more)

    with ExitStack() as stack:
        if _owns_process():
            stack.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always", UserWarning)
            show = warnings.showwarning
            warnings.showwarning = collect
            stack.enter_context(_silence())
        yield


class _OnlyBytes(io.TextIOBase):
    """Standard output that takes a file through its `buffer`, and discards all text."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    @property
    def buffer(self) -> BinaryIO:
        return self._stream.buffer

    def isatty(self) -> bool:
        return self._stream.isatty()

    def write(self, text: str) -> int:
        return len(text)


@contextmanager
def _silence() -> Iterator[None]:
    """Discard `print` calls, and what C code writes to standard error. OpenEXR does both."""
    with ExitStack() as stack:
        nowhere = stack.enter_context(open(os.devnull, "w"))
        stack.enter_context(redirect_stdout(_OnlyBytes(sys.stdout)))
        with suppress(OSError, AttributeError):  # there is no standard error
            sys.stderr.flush()
            saved = os.dup(2)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, 2)
            os.dup2(nowhere.fileno(), 2)
        yield
