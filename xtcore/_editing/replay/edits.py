"""What was done to an SDR image, and doing the same to planes that lie over it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from PIL import Image

from .origin import Origin
from .steps import Adjusted, Corners, Operand, Pasted, Planes, Resized, Size, Step, Turned


class Advanced(NamedTuple):
    """Planes of a file that have been through its first steps already."""

    planes: Planes
    passed: "Sequence[Edits]"


# Gives the planes of a file. They need have no more than so many samples for each pixel of a side.
Start: TypeAlias = Callable[[Origin, float], Planes | Advanced]


@dataclass(frozen=True, eq=False, repr=False)
class Edits:
    """The last step, and the histories of the images that it read. It holds no pixels of them."""

    size: Size
    step: Step | Origin
    inputs: "tuple[Edits | None, ...]" = ()
    profile: bytes | None = None  # the ICC profile that describes the SDR image now
    has_exact_origin: bool = False

    @classmethod
    def of(cls, origin: Origin) -> "Edits":
        info = origin.info
        return cls((info.width, info.height), origin, (), info.icc_profile, info.is_exact)

    def then(self, step: Step, size: Size | None = None) -> "Edits":
        return replace(self, size=size or self.size, step=step, inputs=(self,))

    def cropped(self, box: tuple[int, int, int, int]) -> "Edits":
        """As in Pillow, the box may reach outside the image."""
        left, top, right, bottom = box
        (width, height), size = self.size, (right - left, bottom - top)
        if box == (0, 0, width, height):
            return self
        if min(left, top) >= 0 and right <= width and bottom <= height:
            return self.then(Resized(box, resamples=False), size)
        place = Pasted((-left, -top, width - left, height - top))
        return Edits.pasted(size, place, None, self)

    def turned(self, method: Image.Transpose | None) -> "Edits":
        if method is None:
            return self
        step = Turned(Image.Transpose(method))
        return self.then(step, self.size[::-1] if step.swaps_sides else self.size)

    @classmethod
    def pasted(
        cls, size: Size, step: Pasted, under: "Edits | None", over: "Edits | None"
    ) -> "Edits":
        known = [each for each in (under, over) if each]
        is_exact = any(each.has_exact_origin for each in known)
        return cls(size, step, (under, over), known[0].profile, is_exact)

    def painted(self, paint: Pasted) -> "Edits":
        return Edits.pasted(self.size, paint, self, None)

    def described_by(self, profile: bytes | None) -> "Edits":
        return replace(self.then(Adjusted()), profile=profile)

    def in_order(self) -> "list[Edits]":
        """This and all earlier ones, each once and after its inputs. They may be thousands deep."""
        found, waiting = dict[Edits, None](), [self]
        while waiting:
            if missing := [each for each in waiting[-1].inputs if each and each not in found]:
                waiting += missing[::-1]
            else:
                found[waiting.pop()] = None
        return list(found)

    @property
    def origins(self) -> list[Origin]:
        return [each.step for each in self.in_order() if isinstance(each.step, Origin)]

    @property
    def steps(self) -> list[Step]:
        return [each.step for each in self.in_order() if isinstance(each.step, Step)]

    def first_geometry(self, origin: Origin) -> "list[Edits]":
        """The crops, turns and resizings that a file goes through before anything else reads it."""
        order, readers = self.in_order(), defaultdict[Edits | None, list[Edits]](list)
        for each in order:
            for earlier in each.inputs:
                readers[earlier].append(each)
        chain, following = list[Edits](), [each for each in order if each.step is origin]
        while len(following) == 1 and (not chain or following[0]._only_moves):
            chain.append(following[0])
            following = readers[chain[-1]]
        return chain[1:]

    @property
    def _only_moves(self) -> bool:
        """Picking the nearest pixels does not count, since it has to pick the file's own."""
        if not isinstance(self.step, Resized):
            return isinstance(self.step, Turned)
        left, top, right, bottom = self.step.box
        return self.step.resamples or (right - left, bottom - top) == self.size

    def stored_part(self) -> tuple[Corners, Size]:
        """For a file that was only cropped, turned and resized: the part of its stored image that
        the result shows, and the result's size before any turning.
        """
        box: Corners = (0, 0, *self.size)
        size = self.size
        for each in reversed(self.in_order()):
            if isinstance(each.step, Turned | Resized):
                box = each.step.box_before(box, each.size)
            if isinstance(each.step, Turned) and each.step.swaps_sides:
                size = size[1], size[0]
        return box, size

    def replay(self, start: Start, clears_altered: bool = False) -> Planes:
        """What the steps make of the planes that `start` gives for each file.

        :param clears_altered: a filter or an adjustment gives 0, as paint does.
        """
        order = self.in_order()
        uses = Counter(earlier for each in order for earlier in each.inputs)
        densities, done = _densities(order), dict[Edits, Planes]()
        passed = set[Edits | None]()
        for each in order:
            if isinstance(each.step, Origin):
                found = start(each.step, densities[each])
                planes, steps = found if isinstance(found, Advanced) else (found, ())
                done[steps[-1] if steps else each] = planes
                passed.update(steps)
            if isinstance(each.step, Origin) or each in passed:
                continue
            operands = [old and Operand(done[old], old.size) for old in each.inputs]
            for old in filter(None, each.inputs):
                uses[old] -= 1
                if not uses[old]:
                    del done[old]
            others = [*done.values(), *(other.planes for other in operands[1:] if other)]
            first = operands[0]
            if each.step.writes_into_operand and first and any(first.planes is p for p in others):
                operands[0] = first._replace(planes=first.planes.copy())
            if first and clears_altered and each.step.alters:
                done[each] = np.zeros((len(first.planes), 1, 1), np.float32)
            else:
                done[each] = each.step.apply(each.size, operands)
        return done[self]


def _densities(order: list[Edits]) -> dict[Edits, float]:
    densities = {order[-1]: 1.0}
    for each in reversed(order):
        if isinstance(each.step, Step):
            needed = each.step.density_needed(each.size, densities[each])
            for earlier in filter(None, each.inputs):
                densities[earlier] = max(densities.get(earlier, 0), needed)
    return densities
