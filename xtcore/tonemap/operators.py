"""The table of operators, and the one call that runs any of them."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, overload

import numpy as np
from numpy.typing import ArrayLike

from .._support.signatures import shows
from . import invertible
from .bilateral import chen_qiu, durand02
from .contrast import mantiuk06
from .curves import drago03, duan_qiu, gamma, mai11, reinhard02
from .dodging import reinhard02_local
from .samples import Ldr, colour_channels, finite, largest_code, public_shape, sdr_channels

if TYPE_CHECKING:
    from typing_extensions import Unpack


# operator(image, bits=None, *, its own parameters) -> the uint8 SDR image, of the image's shape
Operator: TypeAlias = Callable[..., Ldr]

OPERATORS: dict[str, Operator] = {
    "default": invertible.default,
    "soft": invertible.soft,
    "lin-zhang": invertible.lin_zhang,
    "gamma": gamma,
    "drago03": drago03,
    "reinhard02": reinhard02,
    "reinhard02-local": reinhard02_local,
    "mai11": mai11,
    "mantiuk06": mantiuk06,
    "durand02": durand02,
    "duan-qiu": duan_qiu,
    "chen-qiu": chen_qiu,
}
_BUILT_IN = tuple(OPERATORS.values())


class OperatorParameters(TypedDict, total=False):
    """Those of all built-in operators. Each takes its own, which `help(OPERATORS[name])` shows."""

    exposure: float | None
    display_referred: bool | None
    mean: float | None
    bias: float | None
    key: float | None
    white: float | None
    delta: float | None
    sharpening: float | None
    threshold: float | None
    factor: float | None
    saturation: float | None
    contrast: float | None
    sigma_range: float | None
    sigma_space: float | None
    equalisation: float | None


@overload
def apply(
    image: ArrayLike,
    name: str = "default",
    *,
    bits: int | None = None,
    **parameters: "Unpack[OperatorParameters]",
) -> Ldr: ...
@overload
def apply(
    image: ArrayLike, name: str | Operator = "default", *, bits: int | None = None
) -> Ldr: ...
@overload
def apply(
    image: ArrayLike, name: Operator, *, bits: int | None = None, **parameters: Any
) -> Ldr: ...
@shows(OperatorParameters, is_open=True)
def apply(
    image: ArrayLike,
    name: str | Operator = "default",
    *,
    bits: int | None = None,
    **parameters: Any,
) -> Ldr:
    """Tone-map an image to a uint8 SDR image, (H, W) or (H, W, 3). Alpha is left out.

    Floats are linear light. NaN and negative samples count as 0, and infinity as the largest finite
    sample. Integers are display codes, with `bits` giving the depth of uint16 data.

    `name` is a key of OPERATORS, or a function. A function gets a copy of the image's grey or RGB
    channels (floats finite, and at least float32), the parameters, and `bits` if it has such an
    argument. It returns a uint8 array of the same shape.
    """
    if not callable(name):
        parameters = _changed_parameters(name, parameters)
    operator = name if callable(name) else OPERATORS[name]
    samples = colour_channels(image, bits=bits)
    is_float = largest_code(samples, bits) is None
    if operator not in _BUILT_IN:  # those neither change their input nor need it cleaned
        samples = finite(samples) if is_float else samples.copy()
    if bits is not None and "bits" in inspect.signature(operator).parameters:
        parameters["bits"] = bits

    # The built-in ones take signed samples for measurements.
    given = public_shape(samples) if operator not in _BUILT_IN else np.asarray(image)
    sdr = sdr_channels(operator(given, **parameters), "the operator's result")
    if sdr.shape != samples.shape:
        shape = public_shape(sdr).shape
        raise ValueError(f"the operator's result has the shape {shape}, not {given.shape}")
    return public_shape(sdr)


def as_curve(tonemap: object) -> tuple[str, dict[str, Any]] | None:
    """The name and the parameters, if this is a built-in curve: by name, itself, or a `partial`."""
    parameters = {}
    if isinstance(tonemap, partial) and not tonemap.args:
        parameters, tonemap = dict(tonemap.keywords), tonemap.func
    if tonemap is apply:
        tonemap = parameters.pop("name", "default")
    for name in invertible.CURVES:
        if tonemap in (name, OPERATORS[name]) and "bits" not in parameters:
            return name, _changed_parameters(name, parameters)
    return None


def check_operator(option: str, operator: object) -> object:
    """Refuses what is neither an operator's name nor a function."""
    if not as_curve(operator) and not callable(operator):
        _changed_parameters(operator, {})
    return operator


def _changed_parameters(name: object, parameters: dict[str, Any]) -> dict[str, Any]:
    """Those of a built-in operator that are neither None nor its defaults."""
    if not isinstance(name, str):
        raise TypeError(f"a tone mapper is a name or a function, not {name!r}")
    if name not in OPERATORS:
        raise ValueError(f"unknown tone mapper {name!r}; choose from {', '.join(OPERATORS)}")
    signature = inspect.signature(OPERATORS[name])
    parameters = {key: value for key, value in parameters.items() if value is not None}
    try:
        signature.bind(None, **parameters)
    except TypeError as error:
        known = ", ".join(key for key in list(signature.parameters)[1:] if key != "bits")
        raise TypeError(f"{name}: {error}; its parameters are: {known or 'none'}") from None
    return {
        key: value
        for key, value in parameters.items()
        if not _is_same(value, signature.parameters[key].default)
    }


def _is_same(value: Any, default: Any) -> bool:
    """True is not the number 1: the operator has to see it, and refuse it."""
    return isinstance(value, bool) == isinstance(default, bool) and value == default
