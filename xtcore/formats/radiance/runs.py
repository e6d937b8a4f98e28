"""The scanlines of a Radiance file: flat, or with the old or the new run-length code."""

import numpy as np

from ...errors import DecodeError, TruncatedError
from ..picture import Array

CODED_WIDTHS = range(8, 0x8000)  # only these may use the new code
OLD_RUN = b"\1\1\1"
LONGEST_PACKET = 127
SHORTEST_RUN = 4  # a shorter one saves nothing if it splits a literal packet
BAND_PIXELS = 2**16  # keeps the encoder's index arrays in cache


def decode(data: bytes, at: int, rows: int, width: int) -> Array:
    """The (rows, width, 4) bytes of the scanlines that begin at data[at]."""
    out = bytearray()  # grows only as far as the data really goes
    planar = []
    try:
        for row in range(rows):
            if width in CODED_WIDTHS and data[at : at + 2] == b"\2\2" and data[at + 2] < 128:
                if (stated := data[at + 2] << 8 | data[at + 3]) != width:
                    raise DecodeError(f"a Radiance scanline has {stated} pixels, not {width}")
                at = _new_scanline(data, at + 4, width, out)
                planar.append(row)
            else:
                at = _old_scanline(data, at, width, out)
            if at > len(data):
                raise IndexError
    except IndexError:
        raise TruncatedError(f"the Radiance file ends in scanline {row} of {rows}") from None
    rgbe = np.frombuffer(out, np.uint8).reshape(rows, width, 4)
    rgbe[planar] = rgbe.reshape(rows, 4, width)[planar].transpose(0, 2, 1)
    return rgbe


def _new_scanline(data: bytes, at: int, width: int, out: bytearray) -> int:
    """Each component in turn, as runs and literal packets."""
    for _ in range(4):
        left = width
        while left > 0:
            count = data[at]
            if count > 128:
                count -= 128
                out += data[at + 1 : at + 2] * count
                at += 2
            else:
                at += count + 1
                out += data[at - count : at]
            left -= count
        if left:
            raise DecodeError(f"a Radiance run passes the end of its scanline by {-left} pixels")
    return at


def _old_scanline(data: bytes, at: int, width: int, out: bytearray) -> int:
    """Whole pixels. (1, 1, 1, n) repeats the last; several in a row are digits of one count."""
    left = width
    shift = 0
    while left:
        end = at + 4 * left
        run = data.find(OLD_RUN, at, end)
        while run >= 0 and (run - at) % 4:
            run = data.find(OLD_RUN, run + 1, end)
        if run < 0:
            out += data[at:end]
            return end
        if run > at:
            out += data[at:run]
            left -= (run - at) // 4
            shift = 0
        count = data[run + 3] << shift
        if left == width or count > left or shift > 24:
            raise DecodeError("a Radiance run has no pixel to repeat, or passes its scanline's end")
        out += out[-4:] * count
        at = run + 4
        left -= count
        shift += 8
    return at


def encode(rgbe: Array) -> bytes:
    """The scanlines of (rows, width, 4) bytes, in the new code where the width allows it."""
    rows, width = rgbe.shape[:2]
    if width not in CODED_WIDTHS:
        return rgbe.tobytes()
    step = BAND_PIXELS // width
    return b"".join(_encode_band(rgbe[top : top + step]) for top in range(0, rows, step))


def _encode_band(rgbe: Array) -> bytes:
    width = rgbe.shape[1]
    samples = rgbe.transpose(0, 2, 1).ravel()
    starts, is_run = _packets(samples, width)
    lengths = np.diff(starts, append=samples.size)
    kept = np.repeat(~is_run, lengths)
    kept[starts] = True
    sizes = np.where(is_run, 1, lengths)
    offsets = np.cumsum(sizes) - sizes
    # Bytes inserted at one offset keep their order, so a scanline's header precedes its packet.
    lines = offsets[starts % (4 * width) == 0]
    places = np.concatenate([np.repeat(lines, 4), offsets])
    headers = np.tile([2, 2, width >> 8, width & 255], lines.size)
    codes = np.concatenate([headers, lengths + 128 * is_run]).astype(np.uint8)
    return np.insert(samples[kept], places, codes).tobytes()


def _packets(samples: Array, width: int) -> tuple[Array, Array]:
    """Where each packet starts, and whether it is a run. None crosses a multiple of `width`."""
    changes = np.ones(samples.size, bool)
    changes[1:] = samples[1:] != samples[:-1]
    changes[::width] = True
    starts = np.flatnonzero(changes)
    is_run = np.diff(starts, append=samples.size) >= SHORTEST_RUN
    opens = is_run | np.roll(is_run, 1)
    opens[np.searchsorted(starts, np.arange(0, samples.size, width))] = True
    starts = starts[opens]
    is_run = is_run[opens]
    pieces = -(-np.diff(starts, append=samples.size) // LONGEST_PACKET)
    ordinals = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    return np.repeat(starts, pieces) + LONGEST_PACKET * ordinals, np.repeat(is_run, pieces)
