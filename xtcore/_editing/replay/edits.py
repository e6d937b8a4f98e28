"""What was done to an SDR image, and doing the same to planes that lie over it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from PIL import Image

from ..._image.orientation import Corners, Size, combined, turned_size
from ..._image.reframing import Reframing
from ..._recoding.source import Source
from .coarse import edited_gains
from .planes import DENSE, Density, Operand, Planes, size_at
from .steps import Adjusted, Pasted, Resized, Step, Turned, Warped


class Advanced(NamedTuple):
    """Planes of a file that have been through its first steps already."""

    planes: Planes
    passed: "Sequence[Edits]"


# Gives the planes of a file. They need have no more than this density.
Start: TypeAlias = Callable[[Source, Density], Planes | Advanced]


@dataclass(frozen=True, eq=False, repr=False)
class Edits:
    """The last step, and the edits of the images that it read. It holds no pixels of them."""

    size: Size
    step: Step | Source
    inputs: "tuple[Edits | None, ...]" = ()
    profile: bytes | None = None  # the ICC profile that describes the SDR image now
    has_exact_origin: bool = False

    @classmethod
    def of(cls, origin: Source) -> "Edits":
        info = origin.info
        return cls((info.width, info.height), origin, (), info.icc_profile, info.is_exact)

    def then(self, step: Step, size: Size | None = None) -> "Edits":
        return replace(self, size=size or self.size, step=step, inputs=(self,))

    def cropped(self, box: tuple[int, int, int, int]) -> "Edits":
        """As in Pillow, the box may reach outside the image."""
        left, top, right, bottom = box
        width, height = self.size
        size = right - left, bottom - top
        if box == (0, 0, width, height):
            return self
        if min(left, top) >= 0 and right <= width and bottom <= height:
            return self.then(Resized(box, resamples=False), size)
        place = Pasted((-left, -top, width - left, height - top))
        return Edits.joined(size, place, None, self)

    def turned(self, method: Image.Transpose | None) -> "Edits":
        if method is None:
            return self
        step = Turned(Image.Transpose(method))
        return self.then(step, turned_size(self.size, step.orientation))

    @classmethod
    def joined(cls, size: Size, step: Step, *inputs: "Edits | None") -> "Edits":
        """For a step that reads several images. The first that has HDR gives the profile."""
        known = [each for each in inputs if each]
        is_exact = any(each.has_exact_origin for each in known)
        return cls(size, step, inputs, known[0].profile, is_exact)

    def painted(self, paint: Pasted) -> "Edits":
        return Edits.joined(self.size, paint, self, None)

    def described_by(self, profile: bytes | None) -> "Edits":
        return replace(self.then(Adjusted()), profile=profile)

    def in_order(self) -> "list[Edits]":
        """This and all earlier ones, each once and after its inputs. They may be thousands deep."""
        found: dict[Edits, None] = {}
        waiting = [self]
        while waiting:
            if missing := [each for each in waiting[-1].inputs if each and each not in found]:
                waiting += missing[::-1]
            else:
                found[waiting.pop()] = None
        return list(found)

    @property
    def origins(self) -> list[Source]:
        return [each.step for each in self.in_order() if isinstance(each.step, Source)]

    @property
    def main_origin(self) -> Source:
        """The file whose kind the saved image has. Of several, it is the first one with layers."""
        origins = self.origins
        return next((origin for origin in origins if origin.has_layers), origins[0])

    @property
    def is_hdr(self) -> bool:
        return any(origin.provenance.is_hdr for origin in self.origins)

    @property
    def steps(self) -> list[Step]:
        return [each.step for each in self.in_order() if isinstance(each.step, Step)]

    def first_geometry(self, origin: Source) -> "list[Edits]":
        """The crops, turns and shrinkings of a file, up to the first other step that reads it."""
        order = self.in_order()
        readers: dict[Edits | None, list[Edits]] = defaultdict(list)
        for each in order:
            for earlier in each.inputs:
                readers[earlier].append(each)
        chain: list[Edits] = []
        following = [each for each in order if each.step is origin]
        while len(following) == 1 and (not chain or following[0]._only_moves):
            chain.append(following[0])
            following = readers[chain[-1]]
        return chain[1:]

    @property
    def _only_moves(self) -> bool:
        """Picking the nearest pixels does not count, since it has to pick the file's own. Nor does
        enlarging, which must not bring back the detail that an earlier step has averaged away.
        """
        if not isinstance(self.step, Resized):
            return isinstance(self.step, Turned)
        factors = self.step.factors(self.size)
        return max(factors) <= 1 if self.step.resamples else factors == (1, 1)

    def reframing(self) -> Reframing:
        """Where the pixels of the main file have gone. Nobody knows that after a warp, or after
        they were pasted onto another image.
        """
        origin = self.main_origin
        old_size = next(each.size for each in self.in_order() if each.step is origin)
        part: Corners = (0, 0, *self.size)
        orientation = 1
        each = self
        while each.step is not origin:
            step = each.step
            if isinstance(step, Warped | Source) or not each.inputs[0]:
                return Reframing(old_size, self.size, None)
            if isinstance(step, Turned | Resized):
                part = step.box_before(part, each.size)
            if isinstance(step, Turned):
                orientation = combined(step.orientation, orientation)
            each = each.inputs[0]
        is_empty = part[0] >= part[2] or part[1] >= part[3]  # Pillow resizes even such a box
        return Reframing(old_size, self.size, None if is_empty else part, orientation)

    def stored_part(self) -> tuple[Corners, Size]:
        """For a file that was only cropped, turned and resized: the part of its stored image that
        the result shows, and the result's size before any turning.
        """
        reframing = self.reframing()
        return reframing.part or (0, 0, 0, 0), turned_size(self.size, reframing.orientation)

    def replay(self, start: Start, clears_altered: bool = False, are_gains: bool = False) -> Planes:
        """What the steps make of the planes that `start` gives for each file.

        :param clears_altered: a filter or an adjustment gives 0, as paint does.
        :param are_gains: the planes may stay coarse beside an edge.
        """
        order = self.in_order()
        uses = Counter(earlier for each in order for earlier in each.inputs)
        densities = _densities(order)
        done: dict[Edits, Planes] = {}
        passed: set[Edits] = set()
        for each in order:
            if isinstance(each.step, Source):
                found = start(each.step, densities[each])
                if isinstance(found, Advanced):
                    done[found.passed[-1]] = found.planes
                    passed.update(found.passed)
                else:
                    done[each] = found
            elif each not in passed:
                operands = _take_operands(each.step, each.inputs, done, uses)
                if clears_altered and each.step.alters:
                    done[each] = np.zeros((1, 1, 1), np.float32)
                elif are_gains:
                    needed = size_at(each.size, densities[each])
                    done[each] = edited_gains(each.step, each.size, operands, needed)
                else:
                    done[each] = each.step.apply(each.size, operands)
        return done[self]


def _take_operands(
    step: Step,
    inputs: Sequence[Edits | None],
    done: dict[Edits, Planes],
    uses: Counter[Edits | None],
) -> list[Operand | None]:
    """Planes that no later step reads leave `done`. Those that one does are not written into."""
    operands = [Operand(done[old], old.size) if old else None for old in inputs]
    for old in filter(None, inputs):
        uses[old] -= 1
        if not uses[old]:
            del done[old]
    first, *others = operands
    if step.writes_into_operand and first:
        still_needed = [*done.values(), *(other.planes for other in others if other)]
        if any(first.planes is planes for planes in still_needed):
            operands[0] = first._replace(planes=first.planes.copy())
    return operands


def _densities(order: list[Edits]) -> dict[Edits, Density]:
    densities = {order[-1]: DENSE}
    for each in reversed(order):
        if isinstance(each.step, Step):
            needed = each.step.density_needed(each.size, densities[each])
            for earlier in filter(None, each.inputs):
                across, down = densities.get(earlier, needed)
                densities[earlier] = max(across, needed[0]), max(down, needed[1])
    return densities
