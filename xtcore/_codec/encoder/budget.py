"""Meeting `max_bytes`: by the quality, and with room for what is added to a file afterwards."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._support.files import Fragments, size_of
from ..._support.messages import argument


class TooFewBytesError(ValueError):
    """Even the lowest quality does not meet `max_bytes`."""

    def __init__(self, max_bytes: int, needed: int) -> None:
        super().__init__(max_bytes, needed)
        self.needed = needed

    def __str__(self) -> str:
        limit = argument("max_bytes", self.args[0])
        return f"{limit} is too few: with these options, quality 1 takes {self.needed}"


def with_room(
    max_bytes: int | None,
    encode: Callable[[dict[str, Any]], bytes],
    extend: Callable[[bytes], bytes],
) -> bytes:
    """What `extend` makes of an encoded file. `encode` is given a `max_bytes` that leaves room."""
    if not max_bytes:
        return extend(encode({}))
    added = 0
    while True:
        try:
            data = encode({"max_bytes": max(max_bytes - added, 1)})
        except TooFewBytesError as error:
            raise TooFewBytesError(max_bytes, error.needed + added) from None
        if len(whole := extend(data)) <= max_bytes:
            return whole
        added = max(len(whole) - len(data), added + len(whole) - max_bytes)


def fit_size(at_quality: Callable[[float], Fragments], highest: float, max_bytes: int) -> Fragments:
    """The best file that fits, or else the smallest.

    Size grows about geometrically with quality, so its logarithm is interpolated.
    """
    data = at_quality(highest)
    if size_of(data) <= max_bytes:
        return data
    low, high, high_size = 1.0, highest, size_of(data)
    best = at_quality(low)
    if size_of(best) > max_bytes:
        return best
    while high - low > 0.02 and size_of(best) < 0.995 * max_bytes:
        share = np.log(0.998 * max_bytes / size_of(best)) / np.log(high_size / size_of(best))
        middle = low + (high - low) * float(np.clip(share, 0.15, 0.85))
        data = at_quality(middle)
        if size_of(data) <= max_bytes:
            low, best = middle, data
        else:
            high, high_size = middle, size_of(data)
    return best
