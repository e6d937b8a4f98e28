"""Coding a new gain map, and adding it to a file."""

from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from ..codestream.segments import APP0, header_of
from ..container.editing import edited
from ..container.metadata import pack_field
from ..gainmap.applying import GainImage
from ..gainmap.fitting import Fitting
from ..gainmap.parameters import Gains
from ..gainmap.readers import with_readable_map
from .bare_jpeg import bare_jpeg

QUALITY = 85
_USUAL_RANGE = 3.0  # in stops; a wider map gets finer steps, so that it errs by no more stops
# Only `max_bytes` makes a map coarser than its light needs. These are the scales and qualities.
_FOR_FEW_BYTES = ((2, 70), (4, 70), (8, 50), (16, 50))
_FAIR_SHARE = 0.22  # of the other bytes, that the map may then take
_METADATA_BYTES = 2500
_NEGLIGIBLE_BYTES = 1500


def coded_map(
    samples: NDArray[Any],
    gains: Gains,
    threads: int | None,
    quality: int = QUALITY,
    tones: NDArray[Any] | None = None,
) -> bytes:
    """A JPEG of the samples alone. `tones` are as for `bare_jpeg`."""
    stops = max(high - low for low, high in zip(gains.lowest, gains.highest, strict=True))
    finer = 100 - (100 - quality) * _USUAL_RANGE / max(stops, _USUAL_RANGE)
    return bare_jpeg(samples, round(finer), threads, tones=tones)


class NewMap:
    """It is coded once, however many files it is added to.

    :param profile: of the primaries in which it applies, if they are not the base's.
    """

    def __init__(
        self,
        image: GainImage,
        threads: int | None,
        profile: bytes | None = None,
        quality: int = QUALITY,
    ) -> None:
        self._image = image
        self._threads = threads
        self._profile = profile
        self._best = self._coded(image, quality)
        self._smaller: dict[int, tuple[bytes, Gains]] = {}

    def added_to(self, data: bytes) -> bytes:
        return with_readable_map(data, *self._best)

    def added_within(self, data: bytes, max_bytes: int, fitting: Fitting) -> bytes:
        """`fitting` gives coarser maps, until the file fits or the map has only its share."""
        room = max(max_bytes - len(data), _FAIR_SHARE * len(data)) - _METADATA_BYTES
        for jpeg, gains in self._from_fine_to_coarse(fitting):  # noqa: B007
            if len(jpeg) <= max(room, _NEGLIGIBLE_BYTES):
                break
        return with_readable_map(data, jpeg, gains)

    def _from_fine_to_coarse(self, fitting: Fitting) -> Iterator[tuple[bytes, Gains]]:
        yield self._best
        own_scale = round(fitting.base.width / self._image.samples.shape[1])
        for scale, quality in _FOR_FEW_BYTES:
            if scale < own_scale:
                continue
            if scale not in self._smaller:
                self._smaller[scale] = self._coded(fitting.image(scale), quality)
            yield self._smaller[scale]

    def _coded(self, image: GainImage, quality: int) -> tuple[bytes, Gains]:
        jpeg = coded_map(image.samples, image.gains, self._threads, quality)
        if self._profile:
            position = next(s.start for s in header_of(jpeg) if s.marker != APP0)
            jpeg = edited(jpeg, [(position, position, pack_field("icc_profile", self._profile))])
        return jpeg, image.gains
