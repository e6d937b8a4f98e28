# Resizing with a separable filter: down the columns first, and then along 8 rows at once.

cpdef enum:
    # So many rows of the result are summed together. Two such groups read their common rows twice.
    RESAMPLED_ROWS = 16


cdef check_taps(const int32_t[::1] starts, const float[:, ::1] weights, int length):
    first = np.asarray(starts)
    if len(starts) != len(weights) or first.min() < 0 or first.max() > length - weights.shape[1]:
        raise ValueError("the filter reaches outside the samples")
    if not weights.shape[1] or (np.diff(first) < 0).any():
        raise ValueError("the filter is empty, or goes backwards")


@cython.final
cdef class Resampler:
    """The first channel of a `coverage` multiplies the samples first."""

    cdef FreeTiles source, coverage
    cdef Memory memory
    cdef float* lines  # for each row of a group and each component, `stride` sums
    cdef vfloat* columns  # one component of 8 of those rows, transposed
    cdef Rows* weighted
    cdef Py_ssize_t stride
    cdef bint is_weighted

    def __cinit__(self, FreeTiles source not None, FreeTiles coverage=None):
        if coverage is not None:
            source.check_size(coverage)
        self.source, self.coverage, self.is_weighted = source, coverage, coverage is not None
        self.memory = Memory()
        # The spare floats keep the lines from competing for one set of the cache.
        self.stride = ceil_div(source.width, 16) * 16 + 16
        self.lines = <float*>self.memory.zeros(
            RESAMPLED_ROWS * source.components * self.stride * sizeof(float)
        )
        self.columns = <vfloat*>self.memory.zeros(8 * self.stride * sizeof(float))
        self.weighted = <Rows*>self.memory.zeros(sizeof(Rows))

    def resample(
        self, const int32_t[::1] tops not None, const float[:, ::1] down not None,
        const int32_t[::1] lefts not None, const float[:, ::1] across not None, out=None,
    ):
        """Each row of the result has its first row of the source in `tops` and its weights in
        `down`; and so for columns.
        """
        check_taps(tops, down, self.source.height)
        check_taps(lefts, across, self.source.width)
        shape = len(tops), len(lefts), self.source.components
        out = np.empty(shape, np.float32) if out is None else out
        if out.shape != shape:
            raise ValueError("the array does not fit the filter")
        cdef float[:, :, ::1] result = out
        cdef int group, first, count, row
        with nogil:
            for group in range(ceil_div(tops.shape[0], RESAMPLED_ROWS)):
                first = group * RESAMPLED_ROWS
                count = min(RESAMPLED_ROWS, tops.shape[0] - first)
                self.sum_down(&tops[first], &down[first, 0], down.shape[1], count)
                for row in range(0, count, 8):
                    self.sum_across(
                        row, min(8, count - row), &lefts[0], &across[0, 0], across.shape[1],
                        lefts.shape[0], &result[first + row, 0, 0],
                    )
        return out

    cdef inline float* line(self, int row, int c) noexcept nogil:
        return self.lines + (row * self.source.components + c) * self.stride

    cdef void sum_down(
        self, const int32_t* tops, const float* weights, int taps, int count
    ) noexcept nogil:
        """Each row of the source that has a weight is computed once."""
        cdef float shares[8][RESAMPLED_ROWS]  # that a row of the strip has in each row of the group
        cdef bint is_used[8]
        cdef int strip, tile, y, row, tap
        memset(self.lines, 0, count * self.source.components * self.stride * sizeof(float))
        for strip in range(tops[0], tops[count - 1] + taps, 8):
            for y in range(8):
                is_used[y] = False
                for row in range(count):
                    tap = strip + y - tops[row]
                    shares[y][row] = weights[<Py_ssize_t>row * taps + tap] if 0 <= tap < taps else 0
                    is_used[y] |= shares[y][row] != 0
            for tile in range(ceil_div(self.source.width, TILE)):
                for y in range(8):
                    if is_used[y]:
                        self.add_row(strip + y, tile * TILE, shares[y], count)

    cdef void add_row(self, int y, int left, const float* shares, int count) noexcept nogil:
        cdef const Rows* values = self.source.row(y, left)
        cdef const Rows* covered
        cdef int vectors = self.source.vectors_at(left), row, c, i
        cdef vfloat* sums
        cdef float share
        if self.is_weighted:
            covered = self.coverage.row(y, left)
            for c in range(self.source.components):
                for i in range(vectors):
                    self.weighted.c[c][i] = bits_of(
                        from_bits(values.c[c][i]) * from_bits(covered.c[0][i])
                    )
            values = self.weighted
        for row in range(count):
            share = shares[row]
            for c in range(self.source.components if share else 0):
                sums = <vfloat*>(self.line(row, c) + left)
                for i in range(vectors):
                    sums[i] = sums[i] + from_bits(values.c[c][i]) * share

    cdef void sum_across(
        self, int first, int count, const int32_t* lefts, const float* weights, Py_ssize_t taps,
        Py_ssize_t width, float* out,
    ) noexcept nogil:
        """The lanes are the `count` rows of the group from `first` on."""
        cdef Py_ssize_t components = self.source.components, x, tap
        cdef vfloat totals[ROW_VECTORS]
        cdef const vfloat* column
        cdef int c, i, row
        for c in range(components):
            self.transpose_lines(first, c)
            for x in range(width):
                column = self.columns + lefts[x] * ROW_VECTORS
                for i in range(ROW_VECTORS):
                    totals[i] = fsplat(0)
                for tap in range(taps):
                    for i in range(ROW_VECTORS):
                        totals[i] += column[tap * ROW_VECTORS + i] * weights[x * taps + tap]
                for row in range(count):
                    out[(row * width + x) * components + c] = (<float*>totals)[row]

    cdef void transpose_lines(self, int first, int c) noexcept nogil:
        cdef vfloat block[BLOCK_VECTORS]
        cdef int number, row
        for number in range(ceil_div(self.source.width, 8)):
            for row in range(8):
                memcpy(block + row * ROW_VECTORS, self.line(first + row, c) + 8 * number, 32)
            transpose(block, self.columns + number * BLOCK_VECTORS)
