# zlib's CRC-32, for the index and for the checksums of a file.

import zlib

cdef extern from "crc.h" nogil:
    enum: FOLDS_CRC
    uint32_t crc_times_x(uint32_t value)
    uint32_t continue_crc(uint32_t crc, const uint8_t* data, int64_t length)

cdef uint32_t BYTE_SHIFTS[64]  # what appending 2 ^ n zero bytes multiplies a remainder by


cdef uint32_t crc_product(uint32_t first, uint32_t second) noexcept nogil:
    cdef uint32_t product = 0
    while first:
        if first >> 31:
            product ^= second
        first <<= 1
        second = crc_times_x(second)
    return product


cdef void fill_byte_shifts() noexcept:
    cdef int n
    BYTE_SHIFTS[0] = 1 << 23  # x ^ 8
    for n in range(1, 64):
        BYTE_SHIFTS[n] = crc_product(BYTE_SHIFTS[n - 1], BYTE_SHIFTS[n - 1])


fill_byte_shifts()


def crc32(bytes data not None, uint32_t crc=0):
    """As `zlib.crc32`."""
    if not FOLDS_CRC:
        return zlib.crc32(data, crc)
    return continue_crc(crc, <const uint8_t*>PyBytes_AsString(data), len(data))


def append_crcs(uint32_t crc, entries):
    """Continue a CRC over runs of bytes, given only the length and the CRC of each."""
    cdef uint64_t length
    cdef uint32_t own
    for length, own in entries:
        while length:
            crc = crc_product(crc, BYTE_SHIFTS[lowest_bit(length)])
            length &= length - 1
        crc ^= own
    return crc
