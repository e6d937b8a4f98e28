# The mean light in square cells of an image, taken from each tile while it is in the cache.


@cython.final
cdef class DecodedTiles(Tiles):
    """`tables` have the light of each 16-bit value: an integer, or the bits of a half float."""

    cdef Finisher finisher
    cdef const float[:, ::1] tables
    cdef const int32_t* light_of_base[3]  # by base sample, if nothing is merged
    cdef bint has_tables, gives_floats

    def __cinit__(self, Prediction source not None, output, bint gives_floats, tables=None):
        self.finisher = Finisher()
        self.finisher.prepare(source, output, 4)
        self.width, self.height = source.base.width, source.base.height
        self.components, self.gives_floats = source.components, gives_floats
        self.has_tables = tables is not None
        if self.has_tables:
            self.tables = tables
            if not len(tables) or tables.shape[1] != 65536:
                raise ValueError("the tables need an entry for every 16-bit value")
        is_mapped = self.has_tables or source.tables[0] != NULL
        if type(source) is Prediction and source.primaries.kind != MATRIX and is_mapped:
            self.join_tables(source, 1 << source.base.precision)

    cdef int join_tables(self, Prediction source, int size) except -1:
        """One look-up then does the work of all the steps."""
        cdef int32_t* table
        cdef int c, sample
        for c in range(self.components):
            table = <int32_t*>self.finisher.memory.zeros(4 * max(size, 8))
            for sample in range(size):
                table[sample] = sample if source.tables[c] == NULL else source.tables[c][sample]
            self.to_light(<vint*>table, vectors_for(size), c)
            self.light_of_base[c] = table
        return 0

    cdef Status load(self, int top, int left) noexcept nogil:
        return self.finisher.source.load_tile(top, left)

    cdef int check(self, Status status) except -1:
        return self.finisher.source.check(status)

    cdef const Rows* row(self, int y, int left) noexcept nogil:
        cdef int c
        if self.light_of_base[0] != NULL:
            self.finisher.source.compute_samples(y, self.light_of_base)
        else:
            self.finisher.source.compute_row(y)
            for c in range(self.components):
                self.to_light(self.finisher.source.rows.c[c], self.finisher.source.vectors, c)
        return self.finisher.source.rows

    cdef void to_light(self, vint* row, int vectors, int c) noexcept nogil:
        cdef const float* table
        cdef int i
        if not self.finisher.is_float:
            self.finisher.finish_integers(row, vectors)
        if self.has_tables:
            table = &self.tables[min(c, self.tables.shape[0] - 1), 0]
            for i in range(vectors if self.gives_floats else 0):
                row[i] = float_to_half(from_bits(row[i]))
            for i in range(vectors):
                row[i] = row[i] & 0xFFFF
            for i in range(vectors):
                row[i] = gather_at(table, <int32_t*>&row[i])
        elif not self.gives_floats:
            for i in range(vectors):
                row[i] = bits_of(to_float(row[i]))


cdef inline void add_across(
    const float* totals, float* out, Py_ssize_t cells, Py_ssize_t channels, int factor
) noexcept nogil:
    """Pairs first, in an order that does not depend on the processor."""
    cdef Py_ssize_t x, c
    cdef const float* cell
    cdef float total
    for x in range(cells):
        for c in range(channels):
            cell = totals + c * TILE + x * factor
            total = cell[0] + cell[1]
            if factor > 2:
                total = total + (cell[2] + cell[3])
            if factor > 4:
                total = total + ((cell[4] + cell[5]) + (cell[6] + cell[7]))
            out[x * channels + c] = total


cdef inline void add_across_channels(
    const float* totals, float* out, Py_ssize_t cells, int channels, int factor
) noexcept nogil:
    """The common layouts are spelled out, so that each becomes a vector loop."""
    if channels == 1:
        add_across(totals, out, cells, 1, factor)
    elif channels == 3:
        add_across(totals, out, cells, 3, factor)
    else:
        add_across(totals, out, cells, channels, factor)


@cython.final
cdef class CellSums:
    """Sums over cells of 2, 4 or 8 pixels a side, divided by the pixels of a whole cell.

    The channels are the colour, and then any alpha. With an `opaque` value of alpha, the colour
    is weighted by its share of that, and the sum of the weights is one more channel.
    """

    cdef Tiles colour, alpha
    cdef Memory memory
    cdef float* totals  # of the cells' columns: a row of TILE for each of at most 5 channels
    cdef int factor, channels
    cdef float opaque
    cdef bint has_alpha, alpha_failed

    def __cinit__(self, Tiles colour not None, Tiles alpha, int factor, float opaque=0):
        self.colour, self.alpha, self.factor, self.opaque = colour, alpha, factor, opaque
        self.has_alpha = alpha is not None
        if factor not in (2, 4, 8) or not colour.components or (opaque and not self.has_alpha):
            raise ValueError("the cells cannot be summed with these arguments")
        if self.has_alpha and (alpha.width, alpha.height) != (colour.width, colour.height):
            raise ValueError("alpha does not fit the colour")
        self.channels = colour.components + self.has_alpha + (opaque != 0)
        self.memory = Memory()
        self.totals = <float*>self.memory.zeros(5 * TILE * sizeof(float))

    def fill(self, float[:, :, ::1] sums, int row, int column):
        """`sums` begins at this row and column of cells. Successive calls must go down the image,
        and must not share a row of tiles.
        """
        cdef int factor = self.factor
        cdef Status status
        if not (
            0 <= row <= ceil_div(self.colour.height, factor) - sums.shape[0]
            and 0 <= column <= ceil_div(self.colour.width, factor) - sums.shape[1]
            and sums.shape[2] == self.channels
        ):
            raise ValueError("the cells do not fit the image")
        with nogil:
            status = self.fill_rows(sums, row * factor, column * factor)
        (self.alpha if self.alpha_failed else self.colour).check(status)

    cdef Status fill_rows(self, float[:, :, ::1] sums, int top, int left) noexcept nogil:
        cdef int factor = self.factor, tile_top, tile, start, stop, y
        cdef int bottom = min(top + sums.shape[0] * factor, self.colour.height)
        cdef int right = min(left + sums.shape[1] * factor, self.colour.width)
        cdef Status status
        for tile_top in range(top & ~7, bottom, 8):
            for tile in range(left // TILE, ceil_div(right, TILE)):
                status = self.load(tile_top, tile * TILE)
                if status != OK:
                    return status
                start, stop = max(left - tile * TILE, 0), min(right - tile * TILE, TILE)
                for y in range(max(tile_top, top), min(tile_top + 8, bottom)):
                    self.add_row(y, tile * TILE, vectors_for(stop), y % factor == 0)
                    if (y + 1) % factor == 0 or y + 1 == bottom:
                        self.store(
                            &sums[(y - top) // factor, (tile * TILE + start - left) // factor, 0],
                            start, stop,
                        )
        return OK

    cdef Status load(self, int top, int left) noexcept nogil:
        cdef Status status = self.colour.load(top, left)
        if status == OK and self.has_alpha:
            status = self.alpha.load(top, left)
            self.alpha_failed = status != OK
        return status

    cdef void add_row(self, int y, int left, int vectors, bint is_first) noexcept nogil:
        cdef const Rows* light = self.colour.row(y, left)
        cdef const Rows* alpha = self.alpha.row(y, left) if self.has_alpha else NULL
        cdef int components = self.colour.components, c, i
        cdef float share = <float>1 / (self.factor * self.factor)
        cdef vint weights[TILE_VECTORS]
        cdef vint weighted[TILE_VECTORS]
        if alpha != NULL:
            self.add(components, alpha.c[0], vectors, share, is_first)
        if not self.opaque:
            for c in range(components):
                self.add(c, light.c[c], vectors, share, is_first)
            return
        # The least weight gives the plain mean where nothing is seen, and counts nowhere else.
        for i in range(vectors):
            weights[i] = bits_of(
                vfmax(limited(from_bits(alpha.c[0][i]) / fsplat(self.opaque), 1), fsplat(1e-18))
            )
        self.add(components + 1, weights, vectors, share, is_first)
        for c in range(components):
            for i in range(vectors):
                weighted[i] = bits_of(from_bits(light.c[c][i]) * from_bits(weights[i]))
            self.add(c, weighted, vectors, share, is_first)

    cdef inline void add(
        self, int channel, const vint* row, int vectors, float share, bint is_first
    ) noexcept nogil:
        cdef vfloat* totals = <vfloat*>(self.totals + channel * TILE)
        cdef int i
        if is_first:
            for i in range(vectors):
                totals[i] = from_bits(row[i]) * share
        else:
            for i in range(vectors):
                totals[i] = totals[i] + from_bits(row[i]) * share

    cdef void store(self, float* out, int start, int stop) noexcept nogil:
        """The factor divides TILE, so the last cell ends inside the row."""
        cdef int cells = ceil_div(stop - start, self.factor), c, x
        cdef const float* totals = self.totals + start
        for c in range(self.channels):
            for x in range(stop, start + cells * self.factor):
                self.totals[c * TILE + x] = 0
        if self.factor == 2:
            add_across_channels(totals, out, cells, self.channels, 2)
        elif self.factor == 4:
            add_across_channels(totals, out, cells, self.channels, 4)
        else:
            add_across_channels(totals, out, cells, self.channels, 8)
