"""How options are defined, and how the keywords of a call are checked against the definitions.

An option is defined once, as a key of a `TypedDict` whose annotation carries an `Option`. Type
checkers read the `TypedDict`. Everything else is derived from it by `OptionSet`: the checks, the
defaults, the signature and text that `help()` shows, and the flags of the command.
"""

import math
import numbers
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, make_dataclass
from enum import Enum, Flag, auto
from typing import Any, Final, TypeAlias, get_args

from .messages import argument

# Takes an option's name and its value. Returns the value in its one canonical form, or raises.
Check: TypeAlias = Callable[[str, Any], Any]

_NOT_GIVEN: Final = object()


class OptionTypeError(TypeError, ValueError):
    """A value of the wrong type. It is both errors, because programs catch either."""


class Category(Enum):
    """What an option is about. The values are the headings in the command's help."""

    SIZE = "Size and quality"
    SAMPLES = "The samples"
    BASE = "The base image, which plain JPEG viewers show"
    GAIN_MAP = "HDR in browsers and on phones"
    ALPHA = "Alpha"
    LAYERS = "Layers, for experts"
    METADATA = "Metadata"
    READING = "Reading the input"
    WRITING = "Writing"
    RESOURCES = "Resources"


class Trait(Flag):
    """What else the code needs to know about an option."""

    NONE = 0
    INHERITED = auto()  # an image that comes from a file takes the default from that file
    LOSSY = auto()  # it asks for lossy coding
    RESIDUAL = auto()  # it asks for a residual layer
    NEEDS_XT = auto()  # it promises something that no plain JPEG writer can keep
    NEW_BASE = auto()  # it asks for a base with other content
    RECODES_BASE = auto()  # it cannot be met by a JPEG that is kept as the base
    FORMAT_SPECIFIC = auto()  # only the formats that list it have a use for it


@dataclass(frozen=True)
class Whole:
    """A whole number in a range. A float without a fraction counts as one."""

    low: int
    high: float = math.inf

    @property
    def limits(self) -> str:
        is_open = self.high == math.inf
        return f"of at least {self.low}" if is_open else f"from {self.low} to {self.high}"

    def __call__(self, name: str, value: Any) -> int:
        number = _real(name, value, "a whole number")
        if not self.low <= number <= self.high or number % 1:
            raise ValueError(
                f"{argument(name)} must be a whole number {self.limits}, not {value!r}"
            )
        return int(value)


class PowerOfTwo(Whole):
    def __call__(self, name: str, value: Any) -> int:
        number = super().__call__(name, value)
        if number & (number - 1):
            raise ValueError(f"{argument(name)} must be a power of two, not {value!r}")
        return number


@dataclass(frozen=True)
class Number:
    """A real number in a range."""

    low: float
    high: float = math.inf
    unit: str = ""

    def __call__(self, name: str, value: Any) -> float:
        if not self.low <= _real(name, value, "a number") <= self.high:
            unit = self.unit and f" {self.unit}"
            is_open = self.high == math.inf
            limits = (
                f"{self.low:g}{unit} or more"
                if is_open
                else f"from {self.low:g} to {self.high:g}{unit}"
            )
            raise ValueError(f"{argument(name)} must be {limits}, not {value!r}")
        return value if type(value) is int else float(value)


def _real(name: str, value: Any, kind: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise OptionTypeError(f"{argument(name)} must be {kind}, not {value!r}")
    return value  # type: ignore[return-value]


@dataclass(frozen=True)
class OneOf:
    """One of a few values. `spellings` maps other ways to write them, as text, to the values."""

    choices: tuple[Any, ...]
    spellings: Mapping[str, Any] = field(default_factory=dict)

    def __call__(self, name: str, value: Any) -> Any:
        meant = self.spellings.get(str(value), value)
        if getattr(meant, "ndim", 0) or meant not in self.choices:
            allowed = ", ".join(map(repr, self.choices))
            raise ValueError(f"{argument(name)} must be one of {allowed}, not {value!r}")
        return self.choices[self.choices.index(meant)]


SWITCH = OneOf((False, True))


def anything(name: str, value: Any) -> Any:
    """For a value that can only be judged together with the image."""
    return value


def text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise OptionTypeError(f"{argument(name)} must be a string, not {value!r}")
    return value


@dataclass(frozen=True, eq=False)
class Option:
    """The definition of one option. A default of None leaves the choice to xtcore."""

    category: Category
    check: Check
    doc: str
    default: Any = None
    traits: Trait = Trait.NONE
    # Where there is a source file, None stands for this value instead of for "not given".
    if_none: Any = _NOT_GIVEN


class OptionSet(Mapping[str, Option]):
    """The options of one function by name, read from the annotations of a `TypedDict`.

    `has_source` marks a function whose image comes from a file, which has settings of its own.
    """

    def __init__(self, keywords: type, has_source: bool = False) -> None:
        parts = {name: get_args(hint) for name, hint in keywords.__annotations__.items()}
        self.types = {name: kind for name, (kind, _) in parts.items()}
        self._options: dict[str, Option] = {name: option for name, (_, option) in parts.items()}
        self._has_source = has_source
        self.defaults = {
            name: None if has_source and Trait.INHERITED in option.traits else option.default
            for name, option in self._options.items()
        }

    def __getitem__(self, name: str) -> Option:
        return self._options[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._options)

    def __len__(self) -> int:
        return len(self._options)

    def names(self, *wanted: Category | Trait) -> tuple[str, ...]:
        """Of the options that have any of these categories or traits."""
        return tuple(
            name
            for name, option in self._options.items()
            if any(
                each in option.traits if isinstance(each, Trait) else each is option.category
                for each in wanted
            )
        )

    def checked(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """A call's keywords in canonical form, without those that are None or the default.

        An inherited option is kept whatever its value, since the source may have another.
        """
        if unknown := keywords.keys() - self._options.keys():
            raise TypeError(f"unknown option {min(unknown)!r}; the options are {', '.join(self)}")
        values = {}
        for name, value in keywords.items():
            option = self._options[name]
            if value is not None:
                value = option.check(name, value)
                is_default = option.default is not None and value == option.default
                if Trait.INHERITED in option.traits or not is_default:
                    values[name] = value
            elif self._has_source and option.if_none is not _NOT_GIVEN:
                values[name] = option.if_none
        return values

    def changed(self, record: Any) -> dict[str, Any]:
        """The fields of a record that do not have their defaults."""
        values = ((name, getattr(record, name), default) for name, default in self.defaults.items())
        return {
            name: value
            for name, value, default in values
            if (value is not None if default is None else value != default)
        }

    def record_class(self, more: Mapping[str, Any] | None = None, **positional: type) -> Any:
        """A frozen dataclass to derive from, with a field for each option.

        It also has the `positional` fields, and `more` with their defaults.
        """
        fields = [
            (name, self.types.get(name, Any), field(default=default, kw_only=True))
            for name, default in {**self.defaults, **(more or {})}.items()
        ]
        return make_dataclass("OptionRecord", [*positional.items(), *fields], frozen=True)
