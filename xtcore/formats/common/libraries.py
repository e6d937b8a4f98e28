"""Calling other people's codecs: importing them, translating their errors, keeping them quiet."""

import importlib
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from ...errors import DecodeError, TooLargeError, UnsupportedError
from ..jobs import quoted

INSTALL_HINT = "pip install 'xtcore[formats]'"


def require(package: str, purpose: str, extra: str = "formats") -> ModuleType:
    """Import a package of one of our extras, or say how to get it."""
    try:
        return importlib.import_module(package)
    except ImportError as error:
        name = package.replace("_", "-")
        hint = INSTALL_HINT.replace("formats", extra)
        raise UnsupportedError(f"{purpose} needs {name}: {hint}") from error


def is_installed(package: str) -> bool:
    try:
        importlib.import_module(package)
    except ImportError:
        return False
    return True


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
