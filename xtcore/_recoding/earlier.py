"""An earlier version of an image as a file of its own, for readers that take only files."""

from typing import Any

from numpy.typing import NDArray

from .._file import patches
from .._file.xtfile import XTFile, contents_of
from .._image.halves import count_inexact
from ..limits import check_pixels
from .recode import recode
from .rules import EARLIER_VERSION
from .source import Source


class CloseCopy(XTFile):
    """A version of float32 samples, which no file holds exactly. Decoding still gives them so."""

    def __init__(self, data: bytes, present: XTFile, number: int) -> None:
        super().__init__(data, max_pixels=None)
        self._present = present
        self._number = number

    def __reduce__(self) -> tuple[Any, ...]:
        return CloseCopy, (self.data, self._present, self._number)

    def decode(self, *, version: int | None = 0, **options: Any) -> NDArray[Any]:
        if version:
            return super().decode(version=version, **options)  # which says that there is none
        return self._present.decode(version=self._number, **options)


def version_file(data: bytes, number: int, max_pixels: int | None) -> XTFile:
    """Unless the version was kept whole, it is coded anew, without further loss."""
    present = XTFile(data, max_pixels=max_pixels)
    if not patches.VERSIONS("version", number):
        return present
    start, steps = patches.steps_back(contents_of(present), number)
    check_pixels(*start.size, max_pixels)
    nearest = XTFile(start.container.data, max_pixels=max_pixels)
    if not steps:
        return nearest
    image = patches.earlier_image(start, steps, max_pixels, None)
    is_wide = image.dtype.kind == "f" and count_inexact(image) > 0
    options = {"profile": "B", "quality": 100} if is_wide else {"lossless": True}
    coded = recode(Source.of_file(nearest), image, options | {"effort": 1}, rules=EARLIER_VERSION)
    return CloseCopy(coded, present, number) if is_wide else XTFile(coded, max_pixels=max_pixels)
