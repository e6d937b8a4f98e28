"""Comparing the parts of a file with their checksums, and what a difference means."""

from collections.abc import Set
from contextlib import suppress

from ..._support.caching import cached_property
from ..._support.messages import warn
from ...errors import DecodeError, UnsupportedError
from ..codestream.segments import EOI, Segment
from ..codestream.sniff import (
    CHECKSUM_BOX,
    DATA_BOXES,
    HISTORY_BOX,
    INDEX_BOX,
    MERGING_BOXES,
    OVERVIEW_BOX,
    POINTER_BOX,
)
from .checksums import BASE, Checksums, checksums_of_boxes, is_sealed, parse_checksums
from .colour_box import COLOUR_BOX
from .file import Container
from .protection import check_ciphertexts
from .skipping import SKIPPED

LAYER_BOXES = DATA_BOXES - {OVERVIEW_BOX}
_IMAGE_BOXES = MERGING_BOXES | LAYER_BOXES
# An image is whole without these, and another program may have removed them on purpose.
_REMOVABLE = {
    COLOUR_BOX: "the record of the colour space",
    HISTORY_BOX: "the history",
    OVERVIEW_BOX: "the set of overviews",
}
CHANGED_BASE = (
    "the base picture does not match its checksum: it was rewritten after encoding, "
    "and if it was also changed, the other layers no longer fit it"
)


class Integrity:
    """A sound part is read only once. A file without the box passes every check but `LCHK`'s.

    An outline lacks the coded data, which counts as sound. The index has the CRCs for that.
    """

    def __init__(self, container: Container) -> None:
        self._container = container
        self._fault: str | None = None
        self.listed: Checksums = {}
        try:
            self.listed = self._read_box()
        except UnsupportedError:  # a later version, which means nothing to us
            pass
        except DecodeError as error:
            self._fault = str(error)
        # Checksums that fit rule out a loss, unless they may be those of an image inside the file.
        if (not self.listed or container.has_attachments) and container.may_have_lost_boxes:
            self._fault = SKIPPED
        # A box that is not listed must not be there, unless programs may add it.
        unlisted = container.types & _IMAGE_BOXES if self.listed else set()
        self._unchecked = self.listed.keys() | unlisted

    def _read_box(self) -> Checksums:
        """Releases that do not know the box leave it in place, and write their own boxes after it.
        So it says nothing about new layers or a new colour space that follow it.
        """
        box = self._container.one(CHECKSUM_BOX)
        if box is None:
            return {}
        order = [each.type for each in self._container.boxes]
        position = order.index(CHECKSUM_BOX)
        if MERGING_BOXES.isdisjoint(order[:position]):
            return {}
        listed = parse_checksums(box.payload)
        if COLOUR_BOX in order[position:]:
            listed.pop(COLOUR_BOX, None)
        return listed

    def check(self, kinds: Set[str]) -> None:
        """Raise unless the boxes of these types are the ones that were written."""
        if wrong := self._mismatches(kinds):
            kind = min(wrong)
            name = _REMOVABLE.get(kind) or f"the {kind} box"
            fault = "does not match its checksum" if kind in self._container.types else "is missing"
            raise DecodeError(f"the file is damaged: {name} {fault}")

    def check_removable(self, kind: str) -> None:
        """As `check`, but a part that is gone gives only a warning."""
        if kind not in self.listed:
            return
        if kind in self._container.types:
            self.check({kind})
        else:
            warn(f"{_REMOVABLE[kind]} is missing: it is damaged, or another program has removed it")

    def check_description(self) -> None:
        """Of the small boxes, which say what the samples are."""
        self.check(MERGING_BOXES | (self._container.types & {COLOUR_BOX}))

    def check_image(self) -> None:
        """All that the full image is made of."""
        self.check(_IMAGE_BOXES)
        self.check_removable(COLOUR_BOX)
        self.warn_if_unreadable()
        if self.listed:
            self.warn_of_changed_base()

    def check_other_parts(self) -> None:
        """Those that the full image does not depend on."""
        if not self.listed:
            return
        self.check_removable(HISTORY_BOX)
        self.check_removable(OVERVIEW_BOX)
        check_ciphertexts(self._container)
        for box in *self._container.all(INDEX_BOX), *self._container.all(POINTER_BOX):
            if not is_sealed(box.payload):
                raise DecodeError(f"the file is damaged: the {box.type} box does not match its CRC")

    def read_ahead(self) -> None:
        """The slow part of `check_image`, for a thread that has time. It reports nothing."""
        if self.listed and not self._container.is_outline:
            with suppress(DecodeError):
                self.check(LAYER_BOXES)
            _ = self._base_crcs

    def warn_if_unreadable(self) -> None:
        if self._fault:
            warn(f"the file is damaged, and cannot be checked any further: {self._fault}")

    def warn_of_changed_base(self) -> None:
        if self._has_changed_base:
            warn(CHANGED_BASE)

    def warn_of_damaged_base(self) -> None:
        """For the base alone, which is a good picture after a program has rewritten it."""
        is_checked = self.listed and not self._container.is_outline and not self.is_rewritten
        if is_checked and self.sound_base is None:
            warn(CHANGED_BASE)

    @cached_property
    def _has_changed_base(self) -> bool:
        if self._container.is_outline:
            return False
        if self.listed:
            return self.base_crc != self.listed.get(BASE) or bool(self._mismatches({"LCHK"}))
        box = self._container.one("LCHK")
        return box is not None and box.payload != self._container.checksum()

    @cached_property
    def is_rewritten(self) -> bool:
        """Whether a program such as jpegtran has put the file together anew. It moves all boxes
        before the base, and a file with checksums was written with `LCHK` after it.
        """
        return bool(self.listed) and "LCHK" in self._container.types_before_scans()

    @property
    def had_overviews(self) -> bool:
        """Unless a program has moved the boxes, which puts overviews out of use by design."""
        has_any = OVERVIEW_BOX in self.listed or bool(self._container.all(OVERVIEW_BOX))
        return has_any and OVERVIEW_BOX not in self._container.types_before_scans()

    @cached_property
    def sound_base(self) -> list[Segment] | None:
        """The segments up to the base's end, if its checksum fits them. Damage that comes later can
        make a layer's segments look like more of the base.
        """
        if BASE not in self.listed or self._container.is_outline:
            return None
        for count, crc in enumerate(self._base_crcs, 1):
            if crc == self.listed[BASE]:
                return self._container.base_segments[:count]
        return None

    @property
    def base_crc(self) -> int:
        """Of the base as it is now."""
        return self._base_crcs[-1]

    @cached_property
    def _base_crcs(self) -> list[int]:
        """Up to the end of each of its segments."""
        stream = self._container.stream
        crc = 0
        crcs = []
        for marker, start, end, intervals in self._container.base_segments:
            if marker != EOI:
                crc = stream.crc(start, intervals.end if intervals else end, crc)
                crcs.append(crc)
        return crcs

    def _mismatches(self, kinds: Set[str]) -> set[str]:
        """Those of these types whose boxes are not as they are listed."""
        container = self._container
        pending = self._unchecked & kinds
        if container.is_outline:
            pending -= container.types & DATA_BOXES
        if not pending:
            return pending
        found = checksums_of_boxes([box for box in container.boxes if box.type in pending])
        wrong = {kind for kind in pending if found.get(kind) != self.listed.get(kind)}
        self._unchecked = (self._unchecked - pending) | wrong  # other threads may read the old set
        return wrong
