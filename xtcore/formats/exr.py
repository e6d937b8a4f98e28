"""OpenEXR, through the OpenEXR package. It gives raw channels: windows and colour are ours."""

import io
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..colour import primaries
from ..errors import DecodeError, UnsupportedError
from . import exr_layout
from .capacity import as_float32
from .colours import to_rec709
from .exr_channels import select
from .libraries import decoding, printing_guard
from .picture import Array, Picture
from .requests import Reading, Writing, quoted

SIGNATURE = b"v/1\x01"


class Rectangle(NamedTuple):
    left: int
    top: int
    width: int
    height: int


def read(job: Reading) -> Picture:
    data = exr_layout.prepared(job.data)
    with decoding("OpenEXR"):
        headers = [part.header for part in _parts(data, header_only=True).values()]
        _check_parts(headers, job)
        chosen = select(headers, job)
        header = headers[chosen.part]
        stored = _rectangle(header["dataWindow"])
        shown = _rectangle(header["displayWindow"]) if job.window == "display" else stored
        job.check_size(shown.width, shown.height)
        channels = _parts(data, needed=chosen.part)[chosen.part].channels
        planes = {
            role: _plane(channels[name], stored, job) for role, name in chosen.channels.items()
        }
        pixels = _assembled(planes, _primaries(header), job)
        if abs((aspect := header.get("pixelAspectRatio", 1)) - 1) > 1e-3:
            job.notices.append(f"the pixel aspect ratio of {aspect:.4g} was not applied")
    pixels = _windowed(pixels, stored, shown, job)
    return Picture(pixels, alpha="premultiplied" if "A" in planes else None)


def write(picture: Picture, job: Writing) -> bytes:
    import OpenEXR

    names = {1: "Y", 2: "YA", 3: "RGB", 4: "RGBA"}[picture.channels]
    planes = np.moveaxis(np.atleast_3d(picture.pixels), 2, 0)
    # The library ignores strides, so each plane must be contiguous.
    channels = {name: plane.copy() for name, plane in zip(names, planes, strict=True)}
    header = {"type": OpenEXR.scanlineimage, "compression": OpenEXR.ZIP_COMPRESSION}
    stream = io.BytesIO()
    OpenEXR.File(header, channels).write(stream)
    return stream.getvalue()


def _parts(data: bytes, *, needed: int = 0, header_only: bool = False) -> dict[int, Any]:
    """Parts by index. The library does not raise for a bad part: it prints, and leaves it out."""
    import OpenEXR

    with printing_guard.get()(), suppress(RuntimeError):
        file = OpenEXR.File(io.BytesIO(data), separate_channels=True, header_only=header_only)
        parts = {part.part_index: part for part in file.parts}
        if needed in parts:
            return parts
    place = "header is invalid" if header_only else "pixels cannot be decoded"
    raise DecodeError(f"the OpenEXR file is damaged: its {place}")


def _check_parts(headers: list[dict[str, Any]], job: Reading) -> None:
    """The library decodes every channel of every part, so all of them count."""
    samples = 0
    for header in headers:
        if "deep" in str(header.get("type")):
            raise UnsupportedError("the OpenEXR file holds deep data: flatten it first")
        box = _rectangle(header["dataWindow"])
        job.check_size(box.width, box.height)
        samples += box.width * box.height * len(header["channels"])
        if tiles := header.get("tiles"):
            job.check_samples(tiles.xSize * tiles.ySize * len(header["channels"]))
    job.check_samples(samples)


def _rectangle(corners: tuple[Array, Array]) -> Rectangle:
    (left, top), (right, bottom) = (corner.tolist() for corner in corners)
    return Rectangle(left, top, right - left + 1, bottom - top + 1)


def _primaries(header: dict[str, Any]) -> primaries.Primaries:
    import OpenEXR

    named = OpenEXR.colorInteropIDToChromaticities(str(header.get("colorInteropID")))
    return tuple(header.get("chromaticities") or named or primaries.REC709)


def _plane(channel: Any, stored: Rectangle, job: Reading) -> Array:
    """A channel as floats at full resolution."""
    rows, columns = stored.height // channel.ySampling, stored.width // channel.xSampling
    # Some releases pack a subsampled channel into the start of a full-size array.
    plane = channel.pixels.reshape(-1)[: rows * columns].reshape(rows, columns)
    if plane.dtype.kind == "u":
        job.notices.append(f"the integers of the channel {quoted(channel.name)} were made floats")
        plane = as_float32(plane, job)
    return _stretched(_stretched(plane, channel.ySampling).T, channel.xSampling).T


def _stretched(plane: Array, factor: int) -> Array:
    """Rows interpolated linearly. Stored row i lies exactly on row i * factor."""
    if factor == 1:
        return plane
    above, phase = np.divmod(np.arange(len(plane) * factor), factor)
    below = np.minimum(above + 1, len(plane) - 1)
    weight = (phase / factor).astype(np.float32)[:, None]
    return plane[above] * (1 - weight) + plane[below] * weight


def _assembled(planes: dict[str, Array], source: primaries.Primaries, job: Reading) -> Array:
    alpha = [planes["A"]] if "A" in planes else []
    if "RY" in planes:
        job.notices.append("RGB was rebuilt from luminance and chroma")
        colour = _from_luminance_and_chroma(planes, source)
    elif "Y" in planes:
        return np.dstack([planes["Y"], *alpha])
    else:
        if absent := [role for role in "RGB" if role not in planes]:
            job.notices.append(f"there is no channel {absent[0]}: it was taken as 0")
            planes = planes | {absent[0]: np.zeros_like(next(iter(planes.values())))}
        colour = [planes[role] for role in "RGB"]
    return to_rec709(np.dstack([*colour, *alpha]), source, job)


def _from_luminance_and_chroma(
    planes: dict[str, Array], source: primaries.Primaries
) -> list[Array]:
    """RY is (R - Y) / Y, and BY likewise. The result has the type of Y, as in OpenEXR itself."""
    red_weight, green_weight, blue_weight = primaries.rgb_to_xyz(source)[1].astype(np.float32)
    luminance = planes["Y"].astype(np.float32)
    red, blue = (planes[role] * luminance + luminance for role in ("RY", "BY"))
    green = (luminance - red * red_weight - blue * blue_weight) / green_weight
    return [plane.astype(planes["Y"].dtype) for plane in (red, green, blue)]


def _windowed(pixels: Array, stored: Rectangle, shown: Rectangle, job: Reading) -> Array:
    if shown == stored:
        return pixels
    down, across = stored.top - shown.top, stored.left - shown.left
    kept = pixels[
        max(-down, 0) : max(shown.height - down, 0),
        max(-across, 0) : max(shown.width - across, 0),
    ]
    canvas = np.zeros((shown.height, shown.width, pixels.shape[2]), pixels.dtype)
    canvas[max(down, 0) :, max(across, 0) :][: kept.shape[0], : kept.shape[1]] = kept
    change = "padded with zeros" if kept.shape == pixels.shape else "cropped"
    job.notices.append(
        f"the data window of {stored.width} x {stored.height} pixels was {change} "
        f"to the display window of {shown.width} x {shown.height}"
    )
    return canvas
