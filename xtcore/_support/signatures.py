"""Options that several functions share, written once and shown by each.

A type checker reads `**options: Unpack[Keywords]`. `help()` and editors read the signature, in
which this module spells them out.
"""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def shows(
    keywords: type, *defaults_from: Callable[..., Any], is_open: bool = False
) -> Callable[[Function], Function]:
    """Put the keys of a TypedDict in place of `**`, with the defaults that these callables have.

    `is_open` keeps the `**` too, for a function that passes keywords on to one of the caller's.
    """
    defaults = {
        name: parameter.default
        for source in defaults_from
        for name, parameter in inspect.signature(source).parameters.items()
    }

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *named, rest = signature.parameters.values()
        spelled = [
            inspect.Parameter(name, rest.KEYWORD_ONLY, default=defaults.get(name), annotation=kind)
            for name, kind in keywords.__annotations__.items()
        ]
        parameters = named + spelled + [rest] * is_open
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        if not is_open:  # `Unpack` is known only to type checkers
            del function.__annotations__[rest.name]
        function.__annotations__.update(keywords.__annotations__)
        return function

    return decorate
