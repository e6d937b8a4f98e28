"""What `read` and `write` do alike with their arguments and their notices."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, get_args

from .._support.notices import argument, note
from ..colour.spaces import ColourSpace, SpaceLike, as_space
from .requests import RowOrder
from .table import Format

if TYPE_CHECKING:
    pass


SOURCE = "source"  # as a colour space: the one that the file has


def target_space(given: SpaceLike | None) -> ColourSpace | None:
    return (
        None if given is None or (isinstance(given, str) and given == SOURCE) else as_space(given)
    )


def unusual_rows(pfm_rows: RowOrder) -> str | None:
    return None if pfm_rows == "bottom-first" else pfm_rows


def idle(entry: Format, chosen: Mapping[str, object], role: str) -> list[str]:
    """A notice for each of the options that was set, and that this format has no use for."""
    return [
        f"{argument(name, value)} has no effect on {entry.title} {role}"
        for name, value in chosen.items()
        if value is not None and name not in entry.options
    ]


def check_choice(name: str, value: str, choices: object) -> None:
    if value not in get_args(choices):
        spelled = " or ".join(map(repr, get_args(choices)))
        raise ValueError(f"{name} must be {spelled}, not {value!r}")


def check_headroom(headroom: float | None) -> None:
    if headroom is not None and not headroom >= 0:
        raise ValueError(f"{argument('headroom')} must be 0 stops or more, not {headroom!r}")


def announce(notices: list[str]) -> None:
    for notice in notices:
        note(notice, stacklevel=3)
