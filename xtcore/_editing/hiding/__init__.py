"""Hiding regions of an image, for good or for those who have a key."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from ... import _api as api
from ..._codec.container import editing, protection
from ..._codec.container.file import Container
from ..._codec.encoder.budget import with_room
from ..._codec.encoder.options import GAIN_MAP_SETTINGS, METADATA, REENCODING, EncodeOptions
from ..._file.patches import Paster
from ..._file.xtfile import XTFile
from ..._recoding.plain import plain_jpeg
from ..._support.caching import one_job
from ..._support.files import Readable
from ..._support.messages import argument, deferred, warn
from ..._support.options import OneOf
from ..._support.signatures import shows
from ...errors import DecodeError
from ...limits import MAX_PIXELS
from ...tonemap.samples import public_shape
from ..patches import Corners, cut_out, warn_of_lower_quality
from ..replay.edits import Edits
from ..replay.maps import EditedMap
from ..replay.origin import Origin
from . import cipher
from .obscuring import checked_boxes, obscured, obscured_map, outside, widened
from .originals import Original, blocks_of, original_of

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
        fill, lock = FILLS("fill", fill), cipher.Lock(passphrase, recipients)
        original = original_of(source, REENCODING.checked(options), max_pixels, bool(lock))
        size = original.samples.shape[1], len(original.samples)
        if upright is None and original.orientation != 1:
            warn(
                "viewers turn this image by its Exif orientation, but the regions were taken in "
                f"the stored one; {argument('upright', True)} takes them as they are seen"
            )
        if fill != "flat":
            warn(f"{argument('fill', fill)} can be undone: text and faces are often recognised")
        boxes = checked_boxes(regions, size, original.orientation if upright else 1)
        for blocks in original.blocks:
            boxes = widened(boxes, blocks, size)
        patches = cut_out(original.samples, boxes, original.options) if lock else []

        def with_patches(data: bytes) -> bytes:
            if not lock:
                return data
            sealed = lock.sealed(protection.pack_plaintext(Container(data).digest(), patches))
            return editing.with_boxes(data, protection.pack_protections(sealed))

        data = with_room(
            original.options.get("max_bytes"),
            lambda limit: _public_file(original, boxes, fill, original.options | limit),
            with_patches,
        )
        if original.lossy_file:
            share = outside(original.samples, boxes).mean()
            warn_of_lower_quality(original.lossy_file, data, share, original.options)
        if lock and original.plain_file and original.plain_file.info.gain_map:
            warn("the key brings back the regions' SDR picture only; their gain is gone")
        return data


def _public_file(
    original: Original, boxes: Sequence[Corners], fill: str, options: dict[str, Any]
) -> bytes:
    """It is made from obscured pixels alone, and so is all that the encoder derives from them."""
    renditions = [original.samples]
    if (ldr := options.get("ldr")) is not None:
        renditions.append(np.atleast_3d(np.asarray(ldr)))
        if renditions[1].shape[:2] != original.samples.shape[:2]:
            raise ValueError(f"ldr has the shape {np.shape(ldr)}, but the image has another size")
    image, *base = map(public_shape, obscured(renditions, boxes, fill))
    if base:
        options = options | {"ldr": base[0]}
    if (file := original.plain_file) is None:
        return api.encode(image, **options)
    metadata = {name: options[name] for name in options.keys() & METADATA}
    coding = {name: options[name] for name in options.keys() - {*METADATA}}
    if coding.get("colour_space") == file.info.colour_space:  # which the ICC profile states
        coding.pop("colour_space", None)
    origin = Origin(file)
    data = plain_jpeg(Image.fromarray(image), origin, Edits.of(origin), coding, metadata)
    if not (file.info.gain_map and options.get("gain_map")):
        if options.keys() & GAIN_MAP_SETTINGS or options.get("gain_map"):
            warn("no gain map was written, as the image is SDR")
        return data
    return _with_obscured_map(data, file, boxes, options)


def _with_obscured_map(
    data: bytes, file: XTFile, boxes: Sequence[Corners], options: dict[str, Any]
) -> bytes:
    """A photograph without layers has no full image to make a map from. Its map is a lossy JPEG
    with blocks of its own, which is obscured and coded anew.
    """
    gain_map, info = EditedMap(Edits.of(Origin(file)), options), file.info
    assert info.gain_map is not None
    size, blocks = gain_map.stops.shape[:0:-1], blocks_of(info.gain_map.jpeg)
    scales = (size[0] / info.width, size[1] / info.height) * 2
    # A map is made from more than the pixels under each of its cells.
    near: Any = np.add(np.multiply(boxes, scales), (-1, -1, 1, 1))
    gain_map.stops = obscured_map(gain_map.stops, widened(near, blocks, size))
    return gain_map.added_to(data)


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
