"""Warnings and errors as lines of text, for work that reports on each file."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_lock = threading.Lock()
_collectors: dict[int, list[str]] = {}  # by thread
_diversion = ExitStack()


@contextmanager
def collected() -> Iterator[list[str]]:
    """Collect the warnings of this thread, each once. Blocks of one thread cannot be nested.

    `warnings.catch_warnings` is not safe in several threads at once, so they share one.
    """
    thread = threading.get_ident()
    with _lock:
        if not _collectors:
            _divert()
        notices = _collectors[thread] = []
    try:
        yield notices
    finally:
        with _lock:
            del _collectors[thread]
            if not _collectors:
                _diversion.close()


def reason(error: BaseException) -> str:
    """What went wrong, in one line."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    text = " ".join(str(error).splitlines())
    is_expected = isinstance(error, OSError | ValueError | TypeError)
    return text if is_expected and text else f"{type(error).__name__}: {text}"


def _divert() -> None:
    _diversion.enter_context(warnings.catch_warnings())
    warnings.simplefilter("always", UserWarning)
    show = warnings.showwarning

    def collect(message: Warning | str, *place: Any, **more: Any) -> None:
        notices = _collectors.get(threading.get_ident())
        if notices is None:
            show(message, *place, **more)
        elif str(message) not in notices:
            notices.append(str(message))

    warnings.showwarning = collect
