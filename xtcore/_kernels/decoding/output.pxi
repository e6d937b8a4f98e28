# From merged rows to the samples of the caller's array.

ctypedef fused sample_t:
    uint8_t
    uint16_t
    uint32_t


cdef inline void store_triples(
    input_row rows, sample_t* out, Py_ssize_t count, Py_ssize_t channels
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(count):
        out[0] = <sample_t>rows[x]
        out[1] = <sample_t>rows[TILE + x]
        out[2] = <sample_t>rows[2 * TILE + x]
        out += channels


cdef void store_samples(
    input_row rows, sample_t* out, Py_ssize_t count, int components, Py_ssize_t channels
) noexcept nogil:
    """The common layouts are spelled out, so that each becomes a vector loop."""
    cdef Py_ssize_t x, eights
    if channels == 1:
        for x in range(count):
            out[x] = <sample_t>rows[x]
    elif components == 1:
        for x in range(count):
            out[x * channels] = <sample_t>rows[x]
    elif channels == 3:
        eights = count // 8 if SHUFFLES_TRIPLES and sizeof(sample_t) <= 2 else 0
        for x in range(eights):
            if sizeof(sample_t) == 1:
                join_byte_triples(<const vint*>rows + x, TILE_VECTORS, out + 24 * x)
            else:
                join_triples(<const vint*>rows + x, TILE_VECTORS, out + 24 * x)
        store_triples(rows + 8 * eights, out + 24 * eights, count - 8 * eights, 3)
    else:
        store_triples(rows, out, count, 4)


cdef void store_looked_up(
    input_row rows, sample_t* out, Py_ssize_t count, const int32_t** tables, Py_ssize_t channels
) noexcept nogil:
    cdef input_row red = tables[0], green = tables[1], blue = tables[2]
    cdef Py_ssize_t x, eights = 0
    cdef vint found[3]
    if SHUFFLES_TRIPLES and sizeof(sample_t) == 2 and channels == 3:
        eights = count // 8
    for x in range(eights):
        found[0] = gather_at(red, rows + 8 * x)
        found[1] = gather_at(green, rows + TILE + 8 * x)
        found[2] = gather_at(blue, rows + 2 * TILE + 8 * x)
        join_triples(found, 1, out)
        out += 24
    for x in range(8 * eights, count):
        out[0] = <sample_t>red[rows[x]]
        out[1] = <sample_t>green[rows[TILE + x]]
        out[2] = <sample_t>blue[rows[2 * TILE + x]]
        out += channels


cdef class Finisher:
    """Takes the rows of a `Prediction` to samples of `itemsize` bytes, as `output` says."""

    cdef Prediction source
    cdef Memory memory
    cdef const int32_t* table
    cdef int itemsize
    cdef int32_t low, high, mask
    cdef bint is_half, is_float

    cdef int prepare(self, Prediction source, output, int itemsize) except -1:
        self.source, self.memory, self.itemsize = source, Memory(), itemsize
        self.low, self.high, self.mask = output.low, output.high, (1 << output.depth) - 1
        self.is_half, self.is_float = output.is_half, output.is_float
        self.table = self.memory.table(output.table, self.mask + 1)
        return 0

    cdef void finish_integers(self, vint* row, int vectors) noexcept nogil:
        cdef int32_t low = self.low, high = self.high, mask = self.mask
        cdef int i
        if self.is_half:
            for i in range(vectors):
                row[i] = swap_code(clip(row[i], low, high)) & 0xFFFF
        else:
            for i in range(vectors):
                row[i] = clip(row[i], low, high) & mask
        if self.table != NULL:
            look_up(row, row, vectors, self.table, mask)
        elif self.is_half and self.itemsize == 4:
            for i in range(vectors):
                row[i] = bits_of(half_to_float(row[i]))


@cython.final
cdef class Renderer(Finisher):
    """Writes a `Prediction` into `array`, from `channel` on.

    `array` is contiguous, (rows, columns, channels), and has its corner at `top`, `left` of the
    image. `output` is a `codestream.reader.Output`.
    """

    cdef uint8_t[:, ::1] array
    cdef const int32_t* output_tables[3]  # by base sample, if nothing is merged
    cdef int top, left, right, channel, channels
    cdef readonly bint overflowed  # a value was too large for a half float

    def __cinit__(self, Prediction source not None, output, array, int top, int left, int channel):
        height, width, self.channels = array.shape
        self.array = array.reshape(height, -1).view(np.uint8)
        self.top, self.left, self.right, self.channel = top, left, left + width, channel
        if not (
            array.flags.c_contiguous and array.itemsize in (1, 2, 4)
            and 0 <= top <= source.base.height - height and 0 <= left <= source.base.width - width
            and 0 <= channel <= self.channels - source.components and self.channels <= 4
        ):
            raise ValueError("the array does not fit the image")
        self.prepare(source, output, array.itemsize)
        if (
            type(source) is Prediction and source.primaries.kind != MATRIX and self.itemsize > 1
            and source.tables[2] != NULL and not self.is_float
        ):
            self.finish_tables(1 << source.base.precision)

    cdef int finish_tables(self, int size) except -1:
        cdef vint* table
        for c in range(3):
            table = <vint*>self.memory.zeros(4 * max(size, 8))
            memcpy(table, self.source.tables[c], 4 * size)
            self.finish_integers(table, vectors_for(size))
            self.output_tables[c] = <const int32_t*>table
        return 0

    def render(self, int top, int bottom):
        """Write image rows top..bottom - 1. Successive calls must not share a row of tiles."""
        cdef Status status
        top, bottom = max(top, self.top), min(bottom, self.top + self.array.shape[0])
        with nogil:
            status = self.render_rows(top, bottom)
        self.source.check(status)

    cdef Status render_rows(self, int top, int bottom) noexcept nogil:
        cdef int tile_top, tile_left, y
        cdef Status status
        for tile_top in range(top & ~7, bottom, 8):
            for tile_left in range(self.left // TILE, ceil_div(self.right, TILE)):
                status = self.source.load_tile(tile_top, tile_left * TILE)
                if status != OK:
                    return status
                for y in range(max(tile_top, top), min(tile_top + 8, bottom)):
                    self.store_row(y, tile_left * TILE)
        return OK

    cdef void store_row(self, int y, int tile_left) noexcept nogil:
        cdef int start = max(tile_left, self.left), components = self.source.components, c
        cdef int count = min(tile_left + TILE, self.right) - start
        cdef const int32_t* rows = <const int32_t*>self.source.rows + (start - tile_left)
        cdef uint8_t* out = &self.array[y - self.top, 0] + self.itemsize * (
            (start - self.left) * self.channels + self.channel
        )
        prefetch_next_tile(out, self.channels * self.itemsize)
        if self.output_tables[0] != NULL:
            self.source.compute_samples(y, NULL)
            if self.itemsize == 2:
                store_looked_up(rows, <uint16_t*>out, count, self.output_tables, self.channels)
            else:
                store_looked_up(rows, <uint32_t*>out, count, self.output_tables, self.channels)
            return
        self.source.compute_row(y)
        for c in range(components):
            if not self.is_float:
                self.finish_integers(self.source.rows.c[c], self.source.vectors)
            elif self.itemsize == 2:
                self.finish_halves(self.source.rows.c[c], self.source.vectors)
                self.overflowed |= has_infinity(rows + c * TILE, count)
        if self.itemsize == 1:
            store_samples(rows, out, count, components, self.channels)
        elif self.itemsize == 2:
            store_samples(rows, <uint16_t*>out, count, components, self.channels)
        else:
            store_samples(rows, <uint32_t*>out, count, components, self.channels)

    cdef void finish_halves(self, vint* row, int vectors) noexcept nogil:
        cdef int i
        for i in range(vectors):
            row[i] = float_to_half(from_bits(row[i]))


cdef inline bint has_infinity(const int32_t* halves, int count) noexcept nogil:
    cdef int32_t largest = 0
    cdef int x
    for x in range(count):
        largest = max(largest, halves[x] & 0x7FFF)
    return largest > LARGEST_HALF
