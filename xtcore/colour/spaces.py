"""The one notion of a colour space, and its names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from ..errors import DecodeError
from . import primaries as gamuts, transfer as transfers
from .primaries import Primaries
from .transfer import BT1886, HLG, LINEAR, PQ, SRGB, Transfer, power_law


@dataclass(frozen=True, eq=False)
class ColourSpace:
    """What samples stand for. It is equal to its name, which `str` gives.

    Attributes:
        primaries: The x and y of red, green, blue and white.
        transfer: How integers stand for light. Floats are linear light, whatever this is.
        codes_floats: The exception: floats that went through `transfer` too, as some TIFFs hold.
        is_narrow: Integers have the range of video, 16 to 235 in 8 bits.
        icc_profile: The profile that the space was read from, if any.
        is_data: The samples are numbers, and not light. The other attributes then mean nothing.
    """

    primaries: Primaries = gamuts.REC709
    transfer: Transfer = SRGB
    codes_floats: bool = False
    is_narrow: bool = False
    icc_profile: bytes | None = field(default=None, repr=False)
    is_data: bool = False

    @property
    def _meaning(self) -> tuple[Any, ...]:
        return self.primaries, self.transfer, self.codes_floats, self.is_narrow, self.is_data

    @property
    def name(self) -> str:
        """A well-known name, or else a description."""
        if self.is_data:
            return "data"
        for name, known in SPACES.items():
            if known._meaning == self._meaning:
                return name
        words = [gamuts.spelled(self.primaries), str(self.transfer)]
        return ", ".join(words + ["coded floats"] * self.codes_floats + ["narrow"] * self.is_narrow)

    def __str__(self) -> str:
        return self.name

    def __eq__(self, other: object) -> bool:
        if isinstance(other, ColourSpace):
            return self._meaning == other._meaning
        return self.name == other

    def __hash__(self) -> int:
        return hash(self.name)

    def transfer_of(self, is_float: bool) -> Transfer:
        """The curve that samples of this kind have gone through."""
        return LINEAR if is_float and not self.codes_floats else self.transfer

    @property
    def cicp(self) -> bytes | None:
        """The four code points of ITU-T H.273, if they can name this space."""
        if self.is_data:
            return None
        found = [
            next((code for code, known in table.items() if known == own), None)
            for table, own in (
                (gamuts.CICP_CODES, self.primaries),
                (transfers.CICP_CODES, self.transfer),
            )
        ]
        return bytes((found[0], found[1], 0, not self.is_narrow)) if found[0] and found[1] else None


SpaceLike: TypeAlias = ColourSpace | str | Sequence[float] | Sequence[Sequence[float]]

SPACES = {
    "sRGB": ColourSpace(),
    "linear sRGB": ColourSpace(transfer=LINEAR),
    "Rec. 709": ColourSpace(transfer=BT1886),
    "Display P3": ColourSpace(gamuts.DISPLAY_P3),
    "DCI-P3": ColourSpace(gamuts.DCI_P3, power_law(2.6)),
    "Adobe RGB": ColourSpace(gamuts.ADOBE_RGB, power_law(2.2)),
    "ProPhoto RGB": ColourSpace(gamuts.PROPHOTO, power_law(1.8)),
    "Rec. 2020": ColourSpace(gamuts.REC2020, BT1886),
    "linear Rec. 2020": ColourSpace(gamuts.REC2020, LINEAR),
    "Rec. 2100 PQ": ColourSpace(gamuts.REC2020, PQ),
    "Rec. 2100 HLG": ColourSpace(gamuts.REC2020, HLG),
    "Display P3 PQ": ColourSpace(gamuts.DISPLAY_P3, PQ),
    "ACES2065-1": ColourSpace(gamuts.ACES_AP0, LINEAR),
    "ACEScg": ColourSpace(gamuts.ACES_AP1, LINEAR),
    "CIE XYZ": ColourSpace(gamuts.XYZ, LINEAR),
}
DEFAULT = SPACES["sRGB"]  # of samples whose file says nothing
DATA = ColourSpace(transfer=LINEAR, is_data=True)  # not among SPACES, as it has no colours
SOURCE = "source"  # as a colour space: the one that the samples have already


def _key(name: str) -> str:
    """Case, spaces and punctuation do not count, and BT is Rec."""
    return re.sub(r"^(itur)?bt", "rec", re.sub(r"[\W_]", "", name.lower()))


_BY_KEY = {_key(name): space for name, space in SPACES.items()} | {
    short: SPACES[name]
    for short, name in {
        "p3": "Display P3",
        "pq": "Rec. 2100 PQ",
        "hlg": "Rec. 2100 HLG",
        "aces": "ACES2065-1",
        "xyz": "CIE XYZ",
        "linear": "linear sRGB",
        "linearrec709": "linear sRGB",
    }.items()
}
_BY_KEY[DATA.name] = DATA


def is_data(space: ColourSpace | str | None) -> bool:
    """For a space, or the checked value of an option that names one."""
    return isinstance(space, ColourSpace) and space.is_data


def as_space(given: SpaceLike) -> ColourSpace:
    """From a name, or from the x and y of red, green, blue and white."""
    if isinstance(given, ColourSpace):
        return given
    if isinstance(given, str):
        if _key(given) not in _BY_KEY:
            names = ", ".join([*SPACES, DATA.name])
            raise ValueError(f"unknown colour space {given!r}; the names are {names}")
        return _BY_KEY[_key(given)]
    try:
        numbers = np.asarray(given, np.float64).reshape(8)
    except (TypeError, ValueError):
        raise ValueError(
            f"a colour space is a name, or the x and y of red, green, blue and white; not {given!r}"
        ) from None
    try:
        return with_primaries(tuple(numbers.tolist()))
    except DecodeError as error:
        raise ValueError(str(error)) from None


def check_space(option: str, given: SpaceLike) -> ColourSpace | str:
    """For the options that name a colour space, all of which also take SOURCE."""
    return SOURCE if isinstance(given, str) and given == SOURCE else as_space(given)


def named_space(checked: ColourSpace | str | None) -> ColourSpace | None:
    """The space that such an option names. None if it leaves the samples their own."""
    return checked if isinstance(checked, ColourSpace) else None


def with_primaries(primaries: Primaries) -> ColourSpace:
    """The usual space that has them. Raises `DecodeError` if they span none."""
    gamuts.to_d65_xyz(primaries := gamuts.snapped(primaries))
    return next((s for s in SPACES.values() if s.primaries == primaries), ColourSpace(primaries))


def of_cicp(codes: bytes) -> ColourSpace | None:
    """None for code points that we do not know, or that are not RGB."""
    if len(codes) < 4 or codes[2]:
        return None
    primaries, transfer = gamuts.CICP_CODES.get(codes[0]), transfers.CICP_CODES.get(codes[1])
    return (
        primaries and transfer and ColourSpace(primaries, transfer, is_narrow=not codes[3])
    ) or None
