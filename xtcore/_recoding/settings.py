"""The options of the encoder that make a new file the kind of file that its source was."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._codec.encoder.options import CHOICES_OF_CODING, ENCODING
from .._image.halves import count_inexact, rounded_like_halves
from .._image.kind import SampleKind
from .._image.signs import as_unsigned
from .._support.bands import for_each_band
from .._support.messages import remedy, warn
from .._support.options import Trait
from ..colour.spaces import is_data, named_space
from .provenance import Provenance
from .rules import KEEP, Rules

_HIDDEN_BITS = ("refinement", "residual_refinement")  # which profiles A and B cannot have


def kind_options(kind: SampleKind, samples: NDArray[Any]) -> dict[str, Any]:
    """The depth, the colour space and the kind of alpha, where they fit these samples."""
    options: dict[str, Any] = {}
    if kind.space:
        options["colour_space"] = kind.space
    if kind.display_referred and kind.bits is None:
        options["display_referred"] = True
    is_deep = samples.dtype.kind in "iu" and samples.itemsize == 2
    has_spare_bits = is_deep and kind.bits in range(9, 16)
    if has_spare_bits and as_unsigned(samples, kind.bits).max() <= kind.white:
        options["bits"] = kind.bits
    has_alpha = samples.ndim == 3 and samples.shape[2] % 2 == 0
    if kind.alpha and has_alpha:
        options["alpha"] = kind.matte or kind.alpha
    return options


def asks_for_exactness(options: Mapping[str, Any]) -> bool:
    return bool(options.get("lossless")) or "max_error" in options


def stays_exact(provenance: Provenance, options: Mapping[str, Any]) -> bool:
    """Whether a lossless source, or data, is coded losslessly because no option says otherwise."""
    if options.keys() & CHOICES_OF_CODING:
        return False
    is_half_or_less = provenance.float_profile is None
    return provenance.is_exact or (holds_data(provenance, options) and is_half_or_less)


def nearest_exact(samples: NDArray[Any], options: Mapping[str, Any]) -> NDArray[Any]:
    """For a writer that is lossless unless an option says otherwise, and must not refuse floats.

    Rounding them to halves changes them far less than lossy coding would, and keeps each NaN.
    """
    is_wide = samples.dtype.kind == "f" and not options.keys() & CHOICES_OF_CODING
    if not (is_wide and (count := count_inexact(samples))):
        return samples
    rounded = rounded_like_halves(samples)

    def largest_error(rows: slice) -> float:
        errors = abs(rounded[rows] - samples[rows])
        return float(errors.max(where=np.isfinite(samples[rows]), initial=0))

    error = max(for_each_band(samples.shape, largest_error))
    warn(f"{count} samples were rounded to half floats, by up to {error:.3g}")
    return rounded


def holds_data(provenance: Provenance, options: Mapping[str, Any]) -> bool:
    """Whether the new file does."""
    return is_data(named_space(options.get("colour_space")) or provenance.colour_space)


def inherited_options(
    provenance: Provenance, samples: NDArray[Any], options: Mapping[str, Any], rules: Rules
) -> dict[str, Any]:
    """For a file with layers: the source's settings, for all that the caller leaves open."""
    inherited = kind_options(provenance.kind, samples)
    are_numbers = holds_data(provenance, options)
    if are_numbers:
        inherited.pop("display_referred", None)
        inherited.pop("alpha", None)
    is_float = samples.dtype.kind == "f"
    if rules.exactness is KEEP and stays_exact(provenance, options):
        # Whoever calls the samples data has asked for lossless coding, and is refused by it.
        is_asked_for = are_numbers and not provenance.kind.is_data
        inherited["lossless"] = is_asked_for or not (is_float and count_inexact(samples))
        if not inherited["lossless"]:
            _warn_of_lossy_floats(are_numbers)
    has_profile = rules.float_profile is KEEP and provenance.float_profile and is_float
    is_exact = inherited.get("lossless") or asks_for_exactness(options)
    if has_profile and not is_exact and not any(map(options.get, _HIDDEN_BITS)):
        inherited["profile"] = provenance.float_profile
    return inherited


def _warn_of_lossy_floats(are_numbers: bool) -> None:
    reason = "the source was lossless, but these samples are no longer half floats and"
    if are_numbers:
        reason = "lossless coding holds only half floats, so these wider numbers"
    halves = remedy("image.astype(np.float16)", "--half")
    warn(f"{reason} were coded with loss; round them with {halves}, or name a quality")


def needs_xt(keywords: Mapping[str, Any]) -> bool:
    """Whether these keywords promise what no plain JPEG writer can keep. They may be unchecked."""
    values = {name: keywords.get(name) for name in ENCODING.names(Trait.NEEDS_XT)}
    return any(values.values()) or values["max_error"] == 0
