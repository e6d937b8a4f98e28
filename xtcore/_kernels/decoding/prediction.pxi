# From the base layer's planes to its RGB samples, and on to the prediction of the full image.

cpdef enum:  # the colour transforms, as in the LTRF and RTRF boxes; 5 and above name a matrix
    IDENTITY = 1
    YCBCR = 2
    REVERSIBLE = 4
    MATRIX = 5

cdef struct Rows:  # one row of a tile
    vint c[3][TILE_VECTORS]

cdef struct Colour:
    int kind
    int32_t matrix[9]  # scaled by 8192


cdef Colour colour_transform(description) except *:
    """From a selector, or from the nine entries of a matrix."""
    cdef Colour colour
    if isinstance(description, int):
        colour.kind = description
        description = (8192, 0, 11485, 8192, -2819, -5850, 8192, 14516, 0)
    else:
        colour.kind = MATRIX
    colour.matrix = description
    return colour


cdef inline void ycbcr_to_rgb(
    vint y, vint cb, vint cr, int32_t rounding, int shift, Rows* rows, int i
) noexcept nogil:
    """Luma stays out of the products, so that samples of 14 + 4 bits fit in 32."""
    rows.c[0][i] = y + ((cr * 11485 + rounding) >> shift)
    rows.c[1][i] = y + ((rounding - cb * 2819 - cr * 5850) >> shift)
    rows.c[2][i] = y + ((cb * 14516 + rounding) >> shift)


cdef void apply_matrix(
    Rows* rows, int vectors, const int32_t* matrix, int32_t centre, int64_t rounding
) noexcept nogil:
    """The general case, in 64 bits: centre components 1 and 2, multiply, and divide by 8192."""
    cdef int32_t* r = <int32_t*>rows.c[0]
    cdef int32_t m[9]
    cdef int64_t a, b, c
    cdef int x
    memcpy(m, matrix, sizeof(m))
    for x in range(vectors * LANES):
        a, b, c = r[x], r[TILE + x] - centre, r[2 * TILE + x] - centre
        r[x] = <int32_t>((m[0] * a + m[1] * b + m[2] * c + rounding) >> 13)
        r[TILE + x] = <int32_t>((m[3] * a + m[4] * b + m[5] * c + rounding) >> 13)
        r[2 * TILE + x] = <int32_t>((m[6] * a + m[7] * b + m[8] * c + rounding) >> 13)


cdef inline void look_up(
    const vint* row, vint* out, int vectors, const int32_t* table, int32_t last
) noexcept nogil:
    cdef int i
    for i in range(vectors):
        out[i] = gather(table, clip(row[i], 0, last))


cdef class Prediction:
    """The samples of one layer, passed through `tables` and the matrix `primaries` if given.

    Subclasses merge a residual into it. Tables may hold floats, which pass as their bits.
    """

    cdef Memory memory
    cdef LayerDecoder base, residual
    cdef bint base_failed
    cdef Colour colour, primaries
    cdef const int32_t* tables[3]
    cdef Rows* rows
    cdef int components, vectors

    def __init__(self, LayerDecoder base not None, colour, tables=None, primaries=IDENTITY):
        self.memory = Memory()
        self.base = base
        self.components = base.components
        self.colour = colour_transform(colour)
        self.primaries = colour_transform(primaries)
        self.rows = <Rows*>self.memory.zeros(sizeof(Rows))
        for c in range(self.components if tables else 0):
            self.tables[c] = self.memory.table(tables[c], 1 << base.precision)

    cdef int attach(self, LayerDecoder residual) except -1:
        if (residual.width, residual.height, residual.components) != (
            self.base.width, self.base.height, self.components
        ):
            raise ValueError("the layers differ in size")
        self.residual = residual
        return 0

    cdef Status load_tile(self, int top, int left) noexcept nogil:
        cdef Status status = self.base.load_tile(top, left)
        self.vectors = vectors_for(self.base.count)
        self.base_failed = status != OK
        if status == OK and self.residual is not None:
            status = self.residual.load_tile(top, left)
        return status

    cdef int check(self, Status status) except -1:
        if status == OK:
            return 0
        return raise_for(status, (self.base if self.base_failed else self.residual).name)

    cdef void compute_row(self, int y) noexcept nogil:
        """Leave row `y` of the current tile in `rows`."""
        self.compute_samples(y, self.tables)
        if self.primaries.kind == MATRIX:
            apply_matrix(self.rows, self.vectors, self.primaries.matrix, 0, 4096)

    cdef void compute_samples(self, int y, const int32_t** tables) noexcept nogil:
        cdef Rows* rows = self.rows
        cdef int vectors = self.vectors, fraction = self.base.fraction, c, i
        cdef int32_t last = (1 << self.base.precision) - 1, half = (1 << fraction) >> 1
        cdef int32_t centre = (1 << (self.base.precision - 1)) << fraction
        cdef const vint* planes[3]
        cdef const int32_t* table
        for c in range(self.components):
            planes[c] = self.base.row(c, y)
        if self.colour.kind == YCBCR and centre <= 1 << 17:
            for i in range(vectors):
                ycbcr_to_rgb(
                    planes[0][i] + half, planes[1][i] - centre, planes[2][i] - centre,
                    0, 13, rows, i,
                )
                for c in range(3):
                    rows.c[c][i] = clip(rows.c[c][i] >> fraction, 0, last)
        else:
            for c in range(self.components):
                memcpy(rows.c[c], planes[c], vectors * sizeof(vint))
            if self.colour.kind != IDENTITY:
                apply_matrix(rows, vectors, self.colour.matrix, centre, 0)
            for c in range(self.components):
                for i in range(vectors):
                    rows.c[c][i] = clip((rows.c[c][i] + half) >> fraction, 0, last)
        for c in range(self.components if tables != NULL else 0):
            table = tables[c]
            for i in range(vectors if table != NULL else 0):
                rows.c[c][i] = gather_at(table, <int32_t*>&rows.c[c][i])
