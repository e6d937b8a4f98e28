# Centred linear upsampling by 1 to 4, with the reference's roundings, on which lossless files
# with a subsampled base depend. Rows have their edge samples repeated at -1 and at their end.

cdef struct RowPair:  # a row of the plane, and its neighbour on the side of the output row
    const int32_t* near
    const int32_t* far
    int32_t far_weight  # in eighths
    int32_t roundings[2]  # by the parity of the column


cdef inline int neighbour_side(int factor, int phase) noexcept nogil:
    """-1, 0 or 1: the side of its sample on which an output position lies."""
    return (2 * phase + 1 > factor) - (2 * phase + 1 < factor)


cdef inline void weigh_rows(RowPair* rows, int factor, int phase) noexcept nogil:
    cdef int side = neighbour_side(factor, phase)
    cdef bint even_rounds_up = phase != 1 if factor == 4 else side < 0
    cdef int32_t lower = 3 if factor == 4 else 2
    if factor == 4:
        rows.far_weight = 3 if phase == 0 or phase == 3 else 1
    else:
        rows.far_weight = 2 if side else 0
    rows.roundings[0] = 4 if even_rounds_up else lower
    rows.roundings[1] = lower if even_rounds_up else 4


cdef inline int32_t vertical(const RowPair* rows, int i, int parity) noexcept nogil:
    cdef int32_t rounding = rows.roundings[1] if parity & 1 else rows.roundings[0]
    return rows.near[i] + (((rows.far[i] - rows.near[i]) * rows.far_weight + rounding) >> 3)


cdef void upsample_row(
    RowPair rows, int factor, int left, int count, int32_t* out
) noexcept nogil:
    """Output columns from `left`, a multiple of 8, for `count` columns and up to the next 8."""
    cdef int32_t blended[TILE]
    cdef int i, x
    count = ceil_div(count, 8) * 8
    if factor == 1:
        for i in range(count):
            out[i] = vertical(&rows, left + i, i)
    elif factor == 2:
        for i in range(count // 2 + 2):
            blended[i] = vertical(&rows, left // 2 + i - 1, i)
        for i in range(count // 2):
            out[2 * i] = (blended[i] + 3 * blended[i + 1] + 2) >> 2
            out[2 * i + 1] = (blended[i + 2] + 3 * blended[i + 1] + 1) >> 2
        for x in range(1, count, 8):  # the reference takes a finished neighbour here
            out[x] = (out[x + 1] + 3 * blended[x // 2 + 1] + 1) >> 2
    else:
        for x in range(count):
            out[x] = upsample_rare(&rows, factor, left + x)


cdef int32_t upsample_rare(const RowPair* rows, int factor, int x) noexcept nogil:
    """One output sample at the horizontal factors 3 and 4."""
    cdef int i = x // factor, phase = x % factor
    cdef int side = neighbour_side(factor, phase)
    cdef int parity = i + 1 - ((x & ~7) // 3 if factor == 3 else 0)
    cdef int32_t near = vertical(rows, i, parity)
    cdef int32_t far = vertical(rows, i + side, parity + side)
    if factor == 4:
        far *= 3 if phase == 0 or phase == 3 else 1
        near *= 5 if phase == 0 or phase == 3 else 7
        return (far + near + 2 - (phase & 1)) >> 3
    if phase == 2 and x & 7 == 1:
        far = upsample_rare(rows, factor, x + 1)
    return (far + 3 * near + (2 if side < 0 else 1)) >> 2
