"""Frame and scan headers, in both directions."""

import struct
from typing import NamedTuple

from ..._kernels import ZeroSize
from ...errors import DecodeError, UnsupportedError
from . import segments


class Frame(NamedTuple):
    marker: int
    precision: int
    width: int
    height: int
    sampling: tuple[tuple[int, int], ...]  # H and V of each component
    identifiers: bytes
    table_numbers: bytes

    @property
    def largest_sampling(self) -> tuple[int, int]:
        horizontal, vertical = zip(*self.sampling, strict=True)
        return max(horizontal), max(vertical)

    @property
    def is_bypass(self) -> bool:
        return self.marker in (segments.BYPASS_SEQUENTIAL, segments.BYPASS_PROGRESSIVE)

    def units(self, components: tuple[int, ...]) -> tuple[int, int]:
        """The MCUs of a scan over `components`: in one MCU row of the frame, and in all."""
        h_max, v_max = self.largest_sampling
        h, v = self.sampling[components[0]] if len(components) == 1 else (1, 1)
        columns, rows = -(-self.width * h // (8 * h_max)), -(-self.height * v // (8 * v_max))
        return columns * v, columns * rows

    def blocks(self, components: tuple[int, ...]) -> int:
        """The blocks of a scan over `components`."""
        in_unit = sum(h * v for h, v in (self.sampling[c] for c in components))
        return self.units(components)[1] * (in_unit if len(components) > 1 else 1)

    def pack(self) -> bytes:
        payload = struct.pack(">BHHB", self.precision, self.height, self.width, len(self.sampling))
        for c, (h, v) in enumerate(self.sampling):
            payload += bytes((self.identifiers[c], h << 4 | v, self.table_numbers[c]))
        return segments.pack_segment(self.marker, payload)


class ScanHeader(NamedTuple):
    components: tuple[int, ...]  # positions in the frame
    first: int = 0  # Ss
    last: int = 63  # Se
    high_bit: int = 0  # Ah
    low_bit: int = 0  # Al

    @property
    def band(self) -> int:
        """A bit for each of its coefficients."""
        return (2 << self.last) - (1 << self.first)

    def has_dc(self, frame: Frame) -> bool:
        return self.first == 0 and not frame.is_bypass

    def has_ac(self, frame: Frame) -> bool:
        return self.last > 0 or frame.is_bypass

    def zero_size(self, frame: Frame) -> ZeroSize:
        if self[1:] != (0, 63, 0, 0):
            return ZeroSize.END_OF_BAND_RUN
        if frame.is_bypass:
            return ZeroSize.MOST_NEGATIVE
        return ZeroSize.LARGE_VALUE if frame.marker == segments.LARGE_RANGE else ZeroSize.FORBIDDEN

    def pack(self, frame: Frame, selectors: list[int]) -> bytes:
        payload = [len(self.components)]
        for c, selector in zip(self.components, selectors, strict=True):
            payload += (frame.identifiers[c], selector)
        payload += (self.first, self.last, self.high_bit << 4 | self.low_bit)
        return segments.pack_segment(segments.SOS, bytes(payload))


def parse_frame(marker: int, payload: bytes) -> Frame:
    if len(payload) < 6 or len(payload) != 6 + 3 * payload[5]:
        raise DecodeError(f"the frame header has {len(payload)} bytes")
    precision, height, width, count = struct.unpack_from(">BHHB", payload)
    if count == 4:
        raise UnsupportedError("CMYK and other JPEGs with 4 components are not supported")
    if count not in (1, 3):
        raise UnsupportedError(f"frames with {count} components are not supported")
    if precision not in ((8, 12) if marker in segments.LEGACY_FRAMES else range(2, 18)):
        raise DecodeError(f"the frame has a precision of {precision} bits")
    if width == 0:
        raise DecodeError("the frame has a width of 0")
    sampling = tuple((byte >> 4, byte & 15) for byte in payload[7::3])
    if not all(1 <= h <= 4 and 1 <= v <= 4 for h, v in sampling):
        raise DecodeError(f"the frame has the sampling factors {sampling}")
    if count == 1:
        sampling = ((1, 1),)
    frame = Frame(marker, precision, width, height, sampling, payload[6::3], payload[8::3])
    h_max, v_max = frame.largest_sampling
    if any(h_max % h or v_max % v for h, v in sampling):
        raise UnsupportedError(f"fractional subsampling {sampling} is not supported")
    return frame


def parse_scan_header(payload: bytes, frame: Frame, hidden: bool) -> tuple[ScanHeader, bytes]:
    """The header, and the Huffman table selectors of its components."""
    if len(payload) < 6 or len(payload) != 4 + 2 * payload[0]:
        raise DecodeError(f"a scan header has {len(payload)} bytes")
    components = tuple(map(frame.identifiers.find, payload[1:-3:2]))
    if payload[1:-3:2] == frame.identifiers:  # which some cameras give all the same name
        components = tuple(range(len(components)))
    if -1 in components or len(set(components)) < len(components):
        raise DecodeError(f"a scan names the components {list(payload[1:-3:2])}")
    if frame.marker in (segments.BASELINE, segments.EXTENDED) and not hidden:
        return ScanHeader(components), payload[2:-3:2]  # some writers leave the band at zero
    header = ScanHeader(components, payload[-3], payload[-2], payload[-1] >> 4, payload[-1] & 15)
    if not header.first <= header.last <= 63:
        raise DecodeError(f"a scan covers the coefficients {header.first} to {header.last}")
    if header.high_bit not in (0, header.low_bit + 1) or (hidden and not header.high_bit):
        raise DecodeError(f"a scan goes from bit {header.high_bit} to bit {header.low_bit}")
    return header, payload[2:-3:2]
