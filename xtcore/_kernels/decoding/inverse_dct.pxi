# The three inverse transforms, bit for bit as ISO/IEC 18477 defines them. Coefficients arrive
# stored by columns, so the pass over rows, which comes first, needs no transposition.

cdef enum:
    LOW_FREQUENCIES = 0x1063BFF  # the zigzag positions in the first four rows and columns

cdef struct Transform:
    int kind
    int fraction  # fractional bits of the samples
    int32_t level_shift  # 2 ^ (precision - 1)
    bint shaping


cdef inline void inverse_butterfly(
    const vint* x, vint* y, Py_ssize_t stride, int32_t rounding, int shift, int32_t offset
) noexcept nogil:
    """The Loeffler-Ligtenberg-Moschytz network with 9-bit constants, down a column of vectors."""
    cdef vint x0 = x[0], x1 = x[ROW_VECTORS], x2 = x[2 * ROW_VECTORS], x3 = x[3 * ROW_VECTORS]
    cdef vint x4 = x[4 * ROW_VECTORS], x5 = x[5 * ROW_VECTORS]
    cdef vint x6 = x[6 * ROW_VECTORS], x7 = x[7 * ROW_VECTORS]

    cdef vint rotation = (x2 + x6) * 277
    cdef vint wide = rotation + x2 * 392, narrow = rotation - x6 * 946
    cdef vint total = (x0 + x4) * 512 + rounding, difference = (x0 - x4) * 512 + rounding
    cdef vint even0 = total + wide, even1 = difference + narrow
    cdef vint even2 = difference - narrow, even3 = total - wide

    cdef vint common = (x1 + x3 + x5 + x7) * 602
    cdef vint z17 = (x1 + x7) * 461, z35 = (x3 + x5) * 1312
    cdef vint z37 = common - (x3 + x7) * 1004, z15 = common - (x1 + x5) * 200
    cdef vint odd0 = x1 * 769 - z17 + z15, odd1 = x3 * 1573 - z35 + z37
    cdef vint odd2 = x5 * 1051 - z35 + z15, odd3 = x7 * 153 - z17 + z37

    y[0] = ((even0 + odd0) >> shift) + offset
    y[stride] = ((even1 + odd1) >> shift) + offset
    y[2 * stride] = ((even2 + odd2) >> shift) + offset
    y[3 * stride] = ((even3 + odd3) >> shift) + offset
    y[4 * stride] = ((even3 - odd3) >> shift) + offset
    y[5 * stride] = ((even2 - odd2) >> shift) + offset
    y[6 * stride] = ((even1 - odd1) >> shift) + offset
    y[7 * stride] = ((even0 - odd0) >> shift) + offset


cdef inline void inverse_fixed_point(
    vint* block, const vint* steps, vint* out, Py_ssize_t stride, Transform transform, int size
) noexcept nogil:
    """Only `size` rows and columns hold anything. For 4, the compiler drops much of the work."""
    cdef vint values[BLOCK_VECTORS]
    cdef vint turned[BLOCK_VECTORS]
    cdef int i, shift = 9 - transform.fraction
    cdef int32_t offset = transform.level_shift << transform.fraction
    for i in range(BLOCK_VECTORS):
        values[i] = splat(0)
        if i < size * ROW_VECTORS:
            values[i] = block[i] * steps[i]
            block[i] = splat(0)
    for i in range(ROW_VECTORS):
        inverse_butterfly(values + i, values + i, ROW_VECTORS, 1 << (shift - 1), shift, 0)
    transpose(values, turned)
    for i in range(size * ROW_VECTORS, BLOCK_VECTORS):
        turned[i] = splat(0)
    if rarely(offset >= 1 << 18):
        wide_column_pass(turned, out, stride, offset)
    else:
        for i in range(ROW_VECTORS):
            inverse_butterfly(turned + i, out + i, stride, 2048, 12, offset)


cdef inline void wide_column_pass(
    const vint* values, vint* out, Py_ssize_t stride, int32_t offset
) noexcept nogil:
    """At 15 and 16 bits the sums can outgrow 32 bits. They are linear, so take them in halves."""
    cdef vint high[BLOCK_VECTORS]
    cdef vint low[BLOCK_VECTORS]
    cdef int i
    for i in range(BLOCK_VECTORS):
        high[i] = values[i] >> 8
        low[i] = values[i] & 0xFF
    for i in range(ROW_VECTORS):
        inverse_butterfly(high + i, high + i, ROW_VECTORS, 0, 0, 0)
        inverse_butterfly(low + i, low + i, ROW_VECTORS, 2048, 8, 0)
    for i in range(BLOCK_VECTORS):
        out[i // ROW_VECTORS * stride + i % ROW_VECTORS] = ((high[i] + low[i]) >> 4) + offset


cdef inline void inverse_flat(
    int32_t* block, int32_t step, vint* out, Py_ssize_t stride, Transform transform
) noexcept nogil:
    """The fixed-point transform of a block that has only a DC coefficient."""
    cdef int32_t unit = 1 << transform.fraction
    cdef vint value = splat(((block[0] * step * unit + 4) >> 3) + transform.level_shift * unit)
    cdef int i
    block[0] = 0
    for i in range(BLOCK_VECTORS):
        out[i // ROW_VECTORS * stride + i % ROW_VECTORS] = value


cdef void inverse_lifting(
    vint* block, const vint* steps, vint* out, Py_ssize_t stride, Transform transform
) noexcept nogil:
    cdef vint values[BLOCK_VECTORS]
    cdef int i
    for i in range(BLOCK_VECTORS):
        block[i] *= steps[i]
    (<int32_t*>block)[0] += 8 * transform.level_shift
    for i in range(ROW_VECTORS):
        unlift_column(block + i)
    transpose(block, values)
    for i in range(ROW_VECTORS):
        unlift_column(values + i)
    for i in range(BLOCK_VECTORS):
        out[i // ROW_VECTORS * stride + i % ROW_VECTORS] = values[i] * (1 << transform.fraction)
        block[i] = splat(0)


cdef void inverse_bypass(
    vint* block, int32_t step, vint* out, Py_ssize_t stride, Transform transform
) noexcept nogil:
    cdef vint values[BLOCK_VECTORS]
    cdef int i
    step <<= transform.fraction  # but not the level shift, as in the reference
    transpose(block, values)
    for i in range(BLOCK_VECTORS):
        values[i] *= step
        block[i] = splat(0)
    if transform.shaping:
        shape_noise(<int32_t*>values, step)
    for i in range(BLOCK_VECTORS):
        out[i // ROW_VECTORS * stride + i % ROW_VECTORS] = values[i] + transform.level_shift


cdef void shape_noise(int32_t* values, int32_t step) noexcept nogil:
    """In each 2 by 2 group, values within a step of the group's mean become that mean."""
    cdef int32_t* group
    cdef int32_t mean
    cdef int i, corner, position
    for i in range(16):
        group = values + 16 * (i >> 2) + 2 * (i & 3)
        mean = (group[0] + group[1] + group[8] + group[9] + 2) >> 2
        for corner in range(4):
            position = 8 * (corner >> 1) + (corner & 1)
            if -step < group[position] - mean < step:
                group[position] = mean


cdef void inverse_transform_row(
    int32_t* blocks, uint64_t* nonzero, int count, const int32_t* steps,
    int32_t* samples, Py_ssize_t width, Transform transform,
) noexcept nogil:
    """Turn `count` blocks into 8 rows that lie `width` apart, and leave the blocks zeroed."""
    cdef Py_ssize_t stride = width // LANES
    cdef vint* block
    cdef vint* out
    cdef int i
    for i in range(count):
        block = <vint*>(blocks + 64 * i)
        out = <vint*>(samples + 8 * i)
        if transform.kind == BYPASS:
            inverse_bypass(block, steps[63], out, stride, transform)
        elif transform.kind == LIFTING:
            inverse_lifting(block, <const vint*>steps, out, stride, transform)
        elif nonzero[i] <= 1:
            inverse_flat(<int32_t*>block, steps[0], out, stride, transform)
        elif not nonzero[i] & ~(<uint64_t>LOW_FREQUENCIES):
            inverse_fixed_point(block, <const vint*>steps, out, stride, transform, 4)
        else:
            inverse_fixed_point(block, <const vint*>steps, out, stride, transform, 8)
        nonzero[i] = 0
