"""Keeping earlier versions of an image in its file."""

import math
import operator
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _api as api
from .._codec.container import editing
from .._codec.container.file import Container
from .._codec.container.history_box import LONGEST_NOTE, Patch, StoredVersion, pack_history
from .._codec.container.metadata import Metadata
from .._codec.encoder.inputs import check_image
from .._codec.encoder.options import NEW_BASE, REENCODING, EncodeOptions
from .._file import patches
from .._file.xtfile import XTFile, contents_of
from .._image.checks import is_pillow_image
from .._image.reframing import Reframing
from .._recoding.handing_on import warn_of_private_parts
from .._recoding.pillow_images import unpack
from .._recoding.recode import recode
from .._recoding.rules import ADD_VERSION, ENCODE
from .._recoding.source import Source
from .._support.bands import from_bands
from .._support.caching import one_job
from .._support.files import Readable, read_source
from .._support.messages import argument, collected, deferred
from .._support.options import text
from .._support.signatures import shows
from ..limits import MAX_PATCHES, MAX_VERSIONS
from .patches import Corners, cut_out, warn_of_lower_quality

if TYPE_CHECKING:
    from typing_extensions import Unpack

_PATCH_PIXELS = 1024  # that cost as much as the headers of a patch
_WHOLE_SHARE = 0.7  # of the old file's bytes, from which on it is kept whole
_COMPARED_PIXELS = 2**14
_LEAST_AGREEMENT = 0.6  # unrelated images have about 0, and other tones of one image over 0.8


class Change(NamedTuple):
    """The arguments of `add_version` that describe the edit."""

    note: str | None = None
    offset: tuple[int, int] = (0, 0)
    exact: bool = False
    orientation: int | None = None  # of the new image, if it came with one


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
    orientation = None
    if is_pillow_image(image) and ("exif" in image.info or "xmp" in image.info):
        orientation = Source.of_pillow_image(image).metadata.orientation
    return with_version(source, image, Change(note, offset, exact, orientation), options)


@one_job
def with_version(source: Readable, image: Any, change: Change, options: Mapping[str, Any]) -> bytes:
    """`add_version`, for the command too, which knows the orientation of the file that it adds."""
    note = "" if change.note is None else text("note", change.note)
    if len(note.encode()) > LONGEST_NOTE:
        raise ValueError(f"{argument('note')} may have at most {LONGEST_NOTE} bytes")
    left, top = map(operator.index, change.offset)
    if max(abs(left), abs(top)) >= 2**16:
        raise ValueError(f"{argument('offset', (left, top))} lies outside any image")
    with deferred():
        checked = REENCODING.checked(options)
        old = api.open(source)
        before = old.decode()
        earlier = _usable_versions(old)
        samples, shown = unpack(image)
        after = check_image(samples)
        origin = Source.of_file(old).reframed(_reframing(before, after, (left, top)))
        if change.orientation and change.orientation != origin.metadata.orientation:
            origin = origin.with_metadata(origin.metadata.oriented(change.orientation))
        base = None
        if not checked.keys() & NEW_BASE:
            origin = origin.examined(before)
            base = shown.whole_file.base() if shown.examined(after).has_own_base else None

        def with_history(data: bytes, coding: Mapping[str, Any]) -> bytes:
            new = XTFile(data, max_pixels=None)
            last = _stored(old, before, new, after, (left, top), change.exact, coding)
            container = contents_of(new).container
            history = pack_history(container.digest(), [last._replace(note=note), *earlier])
            return editing.with_history(container, history)

        origin = _with_settings_of(shown, origin)
        data = recode(origin, after, checked, rules=ADD_VERSION, base=base, extend=with_history)
        if not old.info.is_exact and before.dtype.kind == after.dtype.kind:
            warn_of_lower_quality(old.data, data, after.size / before.size, checked)
        return data


@one_job
def remove_history(source: Readable) -> bytes:
    """The file without its earlier versions, if it has any. Nothing is recoded."""
    return editing.without_history(Container(read_source(source)))


def _usable_versions(old: XTFile) -> list[StoredVersion]:
    contents = contents_of(old)
    versions = patches.stored_versions(contents)[1]
    if len(versions) >= MAX_VERSIONS:
        raise ValueError(f"the file has {MAX_VERSIONS} earlier versions, which is the most")
    patches.steps_back(contents, min(len(versions), 1))  # which raises if they no longer fit
    return versions


def _with_settings_of(shown: Source, origin: Source) -> Source:
    """For a new image that is a Pillow image of a file, which has settings of its own."""
    own = shown.provenance
    old = origin.provenance
    origin = origin.with_facts(is_exact=own.is_exact or old.is_exact)
    if shown.file is None:
        return origin
    if shown.file.data != origin.whole_file.data:
        warn_of_private_parts(own, ENCODE)
    profile = shown.info.icc_profile or origin.info.icc_profile
    origin = origin.with_metadata(origin.metadata._replace(icc_profile=profile))
    return origin.with_kind(own.kind._replace(space=own.kind.space or old.kind.space)).with_facts(
        float_profile=own.float_profile or old.float_profile,
        has_gain_map=own.has_gain_map or old.has_gain_map,
        has_overviews=own.has_overviews or old.has_overviews,
    )


def _reframing(before: NDArray[Any], after: NDArray[Any], offset: tuple[int, int]) -> Reframing:
    """The new image lies at its offset if it looks like the old one there. If it does not, it may
    have been resized or turned, and nobody has told us.
    """
    old_size = before.shape[1], len(before)
    width, height = after.shape[1], len(after)
    in_old, in_new = patches.overlap(old_size, (width, height), offset)
    if not _look_alike(before[in_old], after[in_new]):
        return Reframing(old_size, (width, height), None)
    left, top = offset
    return Reframing(old_size, (width, height), (left, top, left + width, top + height))


def _look_alike(first: NDArray[Any], second: NDArray[Any]) -> bool:
    """Whether, of two neighbouring pixels, the same one is mostly the brighter in both images."""
    if not first.size:
        return False
    step = math.isqrt(first.shape[0] * first.shape[1] // _COMPARED_PIXELS) + 1

    def rises(image: NDArray[Any]) -> NDArray[Any]:
        some = np.atleast_3d(image)[::step, ::step]
        grey = some[..., 1 if some.shape[2] > 2 else 0].astype(np.float32)
        with np.errstate(all="ignore"):
            differences = np.append(np.diff(grey, axis=0), np.diff(grey, axis=1))
        return np.sign(np.nan_to_num(differences))

    old, new = rises(first), rises(second)
    changing = np.count_nonzero((old != 0) | (new != 0))
    return bool((old * new).sum() >= _LEAST_AGREEMENT * changing)


def _stored(
    old: XTFile,
    before: NDArray[Any],
    new: XTFile,
    after: NDArray[Any],
    offset: tuple[int, int],
    must_be_exact: bool,
    coding: Mapping[str, Any],
) -> StoredVersion:
    """The old image as patches over the new one, or else its bare file with its orientation."""
    size = old.info.width, old.info.height
    whole = editing.bare_picture(contents_of(old).container)
    if (orientation := old.info.metadata_record().orientation) != 1:
        whole = api.replace_metadata(whole, exif=Metadata().oriented(orientation).exif)
    is_exact = new.info.lossless
    is_good_enough = is_exact or not (must_be_exact or old.info.lossless)
    if is_good_enough and _layout(old) == _layout(new):
        # A lossy file differs everywhere from its input, so only the input shows what was edited.
        boxes = _changed_boxes(before, new.decode() if is_exact else after, offset)
        area = sum((right - left) * (bottom - top) for left, top, right, bottom in boxes)
        if len(boxes) <= MAX_PATCHES and area < _WHOLE_SHARE * math.prod(size):
            lossless = {"lossless": True, "bits": coding.get("bits")}
            with collected():  # the old image has been coded before, and has nothing new to lose
                parts = cut_out(before, boxes, lossless if is_exact else coding)
            if sum(len(part.data) for part in parts) < _WHOLE_SHARE * len(whole):
                return StoredVersion(False, is_exact, size, offset, "", parts)
    return StoredVersion(True, True, size, (0, 0), "", [Patch(0, 0, whole)])


def _layout(file: XTFile) -> tuple[Any, ...]:
    """What two files must share, for patches over the one to give the other."""
    info = file.info
    samples = info.dtype, info.channels, info.bits, info.scale_stops
    return *samples, info.colour_space, info.alpha, info.matte, info.metadata_record().orientation


def _changed_boxes(before: Any, after: Any, offset: tuple[int, int]) -> list[Corners]:
    """They hold each old pixel that the new image does not have, bit for bit."""
    height, width = before.shape[:2]
    (rows, columns), newer = patches.overlap((width, height), (after.shape[1], len(after)), offset)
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
