"""A file that is read as far as each call needs. Whatever fails in parts is tried on the whole."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from .._codec.codestream.segments import JPEG_SIGNATURE
from .._codec.codestream.sniff import INDEX_BOX, OVERVIEW_BOX
from .._codec.container.file import Container
from .._codec.container.layout import INDEXED_PIXELS
from .._support.caching import cached_property, one_job
from .._support.messages import warn
from ..errors import DecodeError
from .contents import Contents
from .outline import IndexedOutline, Outline, read_outline
from .ranges import MemoryRanges, Ranges

Result = TypeVar("Result")

# The first read takes a share of the file, within limits. It mostly holds all the headers.
_FIRST_SHARE = 128
_FIRST_BYTES = (2**11, 2**16)


class Store:
    def __init__(self, ranges: Ranges, whole: Contents | None = None) -> None:
        self.ranges = ranges
        self._whole = whole
        self._beginning = b""
        self._lock = threading.Lock()
        self._overviews: dict[int, Store | None] = {}

    @classmethod
    def of_bytes(cls, data: bytes) -> "Store":
        return cls(MemoryRanges(data), Contents(Container(data)))

    @property
    def whole(self) -> Contents:
        if self._whole is None:
            with self._lock:  # or each of dask's threads would read it
                self._whole = self._whole or Contents(Container(self.ranges.whole(self._beginning)))
        return self._whole

    @cached_property
    @one_job
    def _outline(self) -> Outline | None:
        size = self.ranges.size
        least, most = _FIRST_BYTES
        self._beginning = self.ranges.read(0, min(max(size // _FIRST_SHARE, least), most, size))
        if not self._beginning.startswith(JPEG_SIGNATURE[:2]):
            Container(self._beginning)  # which says so, without reading a file of any size
        with suppress(DecodeError):
            return read_outline(self.ranges, self._beginning)
        return None

    def describing(self, work: Callable[[Contents], Result]) -> Result:
        """For work that needs only headers."""
        if self._whole is None and self._outline:
            with suppress(DecodeError):
                return work(self._outline)
        return work(self.whole)

    def decoding(self, work: Callable[[Contents], Result]) -> Result:
        """For work that needs some of the entropy-coded data."""
        if self._whole is None and isinstance(self._outline, IndexedOutline):
            with suppress(DecodeError):
                return work(self._outline)
        return work(self.whole)

    @property
    def overview_factors(self) -> list[int]:
        """Only the index ties an overview to its image, so there is none without a sound index."""
        if self._whole and not self._whole.container.all(OVERVIEW_BOX):
            return []
        listed = self._outline.overviews if isinstance(self._outline, IndexedOutline) else ()
        return sorted(factor for factor in listed if self._overviews.get(factor, True))

    def decoding_overview(
        self, factor: int, is_region: bool, work: Callable[[Contents], Result]
    ) -> Result | None:
        """None if the overview is damaged, or is not a smaller version of this image."""
        outline = self._outline
        assert isinstance(outline, IndexedOutline)
        width, height = (-(-side // factor) for side in outline.size)
        expected = (width, height), outline.channels, outline.dtype, outline.colour.depth

        def checked(overview: Contents) -> Result:
            found = overview.size, overview.channels, overview.dtype, overview.colour.depth
            if found != expected or overview.is_legacy:
                raise DecodeError("the overview does not fit the image")
            return work(overview)

        if store := self._overviews.setdefault(factor, Store(outline.overviews[factor])):
            with suppress(DecodeError):
                has_index = is_region and width * height >= INDEXED_PIXELS
                return store.decoding(checked) if has_index else checked(store.whole)
        self._overviews[factor] = None
        warn(f"the overview at 1/{factor} is damaged, and was not used")
        return None

    def warn_of_lost_overviews(self) -> None:
        """In a lossy file, the reduced image is not quite the same without them."""
        if self.overview_factors or self._overviews:
            return
        if self.describing(lambda file: file.integrity.had_overviews):
            warn("the overviews were not used: they or the index are damaged or missing")

    def warn_of_failed_entries(self) -> None:
        """In a file from before our checksums, only the index has CRCs for the layers."""
        if self._whole and not self._whole.integrity.listed and self._fails_its_index:
            warn("the file is damaged: its coded data does not match the CRCs in its index")

    @cached_property
    @one_job
    def _fails_its_index(self) -> bool:
        container = self.whole.container
        outline = None
        if container.all(INDEX_BOX):
            with suppress(DecodeError):  # the index is another file's, or a tool has moved things
                outline = read_outline(MemoryRanges(container.data), b"")
        return isinstance(outline, IndexedOutline) and not outline.has_sound_entries()
