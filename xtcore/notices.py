"""Notes on what a call changed or left out, and errors as lines of text."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .errors import XTWarning

_collector: ContextVar[list[str] | None] = ContextVar("xtcore notes", default=None)


def note(message: str, stacklevel: int = 1) -> None:
    """Hand a note to whoever collects them, or else warn. `stacklevel` is as for `warn`."""
    notes = _collector.get()
    if notes is None:
        warnings.warn(message, XTWarning, stacklevel=stacklevel + 1)
    elif message not in notes:
        notes.append(message)


@contextmanager
def collected() -> Iterator[list[str]]:
    """This thread's notes as a list, each once. They never meet the process's warning filters."""
    notes: list[str] = []
    token = _collector.set(notes)
    try:
        yield notes
    finally:
        _collector.reset(token)


def reason(error: BaseException) -> str:
    """What went wrong, in one line."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    text = " ".join(str(error).splitlines())
    is_expected = isinstance(error, OSError | ValueError | TypeError)
    return text if is_expected and text else f"{type(error).__name__}: {text}"
