"""Dependencies that only some calls import, so that the rest work where those are broken."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needing(package: str, purpose: str) -> Iterator[None]:
    """Around an import: if it fails, say what needed it."""
    try:
        yield
    except ImportError as error:
        message = f"{purpose} needs {package}, which cannot be imported: {error}"
        raise type(error)(message, name=error.name) from error
