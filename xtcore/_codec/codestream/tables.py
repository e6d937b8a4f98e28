"""Quantisation and Huffman table segments, in both directions."""

import struct
from collections.abc import Iterator, Sequence

from ...errors import DecodeError
from .segments import DHT, DQT, pack_segment

QuantisationTable = tuple[int, ...]  # 64 quantisation steps in zigzag order

# The Huffman tables of T.81 annex K, as the payload of a segment. Motion-JPEG frames imply them.
TYPICAL_HUFFMAN = bytes.fromhex(
    "0000010501010101010100000000000000000102030405060708090a0b100002010303020403050504040000017d"
    "01020300041105122131410613516107227114328191a1082342b1c11552d1f02433627282090a161718191a2526"
    "2728292a3435363738393a434445464748494a535455565758595a636465666768696a737475767778797a838485"
    "868788898a92939495969798999aa2a3a4a5a6a7a8a9aab2b3b4b5b6b7b8b9bac2c3c4c5c6c7c8c9cad2d3d4d5d6"
    "d7d8d9dae1e2e3e4e5e6e7e8e9eaf1f2f3f4f5f6f7f8f9fa01000301010101010101010100000000000001020304"
    "05060708090a0b110002010204040304070504040001027700010203110405213106124151076171132232810814"
    "4291a1b1c109233352f0156272d10a162434e125f11718191a262728292a35363738393a434445464748494a5354"
    "55565758595a636465666768696a737475767778797a82838485868788898a92939495969798999aa2a3a4a5a6a7"
    "a8a9aab2b3b4b5b6b7b8b9bac2c3c4c5c6c7c8c9cad2d3d4d5d6d7d8d9dae2e3e4e5e6e7e8e9eaf2f3f4f5f6f7f8"
    "f9fa"
)


def parse_quantisation(payload: bytes) -> Iterator[tuple[int, QuantisationTable]]:
    position = 0
    while position < len(payload):
        wide, number = divmod(payload[position], 16)
        if wide > 1 or number > 3:
            raise DecodeError(f"a quantisation table has the selector {payload[position]:02x}")
        if position + 65 + 64 * wide > len(payload):
            raise DecodeError("a quantisation table is longer than its segment")
        yield number, struct.unpack_from(">64H" if wide else "64B", payload, position + 1)
        position += 65 + 64 * wide


def pack_quantisation(tables: Sequence[QuantisationTable]) -> bytes:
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
