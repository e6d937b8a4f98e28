# Images that are computed a row of a tile at a time, each from others, and so are never held whole.
#
# A reader takes the 8 rows of one tile before it goes on to the next.


cdef class Tiles:
    """An image of floats. A row is valid up to the end of its last block, until the next call."""

    cdef readonly int width, height, components

    cdef Status load(self, int top, int left) noexcept nogil:
        return OK

    cdef const Rows* row(self, int y, int left) noexcept nogil:
        return NULL

    cdef int check(self, Status status) except -1:
        return 0


cdef class FreeTiles(Tiles):
    """Tiles that can be read in any order, without `load`."""

    cdef Memory memory
    cdef Rows* rows

    def __cinit__(self):
        self.memory = Memory()
        self.rows = <Rows*>self.memory.zeros(sizeof(Rows))

    cdef void take_shape(self, Tiles other) noexcept:
        self.width, self.height, self.components = other.width, other.height, other.components

    cdef int check_size(self, Tiles other) except -1:
        if (other.width, other.height) != (self.width, self.height):
            raise ValueError("the images differ in size")
        return 0

    cdef inline int vectors_at(self, int left) noexcept nogil:
        return vectors_for(min(TILE, self.width - left))

    def fill(self, out, int top):
        """`out` is contiguous, and begins at the row `top`. It has floats of 16 or 32 bits, or
        bytes, for which the values are rounded and clipped.
        """
        if not (
            out.dtype in (np.uint8, np.float16, np.float32)
            and out.flags.c_contiguous and out.flags.writeable and out.flags.aligned
            and out.shape[1:] == (self.width, self.components)
            and 0 <= top <= self.height - len(out)
        ):
            raise ValueError("the array does not fit the image")
        cdef int bottom = top + len(out), itemsize = out.itemsize, strip, tile, left, y
        cdef Py_ssize_t pixel_size = itemsize * self.components
        cdef uint8_t* first = address_of(out)
        with nogil:
            for strip in range(top, bottom, 8):
                for tile in range(ceil_div(self.width, TILE)):
                    left = tile * TILE
                    for y in range(strip, min(strip + 8, bottom)):
                        store_floats(
                            self.row(y, left),
                            first + (<Py_ssize_t>(y - top) * self.width + left) * pixel_size,
                            min(TILE, self.width - left), self.components, itemsize,
                        )

    def extremes(self):
        """The smallest and the largest value. NaN does not count."""
        cdef vfloat low = fsplat(INFINITY), high = fsplat(-INFINITY)
        cdef const Rows* rows
        cdef int strip, tile, y, c, i
        with nogil:
            for strip in range(0, self.height, 8):
                for tile in range(ceil_div(self.width, TILE)):
                    for y in range(strip, min(strip + 8, self.height)):
                        rows = self.row(y, tile * TILE)
                        for c in range(self.components):
                            for i in range(self.vectors_at(tile * TILE)):
                                low = vfmin(from_bits(rows.c[c][i]), low)
                                high = vfmax(from_bits(rows.c[c][i]), high)
        return min(lanes_of(&low)), max(lanes_of(&high))


cdef list lanes_of(const vfloat* vector):
    return [(<const float*>vector)[lane] for lane in range(LANES)]


cdef void store_floats(
    const Rows* floats, uint8_t* out, int count, int components, int itemsize
) noexcept nogil:
    cdef Rows narrow
    cdef int c, i
    for c in range(components):
        for i in range(vectors_for(count) if itemsize == 1 else 0):
            narrow.c[c][i] = round_to_int(limited(from_bits(floats.c[c][i]), 255))
        for i in range(vectors_for(count) if itemsize == 2 else 0):
            narrow.c[c][i] = float_to_half(from_bits(floats.c[c][i]))
    append_pixels(floats if itemsize == 4 else &narrow, out, count, components, itemsize)


@cython.final
cdef class ArrayTiles(FreeTiles):
    cdef LightSource source

    def __cinit__(self, LightSource source not None):
        self.source = source
        self.height, self.width, self.components = source.samples.array.shape

    cdef const Rows* row(self, int y, int left) noexcept nogil:
        self.source.load(y, left, self.rows)
        return self.rows


@cython.final
cdef class CurveTiles(FreeTiles):
    """The encoder's codes of some samples through `tables`, a row for all or one for each."""

    cdef Samples samples
    cdef const float[:, ::1] tables

    def __cinit__(self, Samples samples not None, const float[:, ::1] tables not None):
        if not tables.shape[0] or not tables.shape[1]:
            raise ValueError("the tables are empty")
        self.samples, self.tables = samples, tables
        self.height, self.width, self.components = samples.array.shape

    cdef const Rows* row(self, int y, int left) noexcept nogil:
        cdef int vectors = vectors_for(self.samples.load_codes(y, left, self.rows)), c
        cdef const float* table
        for c in range(self.components):
            table = &self.tables[min(c, self.tables.shape[0] - 1), 0]
            look_up(
                self.rows.c[c], self.rows.c[c], vectors,
                <const int32_t*>table, self.tables.shape[1] - 1,
            )
        return self.rows


@cython.final
cdef class ConvertedTiles(FreeTiles):
    """Light times its luminance to the `power`, and then through the `matrix`.

    A pixel that is not finite skips the matrix, which would spread its NaN.
    """

    cdef FreeTiles source
    cdef float power
    cdef float matrix[9]
    cdef bint is_mixed

    def __cinit__(self, FreeTiles source not None, float power, matrix):
        self.source, self.power = source, power
        self.take_shape(source)
        self.is_mixed = matrix is not None and self.components == 3
        for i in range(9 if self.is_mixed else 0):
            self.matrix[i] = matrix[i // 3][i % 3]

    cdef const Rows* row(self, int y, int left) noexcept nogil:
        cdef const Rows* light = self.source.row(y, left)
        cdef int vectors = self.vectors_at(left)
        if self.power:
            memcpy(self.rows, light, sizeof(Rows))
            scale_by_luminance(self.rows, self.components, vectors, self.power)
            light = self.rows
        if self.is_mixed:
            mix_finite_pixels(light, self.rows, vectors, self.matrix)
            light = self.rows
        return light


cdef void mix_finite_pixels(
    const Rows* light, Rows* out, int vectors, const float* matrix
) noexcept nogil:
    cdef vfloat m[9]
    cdef vfloat own[3]
    cdef vint is_finite
    cdef int i, c
    for i in range(9):
        m[i] = fsplat(matrix[i])
    for i in range(vectors):
        for c in range(3):
            own[c] = from_bits(light.c[c][i])
        is_finite = fgreater(fsplat(INFINITY), vfabs(own[0] + own[1] + own[2]))
        for c in range(3):
            out.c[c][i] = bits_of(own[0] * m[3 * c] + own[1] * m[3 * c + 1] + own[2] * m[3 * c + 2])
        if rarely(sign_bits(~is_finite)):
            for c in range(3):
                out.c[c][i] = choose(is_finite, out.c[c][i], bits_of(own[c]))


@cython.final
cdef class ClippedTiles(FreeTiles):
    """Values times `scale`, clipped to the range from 0 to `ceiling`. NaN becomes 0.

    It counts what it changes in the rows that are read, and notes the largest result.
    """

    cdef FreeTiles source
    cdef float scale, ceiling
    cdef vfloat* tops
    cdef readonly int64_t nans, negatives, excesses

    def __cinit__(self, FreeTiles source not None, float scale, float ceiling):
        self.source, self.scale, self.ceiling = source, scale, ceiling
        self.tops = <vfloat*>self.memory.zeros(sizeof(vfloat))
        self.take_shape(source)

    @property
    def largest(self):
        return max(lanes_of(self.tops))

    cdef const Rows* row(self, int y, int left) noexcept nogil:
        cdef const Rows* light = self.source.row(y, left)
        cdef Rows* rows = self.rows
        cdef float scale = self.scale, ceiling = self.ceiling
        cdef vfloat value, clipped, top = self.tops[0]
        cdef vint changes
        cdef int vectors = self.vectors_at(left), c, i
        for c in range(self.components):
            changes = splat(0)
            for i in range(vectors):
                value = from_bits(light.c[c][i]) * scale
                clipped = limited(value, ceiling)
                changes = changes | (bits_of(value) ^ bits_of(clipped))
                top = vfmax(top, clipped)
                rows.c[c][i] = bits_of(clipped)
            if sign_bits(~equal(changes, splat(0))):
                self.count_changes(<const float*>light.c[c], min(TILE, self.width - left))
        self.tops[0] = top
        return rows

    cdef void count_changes(self, const float* values, int count) noexcept nogil:
        cdef int nans = 0, negatives = 0, excesses = 0, x
        cdef float scale = self.scale, ceiling = self.ceiling, value
        for x in range(count):
            value = values[x] * scale
            nans += value != value
            negatives += value < 0
            excesses += value > ceiling
        self.nans += nans
        self.negatives += negatives
        self.excesses += excesses
