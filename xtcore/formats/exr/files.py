"""OpenEXR, through the OpenEXR package. It gives raw channels: windows and colour are ours."""

import io
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..._support.messages import argument, warn
from ..._support.packages import needing
from ...colour import primaries
from ...colour.spaces import DATA, DEFAULT
from ...errors import DecodeError, UnsupportedError
from ..common.libraries import decoding
from ..fitting.capabilities import as_float32
from ..jobs import Reading, Writing, listed, quoted
from ..picture import Array, Picture
from . import attributes, colour, layout
from .attributes import Rectangle
from .channels import ROLES_BY_COUNT, select

SIGNATURE = b"v/1\x01"
_ID = colour.ID.encode()


def read(job: Reading) -> Picture:
    _library()  # whose absence is no fault of the file
    data = layout.prepared(job.data)
    with decoding("OpenEXR"):
        headers = [part.header for part in _parts(data, header_only=True).values()]
        _check_parts(headers, job)
        chosen = select(headers, job)
        header = headers[chosen.part]
        stored = _rectangle(header["dataWindow"])
        display = _rectangle(header["displayWindow"])
        shown = stored if job.window == "data" else display
        if job.window is None and job.keep_samples and stored.within(display) != stored:
            warn("read the data window, since the display window would crop it")
            shown = stored
        job.check_size(shown.width, shown.height)
        channels = _parts(data, needed=chosen.part)[chosen.part].channels
        planes = {
            role: _plane(channels[name], stored, job) for role, name in chosen.channels.items()
        }
        stated = colour.Stated(DATA) if chosen.is_data else colour.stated_for(headers, chosen.part)
        pixels = _assembled(planes, (stated.space or DEFAULT).primaries, job)
        if abs((aspect := header.get("pixelAspectRatio", 1)) - 1) > 1e-3:
            warn(f"the pixel aspect ratio of {aspect:.4g} was not applied")
    header_attributes = layout.attributes_of(data, chosen.part)
    header_attributes.pop(_ID, None)
    if stated.other_id:
        header_attributes[_ID] = b"string", stated.other_id.encode()
    if len(headers) > 1:  # a part's name is no property of its picture
        header_attributes.pop(b"name", None)
    names = list(chosen.channels.values()) if chosen.is_data else []
    if names == list(chosen.channels):  # which it gets anyway
        names = []
    return Picture(
        attributes.windowed(pixels, stored, shown, job),
        alpha="premultiplied" if "A" in planes else None,
        colour_space=stated.space,
        display_referred=stated.is_display_referred,
        exr_attributes=attributes.carried(header_attributes, names, stored, display, shown, job),
    )


def write(picture: Picture, job: Writing) -> bytes:
    library = _library()
    header_attributes, pixels, window = attributes.restored(
        picture.exr_attributes, np.atleast_3d(picture.pixels)
    )
    names = _channel_names(picture)
    # The library ignores strides, so each plane must be contiguous.
    channels = {name: pixels[..., c].copy() for c, name in enumerate(names)}
    corners = tuple(np.array(window.corners, np.int32).reshape(2, 2))
    header = {"type": library.scanlineimage, "compression": _compression(job.compression)}
    header |= {"dataWindow": corners, "displayWindow": corners}
    if picture.kind.is_data:
        header_attributes.pop(_ID, None)
        header[colour.ID] = colour.DATA
    elif picture.colour_space or picture.display_referred:
        header["chromaticities"] = tuple(map(float, picture.space.primaries))  # for older programs
        header_attributes.pop(_ID, None)  # which described the samples before they had a space
        if name := colour.id_of(picture.space, picture.display_referred):
            header[colour.ID] = name
    stream = io.BytesIO()
    library.File(header, channels).write(stream)
    channels.clear()  # before the file is copied
    return layout.with_attributes(stream.getvalue(), header_attributes)


def _channel_names(picture: Picture) -> Sequence[str]:
    own = attributes.channel_names(picture.exr_attributes)
    if len(own) == picture.channels:
        return own
    if own:
        warn(f"left out the channel names {listed(own)}, which do not fit the picture")
    return ROLES_BY_COUNT[picture.channels]


def _library() -> Any:
    with needing("the package OpenEXR", "an OpenEXR file"):
        import OpenEXR
    return OpenEXR


def _compression(name: str) -> Any:
    library = _library()
    methods = {
        each.removesuffix("_COMPRESSION").lower().replace("no", "none"): method
        for each, method in library.Compression.__members__.items()
        if each.endswith("_COMPRESSION")
    }
    if name not in methods:
        raise ValueError(
            f"{argument('compression')} must be one of {', '.join(methods)}, not {name!r}"
        )
    return methods[name]


def _parts(data: bytes, *, needed: int = 0, header_only: bool = False) -> dict[int, Any]:
    """Parts by index. The library does not raise for a bad part: it prints, and leaves it out."""
    library = _library()
    with suppress(RuntimeError):
        file = library.File(io.BytesIO(data), separate_channels=True, header_only=header_only)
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
    return Rectangle.of(*corners[0].tolist(), *corners[1].tolist())


def _plane(channel: Any, stored: Rectangle, job: Reading) -> Array:
    """A channel as floats at full resolution."""
    rows, columns = stored.height // channel.ySampling, stored.width // channel.xSampling
    # Some releases pack a subsampled channel into the start of a full-size array.
    plane = channel.pixels.reshape(-1)[: rows * columns].reshape(rows, columns)
    if plane.dtype.kind == "u":
        warn(f"the integers of the channel {quoted(channel.name)} were made floats")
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
        warn("RGB was rebuilt from luminance and chroma")
        rgb = _from_luminance_and_chroma(planes, source)
    elif "Y" in planes:
        return np.dstack([planes["Y"], *alpha])
    else:
        if absent := [role for role in "RGB" if role not in planes]:
            warn(f"there is no channel {absent[0]}: it was taken as 0")
            planes = planes | {absent[0]: np.zeros_like(next(iter(planes.values())))}
        rgb = [planes[role] for role in "RGB"]
    return np.dstack([*rgb, *alpha])


def _from_luminance_and_chroma(
    planes: dict[str, Array], source: primaries.Primaries
) -> list[Array]:
    """RY is (R - Y) / Y, and BY likewise. The result has the type of Y, as in OpenEXR itself."""
    red_weight, green_weight, blue_weight = primaries.rgb_to_xyz(source)[1].astype(np.float32)
    luminance = planes["Y"].astype(np.float32)
    red, blue = (planes[role] * luminance + luminance for role in ("RY", "BY"))
    green = (luminance - red * red_weight - blue * blue_weight) / green_weight
    return [plane.astype(planes["Y"].dtype) for plane in (red, green, blue)]
