"""The functions that `xtcore` exports."""

import builtins
import os
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _kernels as kernels
from ._codec.container import editing
from ._codec.container.file import Container
from ._codec.encoder.image import encode_image
from ._codec.encoder.options import EDITING, ENCODING, EditingOptions, EncodeOptions
from ._codec.gainmap import making
from ._file.ranges import ranges_of
from ._file.store import Store
from ._file.xtfile import Region, XTFile, contents_of, verify_image
from ._image.checks import is_pillow_image
from ._recoding import rewriting
from ._support.caching import one_job
from ._support.files import Buffer, Fragments, Readable, Target, read_source, write_target
from ._support.signatures import shows
from .colour.spaces import SOURCE
from .limits import MAX_PIXELS

if TYPE_CHECKING:
    from typing_extensions import Unpack


def open(source: Readable, *, lazy: bool = False, max_pixels: int | None = MAX_PIXELS) -> XTFile:
    """Parse a path, a binary stream or bytes, and decode nothing yet.

    :param lazy: read only the headers of a path or a seekable stream, and later what each call
        needs. The stream must stay open, and the file must not change.
    :param max_pixels: larger images are refused when they are decoded; None lifts the limit.
    """
    if lazy and (ranges := ranges_of(source)):
        return XTFile._lazy(ranges, max_pixels)
    return XTFile(read_source(source), max_pixels=max_pixels)


def read(
    source: Readable,
    *,
    dtype: DTypeLike | None = None,
    out: NDArray[Any] | None = None,
    region: Region | None = None,
    reduce: int | None = 1,
    version: int | None = 0,
    threads: int | None = None,
    max_pixels: int | None = MAX_PIXELS,
) -> NDArray[Any]:
    """Like `decode`, from a path or a binary stream. Of a path it reads only what it needs."""
    is_partial = region is not None or reduce not in (None, 1)
    lazy = is_partial and isinstance(source, str | os.PathLike)
    with builtins.open(source, "rb") if lazy else nullcontext(source) as stream:  # type: ignore[arg-type]
        file = open(stream, lazy=lazy, max_pixels=max_pixels)
        return file.decode(
            dtype=dtype, out=out, region=region, reduce=reduce, version=version, threads=threads
        )


def decode(
    data: Buffer,
    *,
    dtype: DTypeLike | None = None,
    out: NDArray[Any] | None = None,
    region: Region | None = None,
    reduce: int | None = 1,
    version: int | None = 0,
    threads: int | None = None,
    max_pixels: int | None = MAX_PIXELS,
) -> NDArray[Any]:
    """Decode JPEG XT, legacy JPEG-HDR or a plain JPEG to an array of shape (H, W) or (H, W, C).

    The samples are uint8, uint16 or int16 (9 to 16 bits, not rescaled), or float32. Alpha is the
    last channel, scaled to the type and the range of the colour.

    :param dtype: `np.float16` for a float file, or any type that holds the samples unchanged.
    :param out: an array to decode into.
    :param region: (left, top, right, bottom) as in Pillow, or a row slice and a column slice.
    :param reduce: a power of two. Each pixel of the result is the mean of the light in a square of
        so many pixels a side. With a `region`, which counts pixels of the full image, the result
        has the squares that it touches.
    :param version: an earlier image from the file's history. 0 is the present, 1 the one before.
    :param threads: the most threads to use; by default one for each core, up to 8.
    :param max_pixels: larger images are refused; None lifts the limit.
    :raises DecodeError: if the data is malformed, truncated, unsupported or too large.
    """
    try:
        memoryview(data)
    except TypeError:
        raise TypeError(f"decode takes bytes, not {type(data).__name__}; try read") from None
    return read(
        data,
        dtype=dtype,
        out=out,
        region=region,
        reduce=reduce,
        version=version,
        threads=threads,
        max_pixels=max_pixels,
    )


@shows(ENCODING)
@one_job
def encode(image: ArrayLike, **options: "Unpack[EncodeOptions]") -> bytes:
    """Encode an array of shape (H, W) or (H, W, C) as a JPEG XT file.

    The samples are uint8, uint16, int16, or floats of linear light. With 2 or 4 channels the last
    is alpha, unless they are data. Passing None, or an option's default, is the same as leaving
    the option out.
    """
    return kernels.join(_encoded(image, ENCODING.checked(options)))


@shows(ENCODING)
@one_job
def write(target: Target, image: ArrayLike, **options: "Unpack[EncodeOptions]") -> None:
    """Like `encode`, to a binary stream, or to a path whose file is replaced atomically."""
    write_target(target, _encoded(image, ENCODING.checked(options)))


def _encoded(image: ArrayLike, checked: dict[str, Any]) -> Fragments:
    if not is_pillow_image(image):
        return encode_image(image, checked)
    from ._recoding import pillow_images  # which a program with arrays need not wait for

    return pillow_images.encoded(image, checked)


@one_job
def split(source: Readable) -> tuple[bytes, bytes]:
    """Take a file apart into a plain JPEG and its extension, which is a run of APP11 segments."""
    file = Store.of_bytes(read_source(source))
    file.warn_of_failed_entries()  # `join` makes the index anew, so this is the last chance
    return editing.split(file.whole.container, keeps_overviews=bool(file.overview_factors))


@one_job
def join(jpeg: Readable, extension: Readable) -> bytes:
    """Undo `split`. Raises `DecodeError` if the JPEG does not match the extension's checksum."""
    data = editing.join(Container(read_source(jpeg)), read_source(extension))
    verify_image(XTFile(data, max_pixels=None))
    return data


@shows(EDITING)
@one_job
def replace_metadata(source: Readable, **metadata: "Unpack[EditingOptions]") -> bytes:
    """The file with `exif`, `icc_profile`, `xmp` and the like replaced; None removes one.

    Further images in the file lose their old Exif data, XMP and comment too; a gain map keeps
    working. What is not named stays, and nothing is recoded: a new `colour_space` leaves
    the base as it is.
    """
    changes = dict.fromkeys(metadata) | EDITING.checked(metadata)
    if changes.get("colour_space") == SOURCE:
        del changes["colour_space"]
    return rewriting.with_metadata(read_source(source), changes)


@one_job
def add_gain_map(
    source: Readable,
    *,
    headroom: float | None = None,
    scale: int | None = None,
    threads: int | None = None,
    max_pixels: int | None = MAX_PIXELS,
) -> bytes:
    """The file with a gain map, by which browsers and phones show it in HDR. Nothing is recoded.

    A map that the file has is replaced.

    :param headroom: the most stops above SDR white that the map reaches; by default 4, or
        all that a display-referred image has.
    :param scale: the base's pixels along each side of one of the map's. By default 4, and the
        map is kept to a tenth of the file's size.
    """
    headroom = None if headroom is None else making.HEADROOMS("headroom", headroom)
    scale = None if scale is None else making.SCALES("scale", scale)
    file = open(source, max_pixels=max_pixels)
    info = file.info
    if info.kind.is_data:
        raise ValueError("the file holds data, which is not light, so it has no HDR to show")
    if (info.bits == 8 and len(file.layers) == 1) or not (info.is_xt or info.bits == 32):
        verify_image(file)  # damage may be why it has no more
        contents_of(file).container.check_nothing_is_lost()
        if info.gain_map:
            raise ValueError("the file has a gain map already, and no layers to make another from")
        raise ValueError("the file holds no more than its 8-bit picture, so it has no HDR to show")
    return rewriting.with_new_map(file, headroom, scale, threads)


@one_job
def remove_gain_map(source: Readable) -> bytes:
    """The file without its gain map, if it has one. Nothing is recoded."""
    data = read_source(source)
    Container(data).check_whole()
    return rewriting.without_map(data)
