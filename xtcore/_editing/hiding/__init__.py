"""Hiding regions of an image, for good or for those who have a key."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _api as api
from ..._codec.container import editing, protection
from ..._codec.container.file import Container
from ..._codec.container.history_box import Patch
from ..._codec.container.metadata import Metadata
from ..._codec.encoder.given_jpeg import is_file
from ..._codec.encoder.options import REENCODING, EncodeOptions
from ..._file.patches import Paster
from ..._recoding.bases import base_of
from ..._recoding.handing_on import warn_of_private_parts
from ..._recoding.recode import AddMap, Extend, recode
from ..._recoding.rules import HIDE
from ..._recoding.source import Source
from ..._support.caching import one_job
from ..._support.files import Readable, read_source
from ..._support.messages import argument, deferred, warn
from ..._support.options import OneOf
from ..._support.signatures import shows
from ...errors import DecodeError
from ...limits import MAX_PIXELS
from ...tonemap.samples import public_shape
from ..patches import Corners, cut_out, warn_of_lower_quality
from ..replay.edits import Edits
from ..replay.maps import EditedMap
from ..transform import checked_file
from . import cipher
from .obscuring import checked_boxes, obscured, obscured_map, outside, widened
from .originals import blocks_of, read_original

if TYPE_CHECKING:
    from typing_extensions import Unpack

FILLS = OneOf(("flat", "blur", "pixelate"))


@shows(REENCODING)
@one_job
def hide(
    source: Readable | ArrayLike,
    regions: Sequence[Sequence[float]],
    *,
    passphrase: str | None = None,
    recipients: cipher.Keys = (),
    fill: str = "flat",
    upright: bool | None = None,
    max_pixels: int | None = MAX_PIXELS,
    **options: "Unpack[EncodeOptions]",
) -> bytes:
    """A file in which these regions are obscured in the base and in every layer.

    Without a key they are gone. With one, `reveal` brings them back. Of a file's metadata, only the
    colour space, the resolution and the orientation stay.

    :param source: A file in any format, an array or a Pillow image.
    :param regions: Boxes of (left, top, right, bottom). For a lossy file they are widened to its
        blocks.
    :param passphrase: Keep the regions, encrypted with this.
    :param recipients: Keep the regions, encrypted for these public keys of age or SSH.
    :param fill: "flat". "blur" and "pixelate" can be undone, and give a warning.
    :param upright: True if the regions count in the image as its Exif orientation turns it, and
        False if they count in the stored image.
    """
    with deferred():
        fill = FILLS("fill", fill)
        lock = cipher.Lock(passphrase, recipients)
        checked = REENCODING.checked(options)
        samples, origin, blocks = read_original(source, checked, max_pixels, has_key=bool(lock))
        samples = np.atleast_3d(samples)
        base = checked.get("ldr")
        if is_file(base):  # whose scans would hold the regions
            given = Source.of_file(checked_file(read_source(checked["ldr"]), max_pixels))
            origin = _with_metadata_of(given, origin)
            base = base_of(given.whole_file)
            blocks.append(blocks_of(given.whole_file.data))
        elif base is None and origin.has_own_base:
            base = base_of(origin.whole_file)
        if fill != "flat":
            warn(f"{argument('fill', fill)} can be undone: text and faces are often recognised")
        size = samples.shape[1], len(samples)
        boxes = checked_boxes(regions, size, _orientation_of_regions(origin, checked, upright))
        for each in blocks:
            boxes = widened(boxes, each, size)
        sealing = _sealing(lock, samples, boxes) if lock else None
        data = _public_file(origin, _obscured(samples, base, boxes, fill), boxes, checked, sealing)
        if origin.file and origin.has_layers and not origin.info.is_exact:
            share = outside(samples, boxes).mean()
            warn_of_lower_quality(origin.file.data, data, share, checked)
        if lock and origin.file and origin.info.gain_map and not origin.has_layers:
            warn("the key brings back the regions' SDR picture only; their gain is gone")
        return data


def _with_metadata_of(base: Source, origin: Source) -> Source:
    """The JPEG file that is given as the base supplies the fields that the image lacks."""
    warn_of_private_parts(base.provenance, HIDE)
    own = {name: value for name, value in origin.metadata._asdict().items() if value}
    return origin.with_metadata(base.metadata._replace(**own).lacking(*base.metadata.uncarried))


def _orientation_of_regions(
    origin: Source, options: Mapping[str, Any], upright: bool | None
) -> int:
    orientation = Metadata.of_options(options).orientation
    if orientation == 1:
        orientation = origin.metadata.orientation
    if upright is None and orientation != 1:
        warn(
            "viewers turn this image by its Exif orientation, but the regions were taken in "
            f"the stored one; {argument('upright', True)} takes them as they are seen"
        )
    return orientation if upright else 1


def _obscured(
    samples: NDArray[Any], base: Any, boxes: Sequence[Corners], fill: str
) -> list[NDArray[Any]]:
    """The image, and after it the base if there is one."""
    renditions = [samples]
    if base is not None:
        renditions.append(np.atleast_3d(np.asarray(base)))
        if renditions[1].shape[:2] != samples.shape[:2]:
            raise ValueError(f"ldr has the shape {np.shape(base)}, but the image has another size")
    return [public_shape(each) for each in obscured(renditions, boxes, fill)]


def _public_file(
    origin: Source,
    renditions: Sequence[NDArray[Any]],
    boxes: Sequence[Corners],
    options: Mapping[str, Any],
    sealing: Extend | None,
) -> bytes:
    """It is made from obscured pixels alone, and so is all that the encoder derives from them."""
    image, *base = renditions
    if base:
        options = {**options, "ldr": base[0]}
    if origin.file is None or origin.has_layers:
        return recode(origin, image, options, rules=HIDE, extend=sealing)
    make_map = partial(_obscured_map, origin, boxes, options)
    return recode(origin, None, options, rules=HIDE, base=image, make_map=make_map, extend=sealing)


def _obscured_map(
    origin: Source, boxes: Sequence[Corners], options: Mapping[str, Any]
) -> AddMap | None:
    """A photograph without layers has no full image to make a map from. Its map is a lossy JPEG
    with blocks of its own, which is obscured and coded anew.
    """
    info = origin.info
    if info.gain_map is None:
        return None
    gain_map = EditedMap(Edits.of(origin), options)
    size = gain_map.stops.shape[1], len(gain_map.stops)
    across, down = size[0] / info.width, size[1] / info.height
    # A map is made from more than the pixels under each of its cells.
    near: Any = np.multiply(boxes, (across, down, across, down)) + np.array([-1, -1, 1, 1])
    gain_map.stops = obscured_map(
        gain_map.stops, widened(near, blocks_of(info.gain_map.jpeg), size)
    )
    return gain_map.added_to


def _sealing(lock: cipher.Lock, samples: NDArray[Any], boxes: Sequence[Corners]) -> Extend:
    """What adds the encrypted regions to a file. `max_bytes` may call it several times."""
    patches: list[Patch] = []

    def with_regions(data: bytes, coding: Mapping[str, Any]) -> bytes:
        public = Container(data)
        if not patches:
            # A grey photograph has got colour components along with its gain map.
            is_widened = samples.shape[2] == 1 and len(public.frame.sampling) == 3
            patches.extend(cut_out(samples.repeat(3, 2) if is_widened else samples, boxes, coding))
        plaintext = protection.pack_plaintext(public.digest(), patches)
        return editing.with_boxes(data, protection.pack_protections(lock.sealed(plaintext)))

    return with_regions


@one_job
def reveal(
    source: Readable,
    *,
    passphrase: str | None = None,
    identities: cipher.Keys = (),
    threads: int | None = None,
    max_pixels: int | None = MAX_PIXELS,
) -> NDArray[Any]:
    """The image that was given to `hide`, as `decode` would give it.

    :param identities: Private keys of age or SSH, each as text or as the `Path` of a key file.
    :raises WrongKeyError: If no key fits, or the ciphertext was changed.
    :raises DecodeError: If the image was changed, so that the regions no longer belong to it.
    """
    file = api.open(source, max_pixels=max_pixels)
    container = Container(file.data)
    if not (ciphertexts := protection.ciphertexts_of(container)):
        container.check_nothing_is_lost()
        raise ValueError(
            "the file has no encrypted regions: it was hidden without a key, or not at all"
        )
    digest, patches = protection.parse_plaintext(cipher.opened(ciphertexts, passphrase, identities))
    if digest != container.digest():
        raise DecodeError(
            "the image was changed after its regions were hidden, or they are another's"
        )
    image = file.decode(threads=threads)
    Paster(max_pixels, threads).paste(image, patches)
    return image
