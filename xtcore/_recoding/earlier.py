"""An earlier version of an image as a file of its own, for readers that take only files."""

from .. import _api as api
from .._codec.container.file import Container
from .._file import patches
from .._file.contents import Contents
from .._image.halves import count_inexact
from .._support.messages import collected
from ..limits import check_pixels
from .source import Provenance


def version_file(data: bytes, number: int, max_pixels: int | None) -> bytes:
    """A file of one version. Unless that was kept whole, it is coded anew, without further loss."""
    if not patches.VERSIONS("version", number):
        return data
    start, steps = patches.steps_back(Contents(Container(data)), number)
    if not steps:
        check_pixels(*start.size, max_pixels)
        return start.container.data
    image, info = patches.earlier_image(start, steps, max_pixels, None), start.info
    is_wide = image.dtype.kind == "f" and count_inexact(image) > 0
    options = Provenance.of_file(info).options_for(image) | {"effort": 1, "overviews": False}
    options |= {"profile": "B", "quality": 100} if is_wide else {"lossless": True}
    with collected():
        return api.encode(image, **{**info.metadata(), **options})
