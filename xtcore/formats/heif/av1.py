"""The sequence header of an AV1 stream (AV1 specification, 5.5), which its container may belie."""

from ...errors import DecodeError
from .streams import BitCursor, SequenceHeader

_SEQUENCE_HEADER, _SELECT = 1, 2
_MOST_UNITS = 4096


def sequence_headers(stream: bytes) -> list[SequenceHeader]:
    """All of them, since a decoder heeds a later one too."""
    headers = list[SequenceHeader]()
    position = 0
    for _ in range(_MOST_UNITS):
        if position >= len(stream):
            return headers
        flags = stream[position]
        position += 2 if flags & 4 else 1
        size = len(stream) - position
        if flags & 2:  # the size is stated, seven bits to a byte
            size = 0
            for index, byte in enumerate(stream[position : position + 8]):
                size |= (byte & 127) << 7 * index
                position += 1
                if byte < 128:
                    break
        if flags >> 3 & 15 == _SEQUENCE_HEADER:
            headers.append(_parse(BitCursor(stream[position : position + size])))
        position += size
    raise DecodeError(f"an AV1 image has more than {_MOST_UNITS} units")


def _parse(bits: BitCursor) -> SequenceHeader:
    profile = bits.take(3)
    bits.take()
    is_reduced = bits.take()
    if is_reduced:
        bits.take(5)  # the level
    else:
        _skip_operating_points(bits)
    width_bits = bits.take(4) + 1
    height_bits = bits.take(4) + 1
    width, height = bits.take(width_bits) + 1, bits.take(height_bits) + 1
    if not is_reduced and bits.take():  # frames have numbers
        bits.take(7)
    bits.take(3)
    if not is_reduced:
        _skip_inter_frame_tools(bits)
    bits.take(3)
    if bits.take() and profile == 2:  # more than 8 bits, and then which depth
        bits.take()
    if profile != 1:  # whether it is grey
        bits.take()
    return SequenceHeader(width, height, (bits.take(8), bits.take(8)) if bits.take() else None)


def _skip_operating_points(bits: BitCursor) -> None:
    delay_bits = 0
    if bits.take():  # timing
        bits.take(64)
        if bits.take():
            bits.golomb()
        if bits.take():  # a model of the decoder
            delay_bits = bits.take(5) + 1
            bits.take(42)
    has_display_delay = bits.take()
    for _ in range(bits.take(5) + 1):
        bits.take(12)
        if bits.take(5) > 7:  # a level with tiers
            bits.take()
        if delay_bits and bits.take():
            bits.take(2 * delay_bits + 1)
        if has_display_delay and bits.take():
            bits.take(4)


def _skip_inter_frame_tools(bits: BitCursor) -> None:
    bits.take(4)
    if has_order_hints := bits.take():
        bits.take(2)
    screen_tools = _SELECT if bits.take() else bits.take()
    if screen_tools and not bits.take():
        bits.take()
    if has_order_hints:
        bits.take(3)
