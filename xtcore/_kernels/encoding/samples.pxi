# Reading the caller's array, whatever its strides, one row of a tile at a time.


cdef inline void load_triples(
    const sample_t* row, output_row out, Py_ssize_t count, Py_ssize_t channels
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(count):
        out[x] = row[0]
        out[TILE + x] = row[1]
        out[2 * TILE + x] = row[2]
        row += channels


cdef void load_samples(
    const sample_t* row, output_row out, Py_ssize_t count, int components,
    Py_ssize_t pixel_step, Py_ssize_t channel_step,
) noexcept nogil:
    """The common layouts are spelled out, so that each becomes a vector loop."""
    cdef Py_ssize_t x, c, eights
    if pixel_step == 1:
        for c in range(components):
            for x in range(count):
                out[c * TILE + x] = row[c * channel_step + x]
    elif components == 3 and channel_step == 1 and pixel_step == 3:
        eights = count // 8 if SHUFFLES_TRIPLES and sizeof(sample_t) <= 2 else 0
        for x in range(eights):
            if sizeof(sample_t) == 1:
                split_byte_triples(row + 24 * x, <vint*>out + x, TILE_VECTORS)
            else:
                split_triples(row + 24 * x, <vint*>out + x, TILE_VECTORS)
        load_triples(row + 24 * eights, out + 8 * eights, count - 8 * eights, 3)
    elif components == 3 and channel_step == 1 and pixel_step == 4:
        load_triples(row, out, count, 4)
    else:
        for c in range(components):
            for x in range(count):
                out[c * TILE + x] = row[x * pixel_step + c * channel_step]


@cython.final
cdef class Samples:
    """An aligned (H, W, 1 or 3) array of uint8, uint16, float16 or float32 in native byte order.

    Floats are multiplied by `scale`. Unless `exact`, NaN then becomes 0 and the rest is clipped to
    `low`..`high`.
    """

    cdef object array
    cdef const uint8_t* data
    cdef Py_ssize_t row_step, pixel_step, channel_step  # in samples
    cdef int width, height, components, itemsize
    cdef bint is_float, exact
    cdef float scale, low, high
    cdef int32_t low_code, high_code

    def __cinit__(self, array, float scale=1, float low=0, float high=65504, bint exact=False):
        if not (
            array.dtype in (np.uint8, np.uint16, np.float16, np.float32) and array.flags.aligned
            and array.ndim == 3 and array.shape[2] in (1, 3)
        ):
            raise ValueError("the kernels cannot read this array")
        self.array = array
        self.data = <const uint8_t*><uintptr_t>array.__array_interface__["data"][0]
        self.height, self.width, self.components = array.shape
        self.itemsize, self.is_float = array.itemsize, array.dtype.kind == "f"
        self.row_step, self.pixel_step, self.channel_step = [
            stride // array.itemsize for stride in array.strides
        ]
        self.scale, self.low, self.high, self.exact = scale, low, high, exact
        self.low_code, self.high_code = code_of(low), code_of(high)

    def codes(self):
        """The codes of the whole array, as `load_codes` gives them."""
        result = np.empty((self.height, self.width * self.components), np.uint32)
        cdef uint32_t[:, ::1] out = result
        cdef Rows rows
        cdef int y, tile, count, components = self.components
        with nogil:
            for y in range(self.height):
                for tile in range(ceil_div(self.width, TILE)):
                    count = self.load_codes(y, tile * TILE, &rows)
                    store_samples(
                        <const int32_t*>&rows, &out[y, tile * TILE * components],
                        count, components, components,
                    )
        return result.view(np.int32)

    cdef bint is_packed(self) noexcept:
        """Whether it is colour of 16 bits, with the samples of a pixel side by side."""
        return self.itemsize == 2 and self.components == 3 and self.channel_step == 1

    cdef code_of_each(self):
        """For 16 bits: the code of each pattern."""
        patterns = np.arange(65536, dtype=np.uint16).view(self.array.dtype).reshape(1, -1, 1)
        return Samples(patterns, self.scale, self.low, self.high, self.exact).codes()[0]

    cdef void load_looked_up(
        self, int y, int left, Py_ssize_t count, const int32_t** tables, int32_t** planes
    ) noexcept nogil:
        """If it `is_packed`: the entry for each sample's bits. `count` is a multiple of 8."""
        cdef Py_ssize_t step = self.pixel_step, x, i
        cdef const uint16_t* pixel = <const uint16_t*>self.data + y * self.row_step + left * step
        cdef input_row reds = tables[0], greens = tables[1], blues = tables[2]
        cdef output_row red = planes[0], green = planes[1], blue = planes[2]
        prefetch_next_tile(pixel, 2 * step)
        for x in range(0, count, 4):
            for i in range(4):
                red[x + i] = reds[pixel[0]]
                green[x + i] = greens[pixel[1]]
                blue[x + i] = blues[pixel[2]]
                pixel += step

    cdef int load(self, int y, int left, Rows* rows) noexcept nogil:
        """The samples' bits, the last repeated to the end of its block. Returns their number."""
        cdef int count = min(TILE, self.width - left), c, x
        cdef int32_t* out = <int32_t*>rows
        cdef const uint8_t* row = self.data + self.itemsize * (
            y * self.row_step + left * self.pixel_step
        )
        cdef Py_ssize_t pixel = self.pixel_step, channel = self.channel_step
        prefetch_next_tile(row, pixel * self.itemsize)
        if self.itemsize == 1:
            load_samples(row, out, count, self.components, pixel, channel)
        elif self.itemsize == 2:
            load_samples(<const uint16_t*>row, out, count, self.components, pixel, channel)
        else:
            load_samples(<const uint32_t*>row, out, count, self.components, pixel, channel)
        for c in range(self.components):
            for x in range(count, vectors_for(count) * LANES):
                out[c * TILE + x] = out[c * TILE + count - 1]
        return count

    cdef int load_floats(self, int y, int left, Rows* rows) noexcept nogil:
        """The samples as floats, just as they are."""
        cdef int count = self.load(y, left, rows), c
        for c in range(self.components):
            self.widen_to_floats(rows.c[c], vectors_for(count))
        return count

    cdef inline void widen_to_floats(self, vint* row, int vectors) noexcept nogil:
        cdef int i
        if not self.is_float:
            for i in range(vectors):
                row[i] = bits_of(to_float(row[i]))
        elif self.itemsize == 2:
            for i in range(vectors):
                row[i] = bits_of(half_to_float(row[i]))

    cdef int load_values(self, int y, int left, Rows* rows) noexcept nogil:
        """The samples as floats, scaled and limited."""
        cdef int count = self.load_floats(y, left, rows), vectors = vectors_for(count), c, i
        cdef float scale = self.scale, low = self.low, high = self.high
        cdef vint number
        for c in range(self.components):
            for i in range(vectors):
                number = rows.c[c][i] & greater(splat(0x7F800001), rows.c[c][i] & 0x7FFFFFFF)
                rows.c[c][i] = bits_of(fclip(from_bits(number) * scale, low, high))
        return count

    cdef int load_codes(self, int y, int left, Rows* rows) noexcept nogil:
        """Integer samples as they are, and floats as the codes of halves."""
        cdef bint converts = self.itemsize == 4 or self.is_float and self.scale != 1
        cdef int count = self.load_values(y, left, rows) if converts else self.load(y, left, rows)
        cdef int vectors = vectors_for(count), c, i
        cdef int32_t low = self.low_code, high = self.high_code
        cdef vint number
        for c in range(self.components if self.is_float else 0):
            if converts:
                for i in range(vectors):
                    rows.c[c][i] = float_to_half(from_bits(rows.c[c][i]))
            if self.exact:
                for i in range(vectors):
                    rows.c[c][i] = swap_code(rows.c[c][i])
            else:
                for i in range(vectors):
                    number = rows.c[c][i] & greater(splat(0x7C01), rows.c[c][i] & 0x7FFF)
                    rows.c[c][i] = clip(swap_code(number), low, high)
        return count


cdef int32_t code_of(float value) noexcept nogil:
    cdef vint code = clip(swap_code(float_to_half(fsplat(value))), ~LARGEST_HALF, LARGEST_HALF)
    return (<int32_t*>&code)[0]
