"""What goes with an image in this mode: its edits, and the means to bring those up to date."""

import copy
from collections.abc import Callable
from typing import Any, TypeAlias

from PIL import ExifTags, Image

import xtcore
from xtcore._plugin_api import TRANSPOSITIONS, Adjusted, Edits, Resized, Source, Step

from . import TRAIL, is_inside, unobserved
from .changes import UNKNOWN_EDIT, after_change
from .strokes import Strokes
from .witness import Rectangle, Witness

# The edits, or in words the one that ended them. None is an image that never had HDR.
Past: TypeAlias = Edits | str | None

_MODES = ("L", "LA", "La", "P", "PA", "RGB", "RGBA", "RGBa", "RGBX", "YCbCr", "HSV", "LAB")
_MOSTLY = 0.5
_UNDOING = {
    Image.Transpose.ROTATE_90: Image.Transpose.ROTATE_270,
    Image.Transpose.ROTATE_270: Image.Transpose.ROTATE_90,
}


class Trail:
    """Its methods call Pillow, so they must run inside `unobserved()`."""

    def __init__(self, past: Edits | str) -> None:
        self.past = past
        self.witness: Witness | None = None  # None for a file that has not been decoded
        self.on_loading: Callable[[Image.Image], None] | None = None  # gets the file's own pixels
        self._strokes: Strokes | None = None  # since the last settling
        self._core = 0  # which tells whether the pixels have been replaced as a whole

    def watch(self, image: Image.Image) -> None:
        """From now on, whatever changes in the image unobserved is noticed."""
        if isinstance(self.past, Edits) and image.mode not in _MODES:
            self.past = f"it was converted to the mode {image.mode}"
        if isinstance(self.past, Edits):
            self.witness = Witness(image, self.past.has_exact_origin)
            self._core = id(image.im)

    def inherited(self) -> "Trail":
        """For an image that an unknown function has made from this one."""
        other = Trail(self.past)
        other.witness = copy.deepcopy(self.witness)
        return other

    def as_opened(self, image: Image.Image) -> None:
        """Take account of `draft`, which makes the decoder itself shrink the image, or grey it."""
        past: Any = self.past
        past = past.in_order()[0]
        if image.size != past.size:
            width, height = past.size  # for an HEIC, whose own small copy is decoded instead
            if scales := getattr(image, "decoderconfig", ())[:1]:
                width = image.width * scales[0]
                height = image.height * scales[0]
            past = past.then(Resized((0, 0, width, height)), image.size)
        if image.mode == "L" and past.origins[0].info.channels > 2:
            past = past.then(Adjusted(saturation=0))
        self.past = past

    def loaded(self, image: Image.Image) -> None:
        """A file has been decoded. Unless that was for an edit, the program may now write to it."""
        on_loading = self.on_loading
        if on_loading:
            self.on_loading = None
            with unobserved():
                on_loading(image)
        if self.witness is None and not is_inside.get():
            past_of(image)

    def settle(self, image: Image.Image, box: Rectangle | None = None) -> Edits | str:
        """The edits of the image's pixels, at least within the box."""
        if self.witness is None and isinstance(self.past, Edits):
            image.load()  # which may end the edits
        if self.witness is None and isinstance(self.past, Edits):
            self.as_opened(image)
            self.watch(image)
            return self.past
        if self.witness and isinstance(self.past, Edits) and id(image.im) != self._core:
            self._follow_replacement(image, self.past, self.witness)
            box = None
        if self.witness and isinstance(self.past, Edits):
            self._follow_paint(image, self.past, self.witness, box)
        return self.past

    def _follow_replacement(self, image: Image.Image, past: Edits, witness: Witness) -> None:
        """`ImageOps.exif_transpose(in_place=True)` swaps the pixels without calling any method."""
        self._core = id(image.im)
        method = TRANSPOSITIONS.get(past.origins[0].info.metadata_record().orientation)
        if method is None:
            return
        before = image.transpose(_UNDOING.get(method, method))

        # An image that looks the same both ways may still have a gain that does not.
        is_reset = image.getexif().get(ExifTags.Base.Orientation, 1) == 1
        if_turned = witness.share_changed(before)
        if_not = min(witness.share_changed(image), _MOSTLY)
        if if_turned < if_not or (if_turned == if_not and is_reset):
            self._follow_paint(before, past, witness, None)
            self.past = self.past.turned(method) if isinstance(self.past, Edits) else self.past
            self.watch(image)

    def _follow_paint(
        self, image: Image.Image, past: Edits, witness: Witness, box: Rectangle | None
    ) -> None:
        if (image.mode, image.size) != witness.form:
            self.past = UNKNOWN_EDIT
            return
        if strokes := self._strokes:
            self._strokes = None
            if strokes.single_pixels > _MOSTLY * image.width * image.height:  # a filter, not paint
                self.past = UNKNOWN_EDIT
                return
            if paint := strokes.explain(image, witness):
                self.past = past = past.painted(paint)
        if change := witness.change_in(image, box):
            self.past = after_change(past, change)
            witness.refresh(image, change.box)

    def strokes_on(self, image: Image.Image, blends: bool = False) -> Strokes | None:
        """What is to record the next stroke. None if the HDR is lost anyway."""
        is_first_to_blend = blends and not (self._strokes and self._strokes.may_blend)
        if self.witness is None or is_first_to_blend:
            self.settle(image)
        if self._strokes is None and isinstance(self.past, Edits):
            self._strokes = Strokes(image, blends)
        return self._strokes if isinstance(self.past, Edits) else None


def trail_of(image: object) -> Trail | None:
    return vars(image).get(TRAIL) if isinstance(image, Image.Image) else None


def past_of(image: object, box: Rectangle | None = None) -> Past:
    """Up to date, at least within the box."""
    with unobserved():
        trail = trail_of(image)
        return trail.settle(image, box) if trail else None  # type: ignore[arg-type]


def with_past(image: Any, past: Past) -> Any:
    """The image, whose present pixels are the result of this past."""
    if past is None:
        vars(image).pop(TRAIL, None)
    else:
        vars(image)[TRAIL] = trail = Trail(past)
        trail.watch(image)
    return image


def after(result: Any, past: Past, step: Step | str) -> Any:
    """The result of one more step. A step in words ends the edits."""
    if isinstance(past, Edits):
        past = step if isinstance(step, str) else past.then(step, result.size)
    return with_past(result, past)


def first_of(*pasts: Past) -> Past:
    """The first that has edits, or else the first that had any."""
    with_edits = (past for past in pasts if isinstance(past, Edits))
    return next(with_edits, next(filter(None, pasts), None))


def begin(image: Image.Image, file: xtcore.XTFile | str, shows_alpha: bool) -> None:
    """For an image that has just been opened. `file` is text if the file is damaged."""
    if isinstance(file, str):
        vars(image)[TRAIL] = Trail(f"its file is damaged ({file})")
        return
    origin = Source.of_file(file, shows_alpha and bool(file.info.alpha))
    found = file.info.gain_map
    if found and found.has_hdr_base:
        vars(image)[TRAIL] = Trail("its gain map leads down from an HDR base")
    elif found or origin.has_layers:
        vars(image)[TRAIL] = Trail(Edits.of(origin))
