# The vocabulary of all kernels: vectors, bit operations, tiles and memory.

cimport cython
from cpython.bytes cimport PyBytes_AsString, PyBytes_FromStringAndSize
from libc.math cimport INFINITY, M_PI, cos, fabsf, isfinite, isinf, sqrt, sqrtf
from libc.stdint cimport (
    int8_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t, uintptr_t
)
from libc.stdlib cimport abs, calloc, free, realloc
from libc.string cimport memchr, memcpy, memmove, memset

import numpy as np

from xtcore.errors import DecodeError, TruncatedError

cdef extern from "simd.h" nogil:
    enum: LANES, CONVERTS_HALVES
    ctypedef int vint
    ctypedef float vfloat
    ctypedef const int32_t* input_row  # declared `restrict`, so that loops over it vectorise
    ctypedef int32_t* output_row
    vint splat(int32_t)
    vfloat fsplat(float)
    vint equal(vint, vint)
    vint greater(vint, vint)
    vint fgreater(vfloat, vfloat)
    vint choose(vint mask, vint yes, vint no)
    vfloat fchoose(vint mask, vfloat yes, vfloat no)
    vfloat to_float(vint)
    vint truncate_to_int(vfloat)
    vint bits_of(vfloat)
    vfloat from_bits(vint)
    vint vmin(vint, vint)
    vint vmax(vint, vint)
    vint vabs(vint)
    vfloat vfmin(vfloat, vfloat)
    vfloat vfmax(vfloat, vfloat)
    uint64_t sign_bits(vint)
    vfloat widen_halves(vint)
    vint narrow_floats(vfloat)
    vint gather(const void* table, vint index)
    vint gather_at(const void* table, const int32_t* indices)
    void transpose(const void* source, void* target)

cdef extern from "bitops.h" nogil:
    bint avoids_pdep
    bint rarely(uint64_t)
    void prefetch(uintptr_t address)
    int lowest_bit(uint64_t)
    int highest_bit(uint64_t)
    int count_bits(uint64_t)
    uint64_t reverse_bits(uint64_t)
    uint64_t deposit_bits(uint64_t bits, uint64_t mask)
    uint64_t extract_bits(uint64_t bits, uint64_t mask)
    uint64_t nth_bit(uint64_t mask, uint64_t one)
    uint64_t load_big_endian(const uint8_t*)
    void store_big_endian(uint8_t*, uint64_t)

cdef extern from "blocks.h" nogil:
    enum: SHUFFLES_TRIPLES
    void split_triples(const void* pixels, vint* out, int stride)
    void join_triples(const vint* rows, int stride, void* pixels)
    void split_byte_triples(const void* pixels, vint* out, int stride)
    void join_byte_triples(const vint* rows, int stride, void* pixels)
    uint64_t block_signs(const vint* values)
    void to_zigzag(const void* columns, const int32_t* places, void* zigzag)
    void grow(vint* block, uint64_t which, uint64_t rising, int shift, const uint8_t* places)

cdef extern from "pages.h" nogil:
    void prefer_large_pages(void* start, size_t size)

cdef enum:
    # Pixels are processed in tiles of 8 rows by TILE columns, which stay in the first two caches.
    TILE = 256
    ROW_VECTORS = 8 // LANES  # vectors in one row of a block
    BLOCK_VECTORS = 64 // LANES
    TILE_VECTORS = TILE // LANES

cpdef enum:  # the transforms, by their values in the LDCT and RDCT boxes
    FIXED_POINT = 0
    LIFTING = 2
    BYPASS = 3

# Where zigzag position k lies in a block stored by rows, and in one stored by columns.
cdef int32_t BY_ROWS[64]
cdef int32_t BY_COLUMNS[64]
cdef uint8_t MASK_PLACES[3][64]  # for `grow`


cdef void fill_zigzag_tables() noexcept:
    cdef int k = 0, diagonal, i, row, column
    for diagonal in range(15):
        for i in range(max(0, diagonal - 7), min(diagonal, 7) + 1):
            row = i if diagonal & 1 else diagonal - i
            column = diagonal - row
            BY_ROWS[k] = 8 * row + column
            BY_COLUMNS[k] = 8 * column + row
            MASK_PLACES[0][BY_COLUMNS[k]], MASK_PLACES[1][BY_COLUMNS[k]] = k // 8, 1 << (k % 8)
            MASK_PLACES[2][k] = BY_COLUMNS[k]
            k += 1


fill_zigzag_tables()
ZIGZAG = tuple([BY_ROWS[k] for k in range(64)])


def avoid_pdep():
    global avoids_pdep
    avoids_pdep = True


cdef inline vint clip(vint x, int32_t low, int32_t high) noexcept nogil:
    return vmin(vmax(x, splat(low)), splat(high))


cdef inline vfloat fclip(vfloat x, float low, float high) noexcept nogil:
    """NaN becomes `low`."""
    return vfmin(vfmax(x, fsplat(low)), fsplat(high))


cdef inline vfloat vfabs(vfloat x) noexcept nogil:
    return from_bits(bits_of(x) & 0x7FFFFFFF)


cdef inline vint round_to_int(vfloat x) noexcept nogil:
    """To the nearest, for magnitudes below 2 ^ 22: adding 1.5 * 2 ^ 23 pushes the fraction out."""
    return bits_of(x + <float>12582912) - 0x4B400000


cdef inline int ceil_div(int a, int b) noexcept nogil:
    return (a + b - 1) // b


cdef inline int vectors_for(int pixels) noexcept nogil:
    """Rows are padded to whole blocks, so that every vector width sees the same samples."""
    return ceil_div(pixels, 8) * ROW_VECTORS


cdef inline void prefetch_next_tile(const void* row, Py_ssize_t pixel_size) noexcept nogil:
    """Rows of tiles are too short for the processor to foresee. Any address may be prefetched."""
    cdef Py_ssize_t line
    for line in range(min(pixel_size, 16) * TILE // 64):
        prefetch(<uintptr_t>row + pixel_size * TILE + 64 * line)


cdef inline uint64_t bit(int position) noexcept nogil:
    return (<uint64_t>1) << position


cdef inline uint64_t band_mask(int first, int last) noexcept nogil:
    """The zigzag positions first..last, as bits."""
    return (~(<uint64_t>0) << first) & (~(<uint64_t>0) >> (63 - last))


@cython.final
cdef class Memory:
    """Owns what a kernel object points to: its scratch space and the arrays it was given."""

    cdef void* blocks[16]
    cdef int count
    cdef list arrays

    def __cinit__(self):
        self.arrays = []

    def __dealloc__(self):
        for i in range(self.count):
            free(self.blocks[i])

    cdef void* zeros(self, size_t size) except NULL:
        """Zeroed memory, aligned so that no vector straddles two cache lines."""
        cdef void* block = calloc(size + 31, 1) if self.count < 16 else NULL
        if block == NULL:
            raise MemoryError
        self.blocks[self.count] = block
        self.count += 1
        return <void*>((<uintptr_t>block + 31) & ~(<uintptr_t>31))

    cdef const int32_t* table(self, array, Py_ssize_t length) except? NULL:
        """The 32-bit entries of `array`, checked to cover every index; NULL for None."""
        if array is None:
            return NULL
        cdef const int32_t[::1] entries = array.view(np.int32)
        if array.itemsize != 4 or entries.shape[0] != length:
            raise ValueError(f"expected a table of {length} 32-bit entries")
        self.arrays.append(array)
        return &entries[0]
