"""The facts about a file that go with its Pillow image, and with all that derive from it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .._file.info import Info
from .._image.checks import is_pillow_image
from .._image.kind import SampleKind
from ..colour.spaces import ColourSpace
from . import INFO_KEY


class Provenance(NamedTuple):
    """Pillow copies `info` to each derived image, so this is small and can be pickled.

    Most fields have the names of `Info.facts`. A new one goes last, so that older pickles load.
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
    float_profile: str | None = None  # "A" or "B"
    is_float: bool = False
    is_signed: bool = False
    shows_samples: bool = False  # the Pillow image was opened with the full image's own numbers

    @classmethod
    def of_facts(cls, facts: Mapping[str, Any]) -> "Provenance":
        """From `Info.facts`, or from metadata that a program has got from us and hands back."""
        return cls(**{name: facts[name] for name in cls._fields if name in facts})

    @classmethod
    def of_file(cls, info: Info) -> "Provenance":
        kind = info.dtype.kind
        return cls.of_facts(info.facts())._replace(is_float=kind == "f", is_signed=kind == "i")

    @classmethod
    def of_image(cls, image: object) -> "Provenance | None":
        """None for anything that did not come from the plugin, whatever its `info` holds."""
        found = image.info.get(INFO_KEY) if is_pillow_image(image) else None
        return found if isinstance(found, cls) else None

    @property
    def kind(self) -> SampleKind:
        """What the numbers of the full image mean."""
        is_float = self.is_float or self.display_referred or self.bit_depth == 32
        return SampleKind(
            bits=None if is_float else self.bit_depth or 8,
            space=self.colour_space,
            alpha=self.alpha_mode,
            matte=self.matte,
            display_referred=self.display_referred or not is_float,
        )

    def with_kind(self, kind: SampleKind) -> "Provenance":
        """For other samples, that are to be coded in the same way."""
        return self._replace(
            bit_depth=kind.bits or 16,
            is_float=kind.bits is None,
            colour_space=kind.space,
            alpha_mode=kind.alpha,
            matte=kind.matte,
            display_referred=kind.display_referred and kind.bits is None,
        )

    @property
    def is_hdr(self) -> bool:
        """Whether the file can hold more light than its SDR image. Mere depth does not count."""
        kind = self.kind
        is_coded_for_hdr = kind.space is not None and kind.space.transfer.peak > 1
        return not kind.is_data and (self.has_gain_map or kind.bits is None or is_coded_for_hdr)

    @property
    def unshown(self) -> list[str]:
        """In words, what the file holds that its Pillow image does not show."""
        if self.shows_samples:
            return []
        is_deep = (self.bit_depth or 8) > 8
        has_deep_alpha = (self.alpha_bit_depth or 8) > 8
        found = []
        if is_deep:
            found.append("depth")
        if self.alpha_mode and (has_deep_alpha or not self.is_layered):
            found.append("alpha")
        if self.is_exact and not (self.is_layered or is_deep):
            found.append("exact samples")
        return found
