"""Coding a new gain map, and adding it to a file."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, Protocol, TypeAlias

from numpy.typing import NDArray

from ..._image.tiled import Tiled
from ..codestream.segments import APP0, header_of
from ..container.editing import edited
from ..container.metadata import pack_field
from ..gainmap.applying import GainImage
from ..gainmap.fitting import Fitting
from ..gainmap.parameters import Gains
from ..gainmap.readers import with_readable_map
from .bare_jpeg import bare_jpeg

QUALITY = 85
# For a map that only its lamps have made fine. More bytes would just undo the base's noise.
_QUALITY_FOR_LAMPS = 75
# In a map of more stops than this, a level is a larger step, and one sample may hold more of all
# the light. Each of the two calls for finer coding. A sun of one pixel then stays within 5 %.
_USUAL_RANGE, _FINER_BY = 4.0, 1.5
# Only `max_bytes` makes a map coarser than its light needs. These are the scales and qualities.
_FOR_FEW_BYTES = ((2, 70), (4, 70), (8, 50), (16, 50))
_FAIR_SHARE = 0.22  # of the other bytes, that the map may then take
_METADATA_BYTES = 2500
_NEGLIGIBLE_BYTES = 1500


class NewMap(Protocol):
    """The coded samples of a map, for a file of one format."""

    @property
    def data(self) -> bytes: ...
    def added_to(self, data: bytes) -> bytes: ...


MapCoder: TypeAlias = Callable[..., NewMap]  # with the arguments of `CodedMap.of`, less `tones`


def quality_for_range(quality: int, gains: Gains) -> int:
    """`quality` is that for a map of the usual range."""
    stops = max(high - low for low, high in zip(gains.lowest, gains.highest, strict=True))
    coarseness = (100 - quality) * (_USUAL_RANGE / max(stops, _USUAL_RANGE)) ** _FINER_BY
    return round(100 - coarseness)


class CodedMap(NamedTuple):
    data: bytes
    gains: Gains

    @classmethod
    def of(
        cls,
        image: GainImage,
        threads: int | None,
        profile: bytes | None = None,
        quality: int = QUALITY,
        tones: NDArray[Any] | None = None,
    ) -> "CodedMap":
        """A JPEG of the samples, which is not described yet.

        :param profile: of the primaries in which it applies, if they are not the base's.
        :param tones: as for `bare_jpeg`.
        """
        quality = quality_for_range(quality, image.gains)
        jpeg = bare_jpeg(image.samples, quality, threads, tones=tones)
        if profile:
            position = next(s.start for s in header_of(jpeg) if s.marker != APP0)
            jpeg = edited(jpeg, [(position, position, pack_field("icc_profile", profile))])
        return cls(jpeg, image.gains)

    def added_to(self, data: bytes) -> bytes:
        return with_readable_map(data, self.data, self.gains)


class FittedMap:
    """What adds a map to any number of files of one image.

    :param max_bytes: without a `scale`, the map gets coarser until the file fits, or until it has
        only its share.
    :param base_in: gives the light of a file's base, if `fitting` has the one before coding. The
        errors of coding average out in a cell, but they do not in a lamp of one pixel.
    """

    def __init__(
        self,
        fitting: Fitting,
        scale: int | None,
        max_bytes: int | None = None,
        profile: bytes | None = None,
        base_in: Callable[[bytes], Tiled] | None = None,
        coder: MapCoder = CodedMap.of,
    ) -> None:
        self._fitting = fitting
        self._max_bytes = None if scale else max_bytes
        self._profile = profile
        self._base_in = base_in
        self._coder = coder
        coarse = fitting.coarse_image(scale)
        self._scale = round(fitting.base.width / coarse.samples.shape[1]) if coarse else 1
        self._quality = _QUALITY_FOR_LAMPS if self._scale <= 2 and not scale else QUALITY
        self._best = self._coded(coarse, self._quality) if coarse else None
        self._coarser: dict[int, NewMap] = {}

    def added_to(self, data: bytes) -> bytes:
        chosen = self._best or self._of_full_size(data)
        if not self._max_bytes:
            return chosen.added_to(data)
        room = max(self._max_bytes - len(data), _FAIR_SHARE * len(data)) - _METADATA_BYTES
        for scale, quality in _FOR_FEW_BYTES:
            if scale >= self._scale and len(chosen.data) > max(room, _NEGLIGIBLE_BYTES):
                if scale not in self._coarser:
                    self._coarser[scale] = self._coded(self._fitting.image(scale), quality)
                chosen = self._coarser[scale]
        return chosen.added_to(data)

    def _of_full_size(self, data: bytes) -> NewMap:
        fitting = self._fitting
        if self._base_in:
            fitting = replace(fitting, base=self._base_in(data))
        return self._coded(fitting.full_image(), self._quality)

    def _coded(self, image: GainImage, quality: int) -> NewMap:
        return self._coder(image, self._fitting.threads, self._profile, quality)
