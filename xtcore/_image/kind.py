"""What the numbers of an array mean."""

from typing import NamedTuple

from ..colour.spaces import DEFAULT, ColourSpace, is_data
from ..colour.transfer import LINEAR, Transfer


class SampleKind(NamedTuple):
    bits: int | None = None  # None for floats
    space: ColourSpace | None = None  # None if nothing states it, which is taken for sRGB
    alpha: str | None = None  # "straight", "premultiplied" or "matte"
    matte: tuple[float, ...] | None = None
    display_referred: bool = False
    is_plain_numbers: bool = False  # they stand for no light, as signed samples or those of a layer

    @property
    def white(self) -> int:
        """The value of white, and of opaque alpha."""
        return 2**self.bits - 1 if self.bits else 1

    @property
    def is_data(self) -> bool:
        """Whether each channel is a number. One in the place of alpha then weighs nothing."""
        return is_data(self.space)

    @property
    def is_blended(self) -> bool:
        """Whether the colour has been multiplied by alpha.

        That was done to its codes, so such colour is averaged as codes and needs no weights.
        """
        return self.alpha in ("premultiplied", "matte") and not self.is_data

    @property
    def is_weighted(self) -> bool:
        """Whether averaging must weigh the colour by alpha, so that what is hidden stays so."""
        return self.alpha is not None and not (self.is_blended or self.is_data)

    @property
    def coding(self) -> ColourSpace | None:
        """The space whose curve is undone before samples are averaged, if any is."""
        space = self.space or DEFAULT
        is_linear = space.transfer_of(self.bits is None) == LINEAR
        return None if is_linear or self.is_blended or self.is_plain_numbers else space

    @property
    def curve(self) -> Transfer:
        return self.coding.transfer if self.coding else LINEAR


def plain_numbers(bits: int | None = None) -> SampleKind:
    return SampleKind(bits, is_plain_numbers=True)
