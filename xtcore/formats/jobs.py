"""What a reader or a writer is asked to do: the checked options, and for a reader the file."""

from collections.abc import Iterable
from typing import Any

from .._codec.encoder.options import ENCODING
from .._file.xtfile import XTFile
from .._recoding.source import Source
from .._support.messages import argument, warn
from ..colour.spaces import ColourSpace, is_data, named_space
from ..errors import DecodeError, TooLargeError, UnsupportedError
from ..limits import check_pixels
from .options import READING, WRITING

# Deflate packs at most 1,032 bytes into one, so only blank or forged files exceed these.
PIXELS_OF_ANY_FILE = 2**23
PIXELS_PER_BYTE = 2048
# Libraries decode channels and tiles that we do not want: this bounds them by max_pixels.
SAMPLES_PER_PIXEL = 16

_ReadRecord: Any = READING.record_class(
    {"opened": None, "is_recoded": False, "place": None}, data=bytes
)
_WriteRecord: Any = WRITING.record_class({"origin": None})


class Reading(_ReadRecord):  # type: ignore[misc]
    """A file's bytes, and an attribute for each of `ReadOptions`."""

    data: bytes
    opened: XTFile | None  # the data, if it is JPEG XT and has been parsed already
    is_recoded: bool  # JPEG XT is written of it, which sees to all that a picture lacks
    place: Any  # of one image of a TIFF stack, if that is known

    @property
    def is_data(self) -> bool:
        """Whether the caller says that the samples are numbers."""
        return is_data(self.source_space)

    def leave_out_samples(self, what: str, remedy: str = "") -> None:
        """With a warning; but lossless coding keeps every band, or refuses."""
        if self.keep_samples:
            raise UnsupportedError(
                f"lossless coding would leave out {what}{remedy and '; '}{remedy}"
            )
        warn(f"{what} were left out")

    def check_size(self, width: int, height: int) -> None:
        """Refuse an empty image, or one too large for the limit or for the file's length."""
        if width < 1 or height < 1:
            raise DecodeError(f"the image has {width} x {height} pixels")
        check_pixels(width, height, self.max_pixels)
        self._check_claim(width * height, f"{width} x {height} pixels")

    def check_samples(self, count: int) -> None:
        """Refuse a file whose channels, parts or tiles are too large together."""
        if self.max_pixels is not None and count > SAMPLES_PER_PIXEL * max(self.max_pixels, 2**20):
            raise TooLargeError(
                f"the file holds {count} samples, too many for "
                f"{argument('max_pixels', self.max_pixels)}"
            )
        self._check_claim(count // 4, f"{count} samples")

    def _check_claim(self, pixels: int, claim: str) -> None:
        plausible = PIXELS_OF_ANY_FILE + PIXELS_PER_BYTE * len(self.data)
        if self.max_pixels is not None and pixels > plausible:
            raise TooLargeError(
                f"a file of {len(self.data)} bytes claims {claim}; "
                f"if you trust it, lift {argument('max_pixels')}"
            )


class Writing(_WriteRecord):  # type: ignore[misc]
    """An attribute for each of `WriteOptions`. Empty metadata drops the picture's own."""

    origin: Source | None  # the JPEG file that the picture was read from

    @property
    def target_space(self) -> ColourSpace | None:
        """The space to convert to, if any."""
        return named_space(self.colour_space)

    def encoder_options(self) -> dict[str, Any]:
        """Those that were given, less the two that `fit` has carried out on the samples."""
        given = WRITING.changed(self)
        return {
            name: given[name] for name in given.keys() & ENCODING.keys() - {"bits", "colour_space"}
        }


def quoted(text: str | bytes, limit: int = 60) -> str:
    """Text from inside a file, made short and harmless to a terminal."""
    if isinstance(text, bytes):
        text = text[: limit + 1].decode("latin-1")
    return ascii(text[:limit]) + ("..." if len(text) > limit else "")


def listed(names: Iterable[str], limit: int = 12) -> str:
    """Names from inside a file, as one short line."""
    names = list(names)
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(map(quoted, names[:limit])) + rest
