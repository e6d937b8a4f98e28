"""TIFF, through tifffile. It gives samples as stored: their meaning is worked out here."""

import io
import math
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ..._image.signs import narrowed
from ..._support.messages import argument, warn
from ...colour import icc
from ...colour.spaces import SPACES, ColourSpace, with_primaries
from ...colour.transfer import LINEAR
from ...errors import DecodeError, TruncatedError, UnsupportedError
from .. import refusals
from ..common.libraries import INSTALL_HINT, decoding, held_log, is_installed, require
from ..fitting.capabilities import as_float32, rescaled
from ..fitting.colours import profile_for
from ..jobs import Reading, Writing, quoted
from ..picture import Alpha, Array, Picture
from .embedded import check_embedded_sizes
from .exif import attach_exif, extract_exif

WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE, CMYK, YCBCR = 0, 1, 2, 3, 5, 6
LOG_L, LOG_LUV = 32844, 32845
COLOUR_SAMPLES = {WHITE_IS_ZERO: 1, BLACK_IS_ZERO: 1, RGB: 3, PALETTE: 1, CMYK: 4, YCBCR: 3}
COLOUR_SAMPLES |= {LOG_L: 1, LOG_LUV: 3}
ALPHA_KINDS: dict[int, Alpha] = {1: "premultiplied", 2: "straight"}  # by ExtraSamples
JPEG_COMPRESSION = 7
# What tifffile reads without imagecodecs: raw, Deflate, PackBits and LZMA; whole bytes and bits.
OWN_COMPRESSIONS = (1, 8, 32946, 32773, 34925)
OWN_PREDICTORS, OWN_DEPTHS = (1, 2), (1, 8, 16, 32, 64)
XMP_TAG, ICC_TAG = 700, 34675
_TRANSFER_FUNCTION, _WHITE_POINT, _CHROMATICITIES = 301, 318, 319
_NOT_CARRIED = {
    "the calibration in cd/m²": (37439,),
    "the content credentials (C2PA)": (52545,),
    "the GeoTIFF tags": (33550, 33922, 34264, 34735),
    "the IPTC and Photoshop data": (33723, 34377, 37724),
}
_REDUCED, _MASK = 1, 4  # flags of a page
_MOST_PAGES = 1024  # that are looked at
_PER_INCH = {2: 1, 3: 2.54}  # by the unit of resolution


def read(job: Reading) -> Picture:
    tifffile = require("tifffile", "TIFF")
    with (
        decoding("TIFF"),
        held_log("tifffile") as complaints,
        held_log("imagecodecs"),
        # With these left on, tifffile reads every page of a microscope's file at once.
        tifffile.TiffFile(io.BytesIO(job.data), is_lsm=False, is_ndpi=False) as file,
    ):
        if not file.pages:
            raise TruncatedError("the TIFF file ends before its first directory")
        page, has_others = _chosen_page(tifffile, file, job)
        _check(page, job)
        if page.photometric in (LOG_L, LOG_LUV):
            picture = _log_luminance(page, job)
        else:
            picture = _interpreted(_samples(page), page, job)
        picture = _with_metadata(picture, page, job)
    if has_others:
        warn("read only the first of the file's pages")
    if complaints:
        warn(f"the TIFF file is irregular: {quoted(complaints[0], 160)}")
    return picture


def write(picture: Picture, job: Writing) -> bytes:
    stream = io.BytesIO()
    blobs = {XMP_TAG: (1, picture.xmp), ICC_TAG: (7, profile_for(picture))}  # BYTE, UNDEFINED
    require("tifffile", "TIFF").imwrite(
        stream,
        picture.pixels,
        byteorder="<",
        photometric="rgb" if picture.channels > 2 else "minisblack",
        planarconfig="contig" if picture.channels > 1 else None,
        extrasamples=[code for code, kind in ALPHA_KINDS.items() if kind == picture.alpha] or None,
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
    if picture.exif:
        try:
            return attach_exif(stream.getvalue(), picture.exif)
        except Exception:  # Pillow has no one error for bad Exif
            warn("left out the Exif data, which is damaged")
    return stream.getvalue()


def _chosen_page(tifffile: Any, file: Any, job: Reading) -> tuple[Any, bool]:
    """The first that is neither a reduced copy of another nor a mask, unless `part` names one; and
    whether others go unasked.
    """
    listed = list(islice(file.pages, _MOST_PAGES))
    pages = listed + list(islice(tifffile.TiffPages(listed[0]) if listed[0].subifds else (), 16))
    refusals.refuse_raw_tiff(pages)
    full = [page for page in pages if not page.subfiletype & (_REDUCED | _MASK)] or pages[:1]
    if any(page.subfiletype & _MASK for page in pages):
        job.leave_out_samples("the transparency masks")
    if job.part is not None:
        if not (isinstance(job.part, int) and 0 <= job.part < len(full)):
            raise DecodeError(
                f"a TIFF page is a number from 0 to {len(full) - 1}, not {job.part!r}"
            )
        return full[job.part], False
    first = full[0]
    is_stack = first.is_imagej and (file.imagej_metadata or {}).get("images", 1) > len(pages)
    if is_stack or (first.is_shaped and '"truncated": true' in first.description):
        job.leave_out_samples("all images of the stack but the first")  # they have no pages
    # Pages of one shape may well be the bands of one image.
    if job.keep_samples and any(page.shape == full[0].shape for page in full[1:]):
        job.leave_out_samples("all pages but the first", f"choose one with {argument('part')}")
    return full[0], len(full) > 1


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


def _samples(page: Any) -> Array:
    """(H, W, C), whether the file is planar or not."""
    try:
        planes = page.asarray(squeeze=False, maxworkers=1)  # (planes, depth, H, W, interleaved)
    except (ValueError, ImportError, NotImplementedError) as error:
        is_built_in = page.compression in OWN_COMPRESSIONS and page.predictor in OWN_PREDICTORS
        if (is_built_in and page.bitspersample in OWN_DEPTHS) or is_installed("imagecodecs"):
            raise
        raise UnsupportedError(f"this TIFF's coding needs imagecodecs: {INSTALL_HINT}") from error
    return np.moveaxis(planes[:, 0], 0, 2).reshape(page.imagelength, page.imagewidth, -1)


def _log_luminance(page: Any, job: Reading) -> Picture:
    """LogLuv, which tifffile leaves to libtiff. That gives XYZ, or the codes of a grey image."""
    imagecodecs = require("imagecodecs", "LogLuv TIFF")
    samples = imagecodecs.tiff_decode(job.data, index=page.index)
    if samples.dtype.kind == "i":  # a sign, and 256 steps for each stop from 2 ** -64 on
        codes = np.arange(2**15)
        light = np.where(codes, np.exp2((codes + 0.5) / 256 - 64), 0).astype(np.float32)
        samples = np.concatenate([light, -light])[samples.view(np.uint16)]
    return Picture(samples, colour_space=SPACES["CIE XYZ"] if samples.ndim == 3 else None)


def _interpreted(samples: Array, page: Any, job: Reading) -> Picture:
    if page.imagedepth > 1:
        job.leave_out_samples(f"all but the first of {page.imagedepth} slices")
    count = COLOUR_SAMPLES[page.photometric]
    # Some programs write RGBA without saying what the fourth sample is.
    extras = page.extrasamples or ([2] if samples.shape[2] == count + 1 else [])
    alpha = ALPHA_KINDS.get(extras[0]) if extras and samples.shape[2] > count else None
    if page.photometric == PALETTE:
        alpha = None
    if unused := samples.shape[2] - count - bool(alpha):
        job.leave_out_samples(f"{unused} extra channels")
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


def _with_metadata(picture: Picture, page: Any, job: Reading) -> Picture:
    exif = extract_exif(page, job)
    profile = None if page.photometric == CMYK else _blob(page, ICC_TAG, job.data)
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
