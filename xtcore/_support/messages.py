"""Warnings about what a call changed or left out, and errors as lines of text."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from ..errors import HDRLossWarning, XTWarning

_collector: ContextVar[list[str] | None] = ContextVar("xtcore warnings", default=None)
_speaks_of_flags: ContextVar[bool] = ContextVar("xtcore flags", default=False)

# The packages whose frames can lie between a user's call and a warning.
_INTERMEDIARIES = frozenset(
    (
        *("xtcore", "xtcore_plugins", "pillow_jxt", "imageio_jxt"),
        *("PIL", "imageio", "numpy"),
        *("contextlib", "copy", "dataclasses", "functools", "importlib"),
    )
)


class LostHdr(str):
    """A message that says that HDR was left out. It keeps its kind while it is held in a list."""


def warn(message: str) -> None:
    """Issue an `XTWarning` that names the user's line, unless warnings are being collected."""
    messages = _collector.get()
    if messages is None:
        category = HDRLossWarning if isinstance(message, LostHdr) else XTWarning
        warnings.warn(message, category, stacklevel=_depth_of_user())
    elif message not in messages:
        messages.append(message)


def _depth_of_user() -> int:
    """The `stacklevel`, seen from `warn`, of the innermost frame outside the intermediaries."""
    frame: FrameType | None = sys._getframe(1)
    depth = 1
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] in _INTERMEDIARIES:
        # `warnings.warn` does not count the frames of the import system.
        depth += "importlib._bootstrap" not in frame.f_code.co_filename
        frame = frame.f_back
    return depth


@contextmanager
def collected() -> Iterator[list[str]]:
    """This thread's warnings as a list, each once. They never meet the process's filters."""
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)


@contextmanager
def deferred() -> Iterator[None]:
    """Hold this thread's warnings until the block has succeeded. If it fails, they are dropped."""
    with collected() as messages:
        yield
    for message in messages:
        warn(message)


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
