"""Quantisation and Huffman table segments, in both directions."""

import struct
from collections.abc import Iterator, Sequence

from ..errors import DecodeError
from .segments import DHT, DQT, pack_segment

Steps = tuple[int, ...]  # 64 quantisation steps in zigzag order


def parse_quantisation(payload: bytes) -> Iterator[tuple[int, Steps]]:
    position = 0
    while position < len(payload):
        wide, number = divmod(payload[position], 16)
        if wide > 1 or number > 3:
            raise DecodeError(f"a quantisation table has the selector {payload[position]:02x}")
        if position + 65 + 64 * wide > len(payload):
            raise DecodeError("a quantisation table is longer than its segment")
        yield number, struct.unpack_from(">64H" if wide else "64B", payload, position + 1)
        position += 65 + 64 * wide


def pack_quantisation(tables: Sequence[Steps]) -> bytes:
    payload = b""
    for number, steps in enumerate(tables):
        wide = max(steps) > 255
        payload += struct.pack(">B64H" if wide else "65B", wide << 4 | number, *steps)
    return pack_segment(DQT, payload)


def parse_huffman(payload: bytes) -> Iterator[tuple[int, bytes]]:
    """Each table's selector (class and number) and its definition: 16 counts, then symbols."""
    position = 0
    while position < len(payload):
        if payload[position] & 0xEC:
            raise DecodeError(f"a Huffman table has the selector {payload[position]:02x}")
        end = position + 17 + sum(payload[position + 1 : position + 17])
        if end > len(payload):
            raise DecodeError("a Huffman table is longer than its segment")
        yield payload[position], payload[position + 1 : end]
        position = end


def pack_huffman(definitions: dict[int, bytes]) -> bytes:
    payload = b"".join(bytes((selector,)) + table for selector, table in definitions.items())
    return pack_segment(DHT, payload) if payload else b""
