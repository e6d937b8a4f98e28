"""Keeping earlier versions of an image in its file."""

import operator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import ExifTags

from .. import _api as api
from .._codec.codestream.sniff import HISTORY_BOX
from .._codec.container import editing
from .._codec.container.boxes import pack_box
from .._codec.container.file import Container
from .._codec.container.history_box import LONGEST_NOTE, Patch, StoredVersion, pack_history
from .._codec.container.private_parts import HIDDEN
from .._codec.encoder.budget import with_room
from .._codec.encoder.inputs import check_image
from .._codec.encoder.options import NEW_BASE, REENCODING, EncodeOptions
from .._codec.gainmap import files
from .._file import patches
from .._file.contents import Contents
from .._file.xtfile import XTFile
from .._image.checks import is_pillow_image
from .._image.orientation import exif_tags
from .._recoding.recode import inheriting, keeping_range, unpack
from .._recoding.source import Provenance
from .._support.bands import from_bands
from .._support.caching import one_job
from .._support.files import Readable, read_source
from .._support.messages import argument, collected, deferred, warn
from .._support.options import text
from .._support.signatures import shows
from ..formats.common.exif import with_orientation
from ..limits import MAX_PATCHES, MAX_VERSIONS
from .patches import Corners, cut_out, has_own_base, warn_of_lower_quality

if TYPE_CHECKING:
    from typing_extensions import Unpack

_PATCH_PIXELS = 1024  # that cost as much as the headers of a patch
_WHOLE_SHARE = 0.7  # of the old file's bytes, from which on it is kept whole


@shows(REENCODING)
@one_job
def add_version(
    source: Readable,
    image: ArrayLike,
    *,
    note: str | None = None,
    offset: tuple[int, int] = (0, 0),
    exact: bool = False,
    **options: "Unpack[EncodeOptions]",
) -> bytes:
    """A file of `image`, with the image of `source` and all its history as earlier versions.

    Anyone who gets the file can see what was cropped away or painted over. The new file has the
    old one's settings and metadata, unless the options say otherwise. A file does not record its
    `quality`, so that has its default.

    :param note: What was changed.
    :param offset: For a crop: where the new image's top left corner lies in the old one.
    :param exact: Keep a lossy file whole, so that it decodes exactly as it does now.
    """
    note = "" if note is None else text("note", note)
    if len(note.encode()) > LONGEST_NOTE:
        raise ValueError(f"{argument('note')} may have at most {LONGEST_NOTE} bytes")
    left, top = map(operator.index, offset)
    if max(abs(left), abs(top)) >= 2**16:
        raise ValueError(f"{argument('offset', (left, top))} lies outside any image")
    with deferred():
        old = api.open(source)
        before, earlier = old.decode(), _usable_versions(old)
        with collected():  # the history of a Pillow image's file is not lost here
            samples, checked = unpack(image, REENCODING.checked(options))
        after = check_image(samples)
        coding = _inherited(old, before, after, checked)
        if is_pillow_image(image) and "exif" in image.info and "exif" not in checked:
            coding |= with_orientation(coding, image.getexif().get(ExifTags.Base.Orientation, 1))

        def with_history(data: bytes) -> bytes:
            new = XTFile(data, max_pixels=None)
            last = _stored(old, before, new, after, (left, top), exact, coding)._replace(note=note)
            history = pack_history(Container(data).digest(), [last, *earlier])
            return editing.with_boxes(data, b"".join(pack_box(HISTORY_BOX, history)))

        data = with_room(
            coding.get("max_bytes"), lambda limit: api.encode(after, **coding | limit), with_history
        )
        if not old.info.is_exact and before.dtype.kind == after.dtype.kind:
            warn_of_lower_quality(old.data, data, after.size / before.size, coding)
        return data


@one_job
def remove_history(source: Readable) -> bytes:
    """The file without its earlier versions, if it has any. Nothing is recoded."""
    return editing.without_history(Container(read_source(source)))


def _usable_versions(old: XTFile) -> list[StoredVersion]:
    contents = Contents(Container(old.data))
    versions = patches.stored_versions(contents)[1]
    if len(versions) >= MAX_VERSIONS:
        raise ValueError(f"the file has {MAX_VERSIONS} earlier versions, which is the most")
    patches.steps_back(contents, min(len(versions), 1))  # which raises if they no longer fit
    return versions


def _inherited(
    old: XTFile, before: NDArray[Any], after: NDArray[Any], checked: dict[str, Any]
) -> dict[str, Any]:
    info = old.info
    metadata = {name: value for name, value in info.metadata().items() if value}
    options = inheriting(Provenance.of_file(info), after, metadata | checked)
    options = keeping_range(info, after, options)
    lost = files.attached(old.data) + [HIDDEN] * info.has_hidden_regions
    if info.gain_map and after.itemsize == 1 and "gain_map" not in checked:
        lost.append("the gain map, since the new image has only 8 bits")
        del options["gain_map"]
    for title in lost:
        warn(f"left out {title}")
    if not checked.keys() & NEW_BASE and has_own_base(old, before):
        warn(
            f"the base was made anew, and looks unlike the old one; {argument('ldr')} gives another"
        )
    return options


def _stored(
    old: XTFile,
    before: NDArray[Any],
    new: XTFile,
    after: NDArray[Any],
    offset: tuple[int, int],
    must_be_exact: bool,
    coding: dict[str, Any],
) -> StoredVersion:
    """The old image as patches over the new one, or else its bare file with its orientation."""
    size, is_exact = (old.info.width, old.info.height), new.info.lossless
    whole = editing.bare_picture(Container(old.data))
    orientations = [exif_tags(file.info).get("Orientation", 1) for file in (old, new)]
    if orientations[0] != 1:
        whole = api.replace_metadata(whole, **with_orientation({}, orientations[0]))
    kinds = {
        (i.dtype, i.channels, i.bits, i.colour_space, i.alpha, i.matte, i.scale_stops)
        for i in (old.info, new.info)
    }
    is_alike = len(kinds) == 1 and orientations[0] == orientations[1]
    if is_alike and (is_exact or not (must_be_exact or old.info.lossless)):
        # A lossy file differs everywhere from its input, so only the input shows what was edited.
        boxes = _changed_boxes(before, new.decode() if is_exact else after, offset)
        area = sum((right - left) * (bottom - top) for left, top, right, bottom in boxes)
        if len(boxes) <= MAX_PATCHES and area < _WHOLE_SHARE * size[0] * size[1]:
            lossless = {"lossless": True, "bits": coding.get("bits")}
            with collected():  # the old image has been coded before, and has nothing new to lose
                parts = cut_out(before, boxes, lossless if is_exact else coding)
            if sum(len(part.data) for part in parts) < _WHOLE_SHARE * len(whole):
                return StoredVersion(False, is_exact, size, offset, "", parts)
    return StoredVersion(True, True, size, (0, 0), "", [Patch(0, 0, whole)])


def _changed_boxes(before: Any, after: Any, offset: tuple[int, int]) -> list[Corners]:
    """They hold each old pixel that the new image does not have, bit for bit."""
    width, height = size = before.shape[1::-1]
    (rows, columns), newer = patches.overlap(size, after.shape[1::-1], offset)
    first, second = np.atleast_3d(before[rows, columns]), np.atleast_3d(after[newer])
    if not first.size:
        return [(0, 0, width, height)]
    as_bits = f"u{before.itemsize}"

    def differing(band: slice) -> Any:
        return (first[band].view(as_bits) != second[band].astype(before.dtype).view(as_bits)).any(2)

    x, y = columns.start, rows.start
    inner = _boxes_around(from_bands(first.shape[:2], bool, differing))
    boxes = [(left + x, top + y, right + x, bottom + y) for left, top, right, bottom in inner]
    boxes += (0, 0, width, y), (0, rows.stop, width, height)  # what was cropped away
    boxes += (0, y, x, rows.stop), (columns.stop, y, width, rows.stop)
    return [box for box in boxes if box[0] < box[2] and box[1] < box[3]]


def _boxes_around(changed: NDArray[np.bool_]) -> list[Corners]:
    """Rectangles that hold all changes. One is halved if that saves more than a patch costs."""

    def cover(left: int, top: int, right: int, bottom: int) -> tuple[int, list[Corners]]:
        part = changed[top:bottom, left:right]
        rows, columns = np.flatnonzero(part.any(1)), np.flatnonzero(part.any(0))
        if not rows.size:
            return 0, []
        left, right = left + int(columns[0]), left + int(columns[-1]) + 1
        top, bottom = top + int(rows[0]), top + int(rows[-1]) + 1
        width, height = right - left, bottom - top
        whole = width * height + _PATCH_PIXELS, [(left, top, right, bottom)]
        if width * height - np.count_nonzero(part) <= _PATCH_PIXELS:
            return whole
        if width > height:
            middle = left + width // 2
            halves = cover(left, top, middle, bottom), cover(middle, top, right, bottom)
        else:
            middle = top + height // 2
            halves = cover(left, top, right, middle), cover(left, middle, right, bottom)
        return min(whole, (halves[0][0] + halves[1][0], halves[0][1] + halves[1][1]))

    return cover(0, 0, changed.shape[1], len(changed))[1]
