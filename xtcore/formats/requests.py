"""What a reader or a writer is asked to do, and how it reports back."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from .._support.notices import argument
from ..colour.spaces import ColourSpace
from ..errors import DecodeError, TooLargeError, UnsupportedError
from ..limits import check_pixels

Window: TypeAlias = Literal["display", "data"]
RowOrder: TypeAlias = Literal["bottom-first", "top-first"]

# Deflate packs at most 1,032 bytes into one, so only blank or forged files exceed these.
PIXELS_OF_ANY_FILE = 2**23
PIXELS_PER_BYTE = 2048
# Libraries decode channels and tiles that we do not want: this bounds them by max_pixels.
SAMPLES_PER_PIXEL = 16


@dataclass(frozen=True)
class Reading:
    """A file's bytes and the options of `read`. Notices become warnings if all goes well."""

    data: bytes
    keep_samples: bool
    part: int | str | None
    layer: str | None
    window: Window | None
    pfm_rows: RowOrder
    max_pixels: int | None
    threads: int | None
    headroom: float | None = None
    notices: list[str] = field(default_factory=list)

    @property
    def applied_gain_map(self) -> str:
        """The notice for that."""
        extent = "in full" if self.headroom is None else f"for {self.headroom:g} stops of headroom"
        return f"the gain map was applied {extent}, giving linear light with SDR white at 1"

    def leave_out_samples(self, what: str, remedy: str = "") -> None:
        """With a notice; but lossless coding keeps every band, or refuses."""
        if self.keep_samples:
            raise UnsupportedError(
                f"lossless coding would leave out {what}{remedy and '; '}{remedy}"
            )
        self.notices.append(f"{what} were left out")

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


@dataclass(frozen=True)
class Writing:
    """The options of `write`. Notices become warnings if all goes well."""

    bits: int | None
    quality: int | None = None
    pfm_rows: RowOrder = "bottom-first"
    threads: int | None = None
    encoder_options: dict[str, Any] = field(default_factory=dict)
    colour_space: ColourSpace | None = None  # to convert to
    compression: str | None = None
    notices: list[str] = field(default_factory=list)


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
