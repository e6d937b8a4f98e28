"""Showing shared options in the signature and the docstring of each function that takes them.

A type checker reads `**options: Unpack[Keywords]`. `help()` and editors read the signature, in
which this module spells them out.
"""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from .options import OptionSet

Function = TypeVar("Function", bound=Callable[..., Any])


def shows(keywords: OptionSet | type, is_open: bool = False) -> Callable[[Function], Function]:
    """Put the options of a set, or the keys of a plain `TypedDict`, in place of `**`.

    `is_open` keeps the `**` too, for a function that passes keywords on to one of the caller's.
    """
    types = keywords.types if isinstance(keywords, OptionSet) else keywords.__annotations__
    defaults = keywords.defaults if isinstance(keywords, OptionSet) else {}

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *named, rest = signature.parameters.values()
        spelled = [
            inspect.Parameter(name, rest.KEYWORD_ONLY, default=defaults.get(name), annotation=kind)
            for name, kind in types.items()
        ]
        parameters = named + spelled + [rest] * is_open
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        if not is_open:  # `Unpack` is known only to type checkers
            del function.__annotations__[rest.name]
        function.__annotations__.update(types)
        if isinstance(keywords, OptionSet) and function.__doc__:
            function.__doc__ = _with_parameters(inspect.cleandoc(function.__doc__), keywords)
        return function

    return decorate


def _with_parameters(doc: str, options: OptionSet) -> str:
    """An option that the docstring describes itself keeps that description."""
    lines = [
        textwrap.fill(f":param {name}: {option.doc}", 96, subsequent_indent="    ")
        for name, option in options.items()
        if f":param {name}:" not in doc
    ]
    return "\n".join([doc if ":param " in doc else doc + "\n", *lines])
