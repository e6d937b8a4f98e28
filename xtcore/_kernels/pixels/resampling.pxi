# Resizing with a separable filter: down the columns first, where vectors help, then along the row.


def resample(
    LightSource source not None, LightSource coverage,
    const int32_t[::1] tops, const float[:, ::1] down,
    const int32_t[::1] lefts, const float[:, ::1] across,
):
    """Each output row has its first input row in `tops` and its weights in `down`; and so for
    columns. The one channel of a `coverage` multiplies the samples first.
    """
    cdef int width = source.samples.width, components = source.samples.components
    if coverage is not None and coverage.samples.array.shape != (source.samples.height, width, 1):
        raise ValueError("the coverage does not fit the samples")
    check_taps(tops, down, source.samples.height)
    check_taps(lefts, across, width)
    cdef Py_ssize_t stride = ceil_div(width, TILE) * TILE, x, y, k
    cdef float[:, ::1] line = np.empty((components, stride), np.float32)
    result = np.empty((len(tops), len(lefts), components), np.float32)
    cdef float* out = <float*>address_of(result)
    cdef float* sums = &line[0, 0]
    cdef bint is_weighted = coverage is not None
    cdef int c
    with nogil:
        for y in range(tops.shape[0]):
            memset(sums, 0, components * stride * sizeof(float))
            for k in range(down.shape[1]):
                if down[y, k]:
                    add_row(source, coverage, is_weighted, tops[y] + k, down[y, k], sums, stride)
            for x in range(lefts.shape[0]):
                for c in range(components):
                    out[c] = weighted_sum(&line[c, lefts[x]], &across[x, 0], across.shape[1])
                out += components
    return result


cdef check_taps(const int32_t[::1] starts, const float[:, ::1] weights, int length):
    first = np.asarray(starts)
    if len(starts) != len(weights) or first.min() < 0 or first.max() > length - weights.shape[1]:
        raise ValueError("the filter reaches outside the samples")


cdef inline void add_row(
    LightSource source, LightSource coverage, bint is_weighted,
    int y, float weight, float* line, Py_ssize_t stride,
) noexcept nogil:
    cdef Rows rows, shares
    cdef vfloat* sums
    cdef int tile, vectors, c, i
    for tile in range(stride // TILE):
        vectors = vectors_for(source.load(y, tile * TILE, &rows))
        if is_weighted:
            coverage.load(y, tile * TILE, &shares)
        for c in range(source.samples.components):
            sums = <vfloat*>(line + c * stride + tile * TILE)
            for i in range(vectors if is_weighted else 0):
                rows.c[c][i] = bits_of(from_bits(rows.c[c][i]) * from_bits(shares.c[0][i]))
            for i in range(vectors):
                sums[i] = sums[i] + from_bits(rows.c[c][i]) * weight


cdef inline float weighted_sum(
    const float* samples, const float* weights, Py_ssize_t count
) noexcept nogil:
    cdef float total = 0
    cdef Py_ssize_t k
    for k in range(count):
        total += samples[k] * weights[k]
    return total
