"""Laying patches over a decoded image: hidden regions, or what an earlier version had."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._codec.codestream.sniff import HISTORY_BOX
from .._codec.container.file import Container
from .._codec.container.history_box import Patch, StoredVersion, parse_history
from .._image.windows import Window
from .._support.messages import argument
from .._support.options import Whole
from ..errors import DecodeError, TooLargeError
from ..limits import PATCHED_IMAGES, check_pixels
from .contents import Contents
from .rendering import ImageRequest

VERSIONS = Whole(0)


class Version(NamedTuple):
    """One of `XTFile.versions`."""

    width: int
    height: int
    note: str  # on what was changed to make the next newer version
    is_exact: bool  # whether it decodes as it did when it was the present


def whole_image(file: Contents, threads: int | None) -> NDArray[Any]:
    return ImageRequest(None, None, threads).decoded(file, Window.of(None, 1, file.size))


class Paster:
    """Patches are files like any other, and are not trusted. All of them share one limit."""

    def __init__(self, max_pixels: int | None, threads: int | None) -> None:
        self._left = math.inf if max_pixels is None else PATCHED_IMAGES * max_pixels
        self._threads = threads

    def paste(self, image: NDArray[Any], patches: Sequence[Patch]) -> int:
        """Returns the pixels that they cover."""
        canvas = np.atleast_3d(image)
        covered = 0
        for left, top, data in patches:
            patch = Contents(Container(data))
            width, height = patch.size
            kind = (patch.dtype, patch.channels)
            part = canvas[top : top + height, left : left + width]
            if part.shape[:2] != (height, width) or kind != (image.dtype, canvas.shape[2]):
                raise DecodeError(f"the patch at {left}, {top} does not fit the image")
            if (covered := covered + width * height) > self._left:
                raise TooLargeError(
                    f"the patches have more than {PATCHED_IMAGES} times the pixels that "
                    f"{argument('max_pixels')} allows"
                )
            part[...] = np.atleast_3d(whole_image(patch, self._threads))
        self._left -= covered
        return covered


def stored_versions(file: Contents) -> tuple[bytes, list[StoredVersion]]:
    box = file.container.one(HISTORY_BOX)
    history = parse_history(box) if box else (b"", [])
    file.integrity.check_removable(HISTORY_BOX)
    return history


def list_versions(file: Contents) -> list[Version]:
    versions = [Version(*file.size, "", True)]
    for stored in stored_versions(file)[1]:
        is_exact = stored.is_exact and (stored.is_whole or versions[-1].is_exact)
        versions.append(Version(*stored.size, stored.note, is_exact))
    return versions


def steps_back(file: Contents, number: int) -> tuple[Contents, list[StoredVersion]]:
    """The file to decode for a version, and the versions whose patches lead from there to it."""
    if number and not file.container.all(HISTORY_BOX):
        file.integrity.check({HISTORY_BOX})  # damage may be why it is not there
    digest, versions = stored_versions(file)
    if number > len(versions):
        file.container.check_nothing_is_lost()
        raise ValueError(f"there is no version {number}: the file has {len(versions)} earlier ones")
    for position in reversed(range(number)):
        if versions[position].is_whole:
            start = Contents(Container(versions[position].patches[0].data))
            if start.size != versions[position].size:
                raise DecodeError(f"version {position + 1} has another size than the history says")
            return start, versions[position + 1 : number]
    if number and digest != file.container.digest():
        raise DecodeError(f"version {number} is lost: the image was changed by another program")
    return file, versions[:number]


def earlier_image(
    start: Contents, steps: Sequence[StoredVersion], max_pixels: int | None, threads: int | None
) -> NDArray[Any]:
    check_pixels(*start.size, max_pixels)
    image = whole_image(start, threads)
    paster = Paster(max_pixels, threads)
    for step in steps:
        check_pixels(*step.size, max_pixels)
        older, newer = overlap(step.size, (image.shape[1], len(image)), step.offset)
        kept = image[newer]
        if kept.shape != image.shape or kept.shape[1::-1] != step.size:
            image = np.zeros((*step.size[::-1], *image.shape[2:]), image.dtype)
            image[older] = kept
        # So a version is never larger than the data that the file has for it.
        covered = paster.paste(image, step.patches) + math.prod(kept.shape[:2])
        if covered < math.prod(step.size):
            raise DecodeError("the patches of a version do not cover it")
    return image


def overlap(
    old: tuple[int, int], new: tuple[int, int], offset: tuple[int, int]
) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """What two images have in common, as an index of each. `offset` is the new one's corner."""
    in_old, in_new = [], []
    for axis in 1, 0:
        start = max(offset[axis], 0)
        length = max(min(old[axis], offset[axis] + new[axis]) - start, 0)
        in_old.append(slice(start, start + length))
        in_new.append(slice(start - offset[axis], start - offset[axis] + length))
    return tuple(in_old), tuple(in_new)
