"""Entries for tables that programs also search backwards, for the format of a MIME type."""

from collections.abc import Callable
from typing import Any


class UnlistedEntry(dict[str, str]):
    """`Image.MIME` with one more entry, which is found by its key but not listed.

    Wherever a listed one stood, either the first or the last format of image/jpeg would be ours.
    """

    def __init__(self, original: dict[str, str], key: str, value: str) -> None:
        super().__init__(original)
        self.original, self._unlisted = original, {key: value}
        # Whoever imported the table by name needs the entry, and gets it listed before its twin.
        add_between(original, value, lambda: original.update(self._unlisted))

    def __missing__(self, key: str) -> str:
        return self._unlisted[key]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) or key in self._unlisted

    def get(self, key: str, default: Any = None) -> Any:
        return super().get(key, self._unlisted.get(key, default))

    def __setitem__(self, key: str, value: str) -> None:
        super().__setitem__(key, value)
        self.original[key] = value

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def add_between(table: dict[str, str], like: str, add: Callable[[], None]) -> None:
    """Call `add`, and keep last the entry that was the last with the value `like`."""
    last = [key for key, value in table.items() if value == like][-1:]
    add()
    for key in last:
        table[key] = table.pop(key)
