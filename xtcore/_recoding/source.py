"""The facts about a file that go with its Pillow image, and with all that derive from it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from .._codec.container.private_parts import HIDDEN, HISTORY
from .._file.info import Info
from .._file.xtfile import XTFile
from .._image.checks import is_pillow_image
from .._image.signs import as_unsigned
from .._support.messages import warn
from ..colour.spaces import ColourSpace
from . import INFO_KEY, OpenedImage


class Provenance(NamedTuple):
    """Pillow copies `info` to each derived image, so this is small and can be pickled.

    Most fields have the names of `Info.facts`.
    """

    bit_depth: int | None = None  # None if the file's headers are damaged
    alpha_mode: str | None = None
    alpha_bit_depth: int | None = None
    matte: tuple[float, ...] | None = None
    is_exact: bool = False
    colour_space: ColourSpace | None = None
    display_referred: bool = False  # only ever true for floats
    has_gain_map: bool = False
    layer: str = "base"  # which the image shows
    is_layered: bool = True  # False for the JPEG view, which shows the base and nothing else
    has_overviews: bool = False
    earlier_versions: int = 0
    has_hidden_regions: bool = False

    @classmethod
    def of_facts(cls, facts: Mapping[str, Any]) -> "Provenance":
        """From `Info.facts`, or from metadata that a program has got from us and hands back."""
        return cls(**{name: facts[name] for name in cls._fields if name in facts})

    @classmethod
    def of_file(cls, info: Info) -> "Provenance":
        return cls.of_facts(info.facts())

    @classmethod
    def of_image(cls, image: object) -> "Provenance | None":
        """None for anything that did not come from the plugin, whatever its `info` holds."""
        found = image.info.get(INFO_KEY) if is_pillow_image(image) else None
        return found if isinstance(found, cls) else None

    @property
    def unshown(self) -> list[str]:
        """In words, what the file holds that its Pillow image does not show."""
        is_deep, has_deep_alpha = (
            (bits or 8) > 8 for bits in (self.bit_depth, self.alpha_bit_depth)
        )
        has_more = {
            "depth": is_deep,
            "alpha": self.alpha_mode and (has_deep_alpha or not self.is_layered),
            "exact samples": self.is_exact and not (self.is_layered or is_deep),
        }
        return [name for name in has_more if has_more[name]]

    def warn_of_private_parts(self) -> None:
        """For an image that is coded anew."""
        for lost in [HISTORY] * bool(self.earlier_versions) + [HIDDEN] * self.has_hidden_regions:
            warn(f"left out {lost}")

    def options_for(self, full: NDArray[Any]) -> dict[str, Any]:
        """The file's depth, alpha and other settings, where they fit this full image."""
        options: dict[str, Any] = {"colour_space": self.colour_space} if self.colour_space else {}
        if self.display_referred:
            options["display_referred"] = True
        if self.has_gain_map:
            options["gain_map"] = True
        if self.has_overviews:
            options["overviews"] = True
        depth = self.bit_depth or 8
        is_deep = full.dtype.kind in "iu" and full.itemsize == 2 and 8 < depth < 16
        if is_deep and as_unsigned(full, depth).max() < 2**depth:
            options["bits"] = depth
        if self.alpha_mode and full.ndim == 3 and full.shape[2] % 2 == 0:
            options["alpha"] = self.matte or self.alpha_mode
        return options

    def is_met(self, option: str, value: Any) -> bool:
        """Whether the file is already what this checked option asks for."""
        if option == "lossless":  # True is not met by a file with a bounded error
            return not (value or self.is_exact)
        own = {
            "display_referred": self.display_referred,
            "overviews": self.has_overviews,
            "bits": self.bit_depth,
            "alpha": self.matte or self.alpha_mode or "straight",
            "colour_space": self.colour_space,
        }
        return option in own and own[option] == value


def file_of(image: object) -> XTFile | None:
    """The JPEG XT file whose base a Pillow image shows, unedited."""
    is_at_base = is_pillow_image(image) and image.tell() == 0
    return image.unchanged_file() if is_at_base and isinstance(image, OpenedImage) else None
