"""A target that must not exist. It is a path, so that it passes through any function as one."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    _SystemPath = Path
else:
    _SystemPath = type(Path())  # `Path` itself cannot be derived from before Python 3.12


class NewPath(_SystemPath):
    """Writing to it raises `FileExistsError` if there is a file, however late that has appeared."""

    must_be_new = True
