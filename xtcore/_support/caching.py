"""Computing things once: for an object, or for one call of a public function."""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TypeVar

Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])

_KEPT = 8  # results of one function
_LONG = 2**22  # a longer argument is a whole file, of which only two are held
_results: ContextVar[dict[Any, list[tuple[bytes, Any]]] | None] = ContextVar(
    "results", default=None
)

if TYPE_CHECKING:
    cached_property = functools.cached_property
else:

    class cached_property(functools.cached_property):
        """Before Python 3.12 the standard one has a single lock for all instances. That makes
        unrelated calls wait for each other, and a child hang if `fork` catches it held.
        """

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            return instance.__dict__.setdefault(self.attrname, self.func(instance))


def one_job(function: Function) -> Function:
    """During a call of this function, `once_per_job` remembers."""
    import inspect  # which would double the time that registering the Pillow plugin takes

    @functools.wraps(function)
    def job(*arguments: Any, **keywords: Any) -> Any:
        token = _results.set({}) if _results.get() is None else None
        try:
            return function(*arguments, **keywords)
        finally:
            if token:
                _results.reset(token)

    job.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    return job  # type: ignore[return-value]


def once_per_job(
    parse: Callable[[bytes], Result], fits: Callable[[Result, bytes], bool] | None = None
) -> Callable[[bytes], Result]:
    """For a parser whose result nobody changes. Nothing of a file outlives the job.

    `fits` says whether a result holds for other data too. By default it does for equal data.
    """

    def is_known(entry: tuple[bytes, Result], data: bytes) -> bool:
        return entry[0] is data or (fits(entry[1], data) if fits else entry[0] == data)

    @functools.wraps(parse)
    def remembering(data: bytes) -> Result:
        if (results := _results.get()) is None:
            return parse(data)
        known = results.setdefault(parse, [])
        entry = next((each for each in known if is_known(each, data)), None)
        entry = entry or (data, parse(data))
        others = (each for each in known if each is not entry)
        known[:] = [entry, *others][: 2 if len(data) > _LONG else _KEPT]
        return entry[1]

    return remembering
