"""Notes on what a call changed or left out, and errors as lines of text."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..errors import XTWarning

_collector: ContextVar[list[str] | None] = ContextVar("xtcore notes", default=None)
_speaks_of_flags: ContextVar[bool] = ContextVar("xtcore flags", default=False)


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


def argument(name: str, value: object = None) -> str:
    """An argument for a message, as its reader would write it: max_error=2, or --max-error 2."""
    if not _speaks_of_flags.get():
        return name if value is None else f"{name}={value!r}"
    flag = "--" + name.replace("_", "-")
    return flag if value is None or value is True else f"{flag} {value}"


def remedy(in_python: str, in_command: str) -> str:
    """Advice for a message, where the command has another way than a call."""
    return in_command if _speaks_of_flags.get() else in_python


@contextmanager
def speaking_of_flags() -> Iterator[None]:
    """For the command: this thread's messages name flags instead of arguments."""
    token = _speaks_of_flags.set(True)
    try:
        yield
    finally:
        _speaks_of_flags.reset(token)


def reason(error: BaseException, subject: object = None) -> str:
    """What went wrong, in one line, which does not repeat the name of the file `subject`."""
    if isinstance(error, OSError) and error.strerror:
        names_another = error.filename and str(error.filename) != str(subject)
        return f"{error.filename}: {error.strerror}" if names_another else error.strerror
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    text = " ".join(str(error).splitlines())
    is_expected = isinstance(error, OSError | ValueError | TypeError)
    return text if is_expected and text else f"{type(error).__name__}: {text}"
