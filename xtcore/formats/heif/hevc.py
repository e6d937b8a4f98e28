"""The sequence parameter sets of an HEVC image (ITU-T H.265, 7.3.2.2), as far as its colours."""

from collections.abc import Iterator

from ..._support.caching import once_per_job
from ...errors import DecodeError
from ..common.iso_boxes import Cursor
from .streams import BitCursor, SequenceHeader

_SEQUENCE_SET, _EXTENDED_ASPECT = 33, 255
_MOST_UNITS = 4096
_LONGEST_SET = 1024
_MOST_SETS = 64  # in a configuration, which every item of a file may share


def sequence_headers(configuration: bytes, stream: bytes) -> list[SequenceHeader]:
    """Those of an item's hvcC property, and any that its data holds."""
    headers = []
    for count, unit in enumerate(_units(configuration, stream)):
        if count == _MOST_UNITS:
            raise DecodeError(f"an HEVC image has more than {_MOST_UNITS} units")
        is_first_layer = len(unit) > 1 and not (unit[0] & 1 or unit[1] >> 3)
        if is_first_layer and unit[0] >> 1 & 63 == _SEQUENCE_SET:
            headers.append(_parse(bytes(unit[2:_LONGEST_SET])))
    return headers


def _units(configuration: bytes, stream: bytes) -> Iterator[bytes | memoryview]:
    fields = Cursor(configuration)
    room = _MOST_SETS
    length_size = (fields.take(22)[-1] & 3) + 1
    for _ in range(fields.number(1)):
        fields.take(1)
        count = fields.number(2)
        if (room := room - count - 1) < 0:
            raise DecodeError(f"an HEVC configuration has more than {_MOST_SETS} units")
        for _ in range(count):
            yield fields.take(fields.number(2))
    view = memoryview(stream)
    position = 0
    while (start := position + length_size) < len(stream):
        position = start + int.from_bytes(view[position:start], "big")
        yield view[start:position]


@once_per_job
def _parse(unit: bytes) -> SequenceHeader:
    bits = BitCursor(unit.replace(b"\0\0\3", b"\0\0"))
    bits.take(4)
    sublayers = bits.take(3)
    bits.take()
    _skip_profiles(bits, sublayers)
    bits.golomb()
    if bits.golomb() == 3:  # 4:4:4
        bits.take()
    width, height = bits.golomb(), bits.golomb()
    try:
        return SequenceHeader(width, height, _code_points(bits, sublayers))
    except DecodeError:  # some encoders cut the rest short, and decoders let that pass
        return SequenceHeader(width, height, None)


def _skip_profiles(bits: BitCursor, sublayers: int) -> None:
    bits.take(96)
    present = [(bits.take(), bits.take()) for _ in range(sublayers)]
    bits.take(2 * (8 - sublayers) if sublayers else 0)
    bits.take(sum(88 * has_profile + 8 * has_level for has_profile, has_level in present))


def _code_points(bits: BitCursor, sublayers: int) -> tuple[int, int] | None:
    bits.skip_golombs(4 * bits.take() + 2)  # the window to crop to, and the depths
    order_bits = bits.golomb() + 4
    bits.skip_golombs(3 * (sublayers * bits.take() + 1) + 6)  # buffers, and the sizes of blocks
    if bits.take() and bits.take():
        _skip_scaling_lists(bits)
    bits.take(2)
    if bits.take():  # raw blocks
        bits.take(8)
        bits.skip_golombs(2)
        bits.take()
    _skip_reference_sets(bits)
    if bits.take():  # long-term references
        bits.take(bits.golomb() * (order_bits + 1))
    bits.take(2)
    if not bits.take():  # there is no usability information
        return None
    if bits.take() and bits.take(8) == _EXTENDED_ASPECT:
        bits.take(32)
    if bits.take():  # overscan
        bits.take()
    if not bits.take():
        return None
    bits.take(4)
    return (bits.take(8), bits.take(8)) if bits.take() else None


def _skip_scaling_lists(bits: BitCursor) -> None:
    for size in range(4):
        for _ in range(2 if size == 3 else 6):
            is_listed = bits.take()
            bits.skip_golombs(min(64, 16 << 2 * size) + (size > 1) if is_listed else 1)


def _skip_reference_sets(bits: BitCursor) -> None:
    references = 0
    for index in range(bits.golomb()):
        if index and bits.take():  # it is predicted from the set before
            bits.take()
            bits.golomb()
            references = sum(bits.take() or bits.take() for _ in range(references + 1))
        else:
            references = bits.golomb() + bits.golomb()
            for _ in range(references):
                bits.golomb()
                bits.take()
