"""What a reader or a writer is asked to do, and how it reports back."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from ..errors import DecodeError, TooLargeError
from ..limits import check_pixels

Window: TypeAlias = Literal["display", "data"]
RowOrder: TypeAlias = Literal["bottom-first", "top-first"]

# Deflate packs at most 1,032 samples into a byte, so only blank or forged files exceed these.
PIXELS_OF_ANY_FILE = 2**23
PIXELS_PER_BYTE = 2048


@dataclass(frozen=True)
class Reading:
    """A file's bytes and the options of `read`. Notices become warnings if all goes well."""

    data: bytes
    keep_samples: bool
    part: int | str | None
    layer: str | None
    window: Window
    pfm_rows: RowOrder
    max_pixels: int | None
    notices: list[str] = field(default_factory=list)

    def check_size(self, width: int, height: int) -> None:
        """Refuse an empty image, or one too large for the limit or for the file's length."""
        if width < 1 or height < 1:
            raise DecodeError(f"the image has {width} x {height} pixels")
        check_pixels(width, height, self.max_pixels)
        plausible = PIXELS_OF_ANY_FILE + PIXELS_PER_BYTE * len(self.data)
        if self.max_pixels is not None and width * height > plausible:
            raise TooLargeError(
                f"a file of {len(self.data)} bytes claims {width} x {height} pixels; "
                "if it can be trusted, lift max_pixels"
            )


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
