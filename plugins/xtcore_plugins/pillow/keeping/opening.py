"""Opening a JPEG without layers, whose gain map is to be kept."""

from contextlib import suppress
from typing import IO

from xtcore import DecodeError
from xtcore._plugin_api import has_map, one_job

from ..image import GainMapImageFile


@one_job
def open_photograph(fp: IO[bytes], filename: str | bytes) -> GainMapImageFile | None:
    """None if the further pictures are no gain map. The stream then stays where it was."""
    position = fp.tell()
    fp.seek(0)
    with suppress(DecodeError):
        if has_map(fp.read()):
            fp.seek(0)
            return GainMapImageFile(fp, filename)
    fp.seek(position)
    return None
