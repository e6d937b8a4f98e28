"""The functions that `xtcore` exports."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import kernels
from ._image.originals import unpack
from ._support.files import Buffer, Source, Target, read_source, write_target
from ._support.parallel import thread_count
from ._support.signatures import shows
from .colour.spaces import DEFAULT
from .container import editing
from .container.colour_box import implied_space
from .container.file import Container
from .encoder.image import encode_image
from .encoder.options import EditingOptions, EncodeOptions, Options
from .gainmap import files, making
from .limits import MAX_PIXELS
from .xtfile import Region, XTFile

if TYPE_CHECKING:
    from typing_extensions import Unpack


def open(source: Source, *, max_pixels: int | None = MAX_PIXELS) -> XTFile:
    """Parse a path, a binary stream or bytes, and decode nothing yet."""
    return XTFile(read_source(source), max_pixels=max_pixels)


def read(
    source: Source,
    *,
    dtype: DTypeLike | None = None,
    out: NDArray[Any] | None = None,
    region: Region | None = None,
    threads: int | None = None,
    max_pixels: int | None = MAX_PIXELS,
) -> NDArray[Any]:
    """Like `decode`, from a path or a binary stream."""
    file = open(source, max_pixels=max_pixels)
    return file.decode(dtype=dtype, out=out, region=region, threads=threads)


def decode(
    data: Buffer,
    *,
    dtype: DTypeLike | None = None,
    out: NDArray[Any] | None = None,
    region: Region | None = None,
    threads: int | None = None,
    max_pixels: int | None = MAX_PIXELS,
) -> NDArray[Any]:
    """Decode JPEG XT, legacy JPEG-HDR or a plain JPEG to an array of shape (H, W) or (H, W, C).

    The samples are uint8, uint16 (9 to 16 bits, not rescaled) or float32. Alpha is the last
    channel, scaled to the type and the range of the colour.

    :param dtype: `np.float16` for a float file, or any type that holds the samples unchanged.
    :param out: an array to decode into.
    :param region: (left, top, right, bottom) as in Pillow, or a row slice and a column slice.
    :param threads: the most threads to use; by default one for each core, up to 8.
    :param max_pixels: larger images are refused; None lifts the limit.
    :raises DecodeError: if the data is malformed, truncated, unsupported or too large.
    """
    try:
        memoryview(data)
    except TypeError:
        raise TypeError(f"decode takes bytes, not {type(data).__name__}; try read") from None
    return read(data, dtype=dtype, out=out, region=region, threads=threads, max_pixels=max_pixels)


@shows(EncodeOptions, Options)
def encode(image: ArrayLike, **options: "Unpack[EncodeOptions]") -> bytes:
    """Encode an array of shape (H, W) or (H, W, C) as a JPEG XT file.

    The samples are uint8, uint16, or floats of linear light. With 2 or 4 channels the last is
    alpha. An option of None counts as not given.

    :param quality: 1 to 100. At 85 the image looks like the original; 100 is about thrice as large.
    :param effort: 1 is fastest. 3 takes about three times as long as 2, for 2 % fewer bytes.
    :param tune: "visual" spends the bytes where the eye looks; "psnr" weighs all errors alike.
    :param max_bytes: give the best file of at most this size. It takes about ten encodings.
    :param lossless: keep every bit, or refuse. Photographs in half floats take 29 bits a pixel.
    :param max_error: keep each sample within this many codes; each doubling saves a bit a sample.
    :param profile: "A", "B", "C" or "D" for floats; by default C or D, whichever suits the image.
    :param bits: the depth of uint16 samples, 9 to 16.
    :param colour_space: what the samples stand for: a name like "ACEScg" or "Rec. 2100 PQ", or the
        x and y of red, green, blue and white. By default that of `icc_profile`.
    :param ldr: the uint8 or uint16 picture that plain JPEG viewers are to show. It costs little if
        it is a curve on each channel of the image, and otherwise up to twice the bytes. A JPEG
        file, as a path or bytes, is kept without recoding, with its metadata and its gain map.
    :param tonemap: an operator's name or a function, to make that picture.
    :param exposure: brighten the default picture by so many stops. The image stays as it is.
    :param contrast: multiply the default picture's contrast, by 0.25 to 4.
    :param hue_compensation: give the picture the image's hues: True or "paper", or "gamma".
    :param optimize_structure: raise the picture's structural fidelity; half a minute a megapixel.
    :param gain_map: add one, so that browsers and phones show HDR: up to a tenth more bytes.
    :param gain_map_headroom: the most stops above SDR white that it reaches; by default 4.
    :param gain_map_scale: the picture's pixels along each side of one of the map's; by default 4.
    :param base_quality: code the base with the tables that this quality has in Pillow.
    :param residual_quality: add a residual that reaches this `quality`.
    :param refinement: hidden bits of the base, 0 to 4. Each is another pass to decode.
    :param residual_refinement: the same for the residual.
    :param subsampling: of the base's chroma: "4:4:4", "4:2:2", "4:2:0" or "4:4:0".
    :param progressive: by default, images over 128 x 128 pixels are from effort 2 on.
    :param lossless_transform: "bypass" or "lifting"; by default the smaller in a trial.
    :param alpha: "straight", "premultiplied", or the matte colour that the image was blended with.
    :param alpha_quality: code alpha with loss, at this quality.
    :param exif: and `icc_profile`, `xmp`, `comment`, `dpi`: metadata, as Pillow has it.
    :param exr_attributes: those of an OpenEXR header, as `formats.read` gives them.
    :param threads: the most threads to use. The bytes do not depend on it.
    """
    return kernels.join(encode_image(*unpack(image, options)))


@shows(EncodeOptions, Options)
def write(target: Target, image: ArrayLike, **options: "Unpack[EncodeOptions]") -> None:
    """Like `encode`, to a binary stream, or to a path whose file is replaced atomically."""
    write_target(target, encode_image(*unpack(image, options)))


def split(source: Source) -> tuple[bytes, bytes]:
    """Take a file apart into a plain JPEG and its extension, which is a run of APP11 segments."""
    return editing.split(Container(read_source(source)))


def join(jpeg: Source, extension: Source) -> bytes:
    """Undo `split`. Raises `DecodeError` if the JPEG does not match the extension's checksum."""
    data = editing.join(Container(read_source(jpeg)), read_source(extension))
    XTFile(data, max_pixels=None).verify()
    return data


@shows(EditingOptions)
def replace_metadata(source: Source, **metadata: "Unpack[EditingOptions]") -> bytes:
    """The file with `exif`, `icc_profile`, `xmp` and the like replaced; None removes one.

    Further pictures in the file lose their old Exif data, XMP and comment too; a gain map keeps
    working. What is not named stays, and nothing is recoded: a new `colour_space` leaves
    the base as it is.
    """
    data = read_source(source)
    return editing.replace_metadata(Container(data), files.keeping_map(data, dict(metadata)))


def add_gain_map(
    source: Source,
    *,
    headroom: float | None = None,
    scale: int | None = None,
    threads: int | None = None,
    max_pixels: int | None = MAX_PIXELS,
) -> bytes:
    """The file with a gain map, by which browsers and phones show it in HDR. Nothing is recoded.

    A map that the file has is replaced.

    :param headroom: the most stops above SDR white that the map reaches; by default 4.
    :param scale: the picture's pixels along each side of one of the map's. By default 4, and the
        map is kept to a tenth of the file's size.
    """
    making.check_options("", headroom, scale)
    file = open(source, max_pixels=max_pixels)
    info = file.info
    if (info.bits == 8 and len(file.layers) == 1) or not (info.is_xt or info.bits == 32):
        if info.gain_map:
            raise ValueError("the file has a gain map already, and no layers to make another from")
        raise ValueError("the file holds no more than its 8-bit picture, so it has no HDR to show")
    samples = np.atleast_3d(file.decode(threads=threads))[..., : 3 if info.channels > 2 else 1]
    scene = making.Scene(
        samples,
        None if info.dtype.kind == "f" else info.bits,
        info.colour_space or DEFAULT,
        np.atleast_3d(file.base(threads=threads)).__getitem__,
        implied_space(info.icc_profile) or DEFAULT,
    )
    threads = thread_count(threads, info.width * info.height)
    return making.NewMap(scene, headroom, scale, threads, file.data).added_to(file.data)


def remove_gain_map(source: Source) -> bytes:
    """The file without its gain map, if it has one. Nothing is recoded."""
    data = read_source(source)
    Container(data).check_whole()
    return files.with_map(data, None) if files.is_announced(data) or files.has_map(data) else data
