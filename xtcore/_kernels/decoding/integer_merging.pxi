# Prediction plus residual, in integers: Part 6, profile C, Part 8 and every alpha plane.


cdef inline vint rescale(vint x, int shift) noexcept nogil:
    """x times 2 ^ shift, rounded."""
    if shift >= 0:
        return x << shift
    return (x + (1 << (-shift - 1))) >> -shift


@cython.final
cdef class IntegerMerger(Prediction):
    """`merging` is a `decoder.tables.IntegerMerging`. A table of None is the standard's default."""

    cdef Colour residual_colour
    cdef const int32_t* first_tables[3]  # QPTS
    cdef const int32_t* last_tables[3]  # RPTS
    cdef Rows* differences
    cdef int depth, gain
    cdef bint clamps, plain, is_bare

    def __init__(self, LayerDecoder base, LayerDecoder residual not None, merging):
        super().__init__(base, merging.colour, merging.base_tables, merging.primaries)
        self.attach(residual)
        self.residual_colour = colour_transform(merging.residual_colour)
        self.depth, self.clamps = merging.depth, merging.clamps
        self.gain = self.depth - residual.precision + (self.residual_colour.kind == REVERSIBLE)
        self.differences = <Rows*>self.memory.zeros(sizeof(Rows))
        self.plain = (
            self.residual_colour.kind == YCBCR and residual.fraction == 4 and self.clamps
            and residual.precision <= 14 and 0 <= self.gain <= 12
        )
        self.is_bare = self.residual_colour.kind == IDENTITY and not (self.clamps or self.gain)
        for c in range(self.components):
            self.first_tables[c] = self.memory.table(
                merging.first_tables[c], 1 << (residual.precision + residual.fraction)
            )
            self.last_tables[c] = self.memory.table(
                merging.last_tables[c], 1 << (self.depth + residual.fraction)
            )
            self.plain &= self.first_tables[c] == NULL
            self.is_bare &= self.first_tables[c] == NULL

    cdef void compute_row(self, int y) noexcept nogil:
        Prediction.compute_row(self, y)
        if self.is_bare:
            self.add_bare_residual(y)
            return
        if self.plain:
            self.convert_plain_residual(y)
        else:
            self.convert_residual(y)
        if self.residual_colour.kind == REVERSIBLE:
            self.undo_reversible_transform()
        self.add_differences()

    cdef void add_bare_residual(self, int y) noexcept nogil:
        """That of most lossless files, which needs no scaling and no colour transform."""
        cdef int32_t last = (1 << (self.residual.precision + self.residual.fraction)) - 1
        cdef int32_t zero = 1 << (self.depth - 1)
        cdef int vectors = self.vectors, c, i
        cdef const vint* plane
        cdef vint* total
        for c in range(self.components):
            plane, total = self.residual.row(c, y), self.rows.c[c]
            for i in range(vectors):
                total[i] += clip(plane[i], 0, last) - zero

    cdef void convert_plain_residual(self, int y) noexcept nogil:
        """YCbCr with the default scaling, which fits 32 bits if the scaling is done last."""
        cdef int32_t centre = 8 << self.residual.precision, last = 2 * centre - 1
        cdef const vint* luma = self.residual.row(0, y)
        cdef const vint* cb = self.residual.row(1, y)
        cdef const vint* cr = self.residual.row(2, y)
        cdef Rows* differences = self.differences
        cdef int gain = self.gain, vectors = self.vectors, i
        for i in range(vectors):
            ycbcr_to_rgb(
                clip(luma[i], 0, last) << gain,
                clip(cb[i], 0, last) - centre, clip(cr[i], 0, last) - centre,
                1 << (12 - gain), 13 - gain, differences, i,
            )

    cdef void convert_residual(self, int y) noexcept nogil:
        cdef int32_t last = (1 << (self.residual.precision + self.residual.fraction)) - 1
        cdef int gain = self.gain, vectors = self.vectors, c, i
        cdef const vint* plane
        cdef vint* row
        for c in range(self.components):
            plane, row = self.residual.row(c, y), self.differences.c[c]
            if self.first_tables[c] == NULL:
                for i in range(vectors):
                    row[i] = rescale(clip(plane[i], 0, last), gain)
            else:
                look_up(plane, row, vectors, self.first_tables[c], last)
        if self.residual_colour.kind == YCBCR or self.residual_colour.kind == MATRIX:
            apply_matrix(
                self.differences, vectors, self.residual_colour.matrix, 8 << self.depth, 4096
            )

    cdef void undo_reversible_transform(self) noexcept nogil:
        """Leaves multiples of 2 ^ depth in the result, which the output drops."""
        cdef Rows* rows = self.differences
        cdef int32_t centre = 1 << self.depth
        cdef int vectors = self.vectors, i
        cdef vint blue, red, green
        for i in range(vectors):
            blue = rows.c[1][i] - centre
            red = rows.c[2][i] - centre
            green = (rows.c[0][i] >> 1) - ((blue + red) >> 2)
            rows.c[0][i], rows.c[1][i], rows.c[2][i] = green + red, green, green + blue

    cdef void add_differences(self) noexcept nogil:
        cdef int fraction = self.residual.fraction, vectors = self.vectors, c, i
        cdef int32_t zero = 1 << (self.depth - 1), half = (1 << fraction) >> 1
        cdef int32_t last = (1 << (self.depth + fraction)) - 1
        cdef vint* total
        cdef vint* difference
        for c in range(self.components):
            total, difference = self.rows.c[c], self.differences.c[c]
            if self.clamps and self.last_tables[c] == NULL:
                for i in range(vectors):
                    total[i] += ((clip(difference[i], 0, last) + half) >> fraction) - zero
                continue
            if self.clamps:
                look_up(difference, difference, vectors, self.last_tables[c], last)
            for i in range(vectors):
                total[i] += difference[i] - zero
