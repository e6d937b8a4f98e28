"""TIFF, through tifffile. It gives samples as stored: their meaning is worked out here."""

import io
import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..._image.signs import narrowed
from ..._support.messages import argument, warn
from ...colour import icc
from ...colour.spaces import DATA, SPACES, ColourSpace, with_primaries
from ...colour.transfer import LINEAR
from ...errors import DecodeError, TruncatedError, UnsupportedError
from ..common.libraries import INSTALL_HINT, decoding, held_log, is_installed, require
from ..fitting.capabilities import as_float32, rescaled
from ..fitting.colours import profile_for
from ..jobs import Reading, Writing, quoted
from ..picture import Alpha, Array, Picture
from . import descriptions, pages
from .embedded import check_embedded_sizes
from .exif import attach_tags, extract_exif, tags_for_tiff
from .pages import Place

WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE, CMYK, YCBCR = 0, 1, 2, 3, 5, 6
LOG_L, LOG_LUV = 32844, 32845
COLOUR_SAMPLES = {WHITE_IS_ZERO: 1, BLACK_IS_ZERO: 1, RGB: 3, PALETTE: 1, CMYK: 4, YCBCR: 3}
COLOUR_SAMPLES |= {LOG_L: 1, LOG_LUV: 3}
ALPHA_KINDS: dict[int, Alpha] = {1: "premultiplied", 2: "straight"}  # by ExtraSamples
_UNSPECIFIED = 0  # an extra sample that is no alpha
JPEG_COMPRESSION = 7
# What tifffile reads without imagecodecs: raw, Deflate, PackBits and LZMA; whole bytes and bits.
OWN_COMPRESSIONS = (1, 8, 32946, 32773, 34925)
OWN_PREDICTORS, OWN_DEPTHS = (1, 2), (1, 8, 16, 32, 64)
XMP_TAG, ICC_TAG = 700, 34675
_TRANSFER_FUNCTION, _WHITE_POINT, _CHROMATICITIES = 301, 318, 319
_NOT_CARRIED = {
    "the calibration in cd/m²": (37439,),
    "the content credentials (C2PA)": (52545,),
    "the IPTC and Photoshop data": (33723, 34377, 37724),
}
_MOST_PAGES = 1024  # that are looked at, beyond the one that is asked for
_MOST_CHANNELS = 4
_PER_INCH = {2: 1, 3: 2.54}  # by the unit of resolution


def read(job: Reading) -> Picture:
    require("tifffile", "TIFF")  # whose absence is no fault of the file
    with (
        decoding("TIFF"),
        held_log("tifffile") as complaints,
        held_log("imagecodecs"),
        pages.opened(job.data) as file,
    ):
        if not file.pages:
            raise TruncatedError("the TIFF file ends before its first directory")
        places = [] if job.place else _places(file, job)
        place = job.place or places[job.part or 0]
        is_stack = len(places) != 1
        has_other_pages = job.part is None and any(each.offset != place.offset for each in places)
        page = pages.page_at(file, place)
        _check(page, job)
        if page.photometric in (LOG_L, LOG_LUV):
            picture = _log_luminance(page, job)
        else:
            picture = _interpreted(_samples(page, place), page, job)
        more = descriptions.tags_to_carry(file, page, is_stack, job)
        picture = _with_metadata(picture, page, extract_exif(page, job, more), job)
    if has_other_pages:
        warn("read only the first of the file's pages")
    if complaints:
        warn(f"the TIFF file is irregular: {quoted(complaints[0], 160)}")
    return picture


def write(picture: Picture, job: Writing) -> bytes:
    tags = tags_for_tiff(picture.exif)
    if picture.pixels.dtype == np.float16 and descriptions.is_described(tags):
        # The file had float32, and few of the programs that it is for read half floats.
        picture = replace(picture, pixels=picture.pixels.astype(np.float32))
    tags = descriptions.true_of(picture, tags)
    extras = [code for code, kind in ALPHA_KINDS.items() if kind == picture.alpha]
    if extras and picture.kind.is_data:
        extras = [_UNSPECIFIED]
    stream = io.BytesIO()
    blobs = {XMP_TAG: (1, picture.xmp), ICC_TAG: (7, profile_for(picture))}  # BYTE, UNDEFINED
    require("tifffile", "TIFF").imwrite(
        stream,
        picture.pixels,
        byteorder="<",
        photometric="rgb" if picture.channels > 2 else "minisblack",
        planarconfig="contig" if picture.channels > 1 else None,
        extrasamples=extras or None,
        compression="zlib",
        predictor=picture.bits is not None,  # few programs know the predictor for floats
        metadata=None,
        software=False,
        resolution=picture.dpi,
        resolutionunit="inch" if picture.dpi else None,
        extratags=[
            (tag, kind, len(blob), blob, True) for tag, (kind, blob) in blobs.items() if blob
        ],
    )
    return attach_tags(stream.getvalue(), tags) if tags else stream.getvalue()


def _places(file: Any, job: Reading) -> list[Place]:
    """Of the file's images. It refuses a `part` that is none, and a loss of bands."""
    most = _MOST_PAGES + (max(job.part, 0) if isinstance(job.part, int) else 0)
    found = pages.listed(file, most)
    places = pages.places_of(file, found.pages, most)
    if found.has_masks:
        job.leave_out_samples("the transparency masks")
    if job.part is not None:
        if not (isinstance(job.part, int) and 0 <= job.part < len(places)):
            raise DecodeError(
                f"a TIFF page is a number from 0 to {len(places) - 1}, not {job.part!r}"
            )
        return places
    first, *others = found.pages
    way = f"choose one with {argument('part')}, or give 'jxt encode' a folder as its output"
    if first.imagedepth > 1:
        job.leave_out_samples(f"all but the first of {first.imagedepth} slices", way)
    elif len(places) > 1 and not others:
        job.leave_out_samples("all images of the stack but the first", way)
    # Pages of one shape may well be the bands of one image.
    if job.keep_samples and any(page.shape == first.shape for page in others):
        job.leave_out_samples("all pages but the first", way)
    return places


def _check(page: Any, job: Reading) -> None:
    job.check_size(page.imagewidth, page.imagelength)
    job.check_samples(max(math.prod(page.shaped), math.prod(page.chunks)))
    if page.photometric not in COLOUR_SAMPLES or (
        page.photometric == YCBCR and (page.compression, page.planarconfig) != (JPEG_COMPRESSION, 1)
    ):
        name = quoted(str(getattr(page.photometric, "name", page.photometric)))
        raise UnsupportedError(f"TIFF in the colour space {name} is not supported")
    if page.samplesperpixel < COLOUR_SAMPLES[page.photometric]:
        raise DecodeError(f"{page.samplesperpixel} samples are too few for the TIFF's colour space")
    dtype = page.dtype
    supported = page.photometric in (LOG_L, LOG_LUV) or (dtype is not None and dtype.kind in "fbui")
    if not supported or not isinstance(page.bitspersample, int):
        raise UnsupportedError(f"TIFF with these {dtype} samples is not supported")
    # tifffile fills any missing strip or tile. That is right only where a sparse file has none.
    pieces = list(zip(page.dataoffsets, page.databytecounts, strict=False))
    if len(pieces) < math.prod(page.chunked) or not all(
        0 < offset < offset + size <= len(job.data) or offset == size == 0
        for offset, size in pieces
    ):
        raise TruncatedError("the TIFF file lacks some of its strips or tiles")
    check_embedded_sizes(page, job)


def _samples(page: Any, place: Place) -> Array:
    """(H, W, C), whether the file is planar or not."""
    try:
        planes = page.asarray(squeeze=False, maxworkers=1)  # (planes, depth, H, W, interleaved)
    except (ValueError, ImportError, NotImplementedError) as error:
        is_built_in = page.compression in OWN_COMPRESSIONS and page.predictor in OWN_PREDICTORS
        if (is_built_in and page.bitspersample in OWN_DEPTHS) or is_installed("imagecodecs"):
            raise
        raise UnsupportedError(f"this TIFF's coding needs imagecodecs: {INSTALL_HINT}") from error
    plane = planes[:, place.plane if page.imagedepth > 1 else 0]
    return np.moveaxis(plane, 0, 2).reshape(page.imagelength, page.imagewidth, -1)


def _log_luminance(page: Any, job: Reading) -> Picture:
    """LogLuv, which tifffile leaves to libtiff. That gives XYZ, or the codes of a grey image."""
    imagecodecs = require("imagecodecs", "LogLuv TIFF")
    samples = imagecodecs.tiff_decode(job.data[:], index=page.index)
    if samples.dtype.kind == "i":  # a sign, and 256 steps for each stop from 2 ** -64 on
        codes = np.arange(2**15)
        light = np.where(codes, np.exp2((codes + 0.5) / 256 - 64), 0).astype(np.float32)
        samples = np.concatenate([light, -light])[samples.view(np.uint16)]
    return Picture(samples, colour_space=SPACES["CIE XYZ"] if samples.ndim == 3 else None)


def _interpreted(samples: Array, page: Any, job: Reading) -> Picture:
    is_shown_otherwise = page.photometric in (WHITE_IS_ZERO, PALETTE) or page.bitspersample < 8
    if job.is_data or (job.keep_samples and is_shown_otherwise):
        return _as_stored(samples, page, job)
    count = COLOUR_SAMPLES[page.photometric]
    # Some programs write RGBA without saying what the fourth sample is.
    extras = page.extrasamples or ([2] if samples.shape[2] == count + 1 else [])
    alpha = ALPHA_KINDS.get(extras[0]) if extras and samples.shape[2] > count else None
    if page.photometric == PALETTE:
        alpha = None
    if unused := samples.shape[2] - count - bool(alpha):
        way = f"{argument('colour_space', 'data')} keeps up to {_MOST_CHANNELS} channels"
        job.leave_out_samples(f"{unused} extra channels", way)
    samples = samples[..., : count + bool(alpha)]
    if page.photometric == PALETTE:
        return _from_palette(samples[..., 0], page.colormap)
    samples, bits = _at_supported_depth(samples, page.bitspersample, job)
    peak = 2**bits - 1 if bits else 1
    if samples.dtype.kind == "i" and page.photometric in (WHITE_IS_ZERO, CMYK):
        raise UnsupportedError("signed TIFF samples that stand for ink are not supported")
    if page.photometric == WHITE_IS_ZERO:
        samples[..., 0] = (samples[..., 1] if alpha == "premultiplied" else peak) - samples[..., 0]
    elif page.photometric == CMYK:
        if job.keep_samples:
            raise UnsupportedError("lossless coding cannot keep the four bands of CMYK")
        warn("CMYK was converted to RGB without an ICC profile")
        rgb = (peak - samples[..., :3]) * (1 - samples[..., 3:4] / np.float32(peak))
        samples = np.dstack([np.rint(rgb) if bits else rgb, samples[..., 4:]]).astype(samples.dtype)
    return Picture(samples, bits, alpha)


def _as_stored(samples: Array, page: Any, job: Reading) -> Picture:
    """As data: the numbers themselves, whatever the file says about showing them."""
    if (unused := samples.shape[2] - _MOST_CHANNELS) > 0:
        job.leave_out_samples(f"{unused} extra channels")
    samples = samples[..., :_MOST_CHANNELS]
    if page.photometric == PALETTE and not job.is_data:
        warn("kept the TIFF file's stored samples, which are the indices into its colour table")
    elif page.photometric == WHITE_IS_ZERO and not job.is_data:
        warn("kept the TIFF file's stored samples, among which 0 stands for white")
    if page.bitspersample < 8 and samples.dtype.kind in "bu":
        return Picture(samples.astype(np.uint8), colour_space=DATA)
    return Picture(*_at_supported_depth(samples, page.bitspersample, job), colour_space=DATA)


def _from_palette(indices: Array, colormap: Array) -> Picture:
    if not (colormap % 257).any() or not (colormap % 256).any():  # 8-bit colours, widened
        colormap = (colormap >> 8).astype(np.uint8)
    elif colormap.max() < 256:  # 8-bit colours that their writer forgot to widen
        colormap = colormap.astype(np.uint8)
    return Picture(colormap.T[indices.astype(np.uint16)])


def _at_supported_depth(samples: Array, bits: int, job: Reading) -> tuple[Array, int | None]:
    if samples.dtype.kind != "f" and samples.dtype.name not in ("bool", "uint8", "uint16", "int16"):
        try:
            narrow = narrowed(samples, "the TIFF file")
        except ValueError as error:
            raise UnsupportedError(f"{error}; that is not supported") from None
        warn(f"the {samples.dtype} samples were read as {narrow.dtype}, with the same values")
        return narrow, 16
    if samples.dtype.kind != "f":
        return (rescaled(samples, 2**bits - 1, 8), 8) if bits < 8 else (samples, bits)
    if samples.itemsize > 4:
        warn("64-bit floats were rounded to 32 bits")
        samples = as_float32(samples, job)
    return samples, None


def _with_metadata(picture: Picture, page: Any, exif: bytes | None, job: Reading) -> Picture:
    profile = None if page.photometric == CMYK else _blob(page, ICC_TAG, job.data)
    if profile and picture.kind.is_data:
        warn("left out the ICC profile: data has no colours")
        profile = None
    space = icc.space_of(profile) if profile else picture.colour_space or _stated_primaries(page)
    if profile and space and picture.bits is None and space.transfer != LINEAR:
        space = replace(space, codes_floats=True)
    xmp = _blob(page, XMP_TAG, job.data)
    for title, codes in _NOT_CARRIED.items():
        if any(code in page.tags for code in codes):
            warn(f"left out {title}")
    x, y = (value * _PER_INCH.get(page.resolutionunit, 0) for value in page.resolution)
    dpi = (x, y) if min(x, y) > 1 else None
    return replace(picture, exif=exif, icc_profile=profile, xmp=xmp, colour_space=space, dpi=dpi)


def _stated_primaries(page: Any) -> ColourSpace | None:
    """TIFF's own tags for them, which count if there is no profile."""
    if _TRANSFER_FUNCTION in page.tags:
        warn("did not apply the TIFF file's TransferFunction")
    fractions = (*page.tags.valueof(_CHROMATICITIES, ()), *page.tags.valueof(_WHITE_POINT, ()))
    if len(fractions) != 16:
        return None
    try:
        numbers = tuple(a / b for a, b in zip(fractions[::2], fractions[1::2], strict=True))
        return ColourSpace(with_primaries(numbers).primaries)
    except (DecodeError, ZeroDivisionError):
        warn("left out the TIFF file's chromaticities, which span no colour space")
        return None


def _blob(page: Any, code: int, data: bytes) -> bytes | None:
    """A tag's bytes, whatever type its writer gave it."""
    tag = page.tags.get(code)
    return data[tag.valueoffset : tag.valueoffset + tag.valuebytecount] or None if tag else None
