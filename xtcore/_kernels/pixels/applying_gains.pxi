# A base and its gain map to light: the map is enlarged, and each pixel is multiplied by its gain.


cdef void pick_pairs(
    const sample_t* line, const int32_t* columns, const int32_t* next_columns, Py_ssize_t step,
    int count, output_row near, output_row far,
) noexcept nogil:
    cdef Py_ssize_t x
    if step == 1:  # as in a phone's map
        for x in range(count):
            near[x] = line[columns[x]]
            far[x] = line[next_columns[x]]
        return
    for x in range(count):
        near[x] = line[columns[x] * step]
        far[x] = line[next_columns[x] * step]


cdef tuple neighbours(double start, double stop, int count, int length):
    """For `count` places that cover a span of `length` samples, and up to a whole block more: the
    sample before each, the sample after it, and the share of that one.
    """
    numbers = np.minimum(np.arange(ceil_div(count, 8) * 8), count - 1)
    places = np.nan_to_num(start + (numbers + 0.5) * ((stop - start) / count) - 0.5)
    places = places.clip(0, length - 1)
    before = places.astype(np.int32)
    return before, np.minimum(before + 1, length - 1), (places - before).astype(np.float32)


@cython.final
cdef class EnlargedTiles(FreeTiles):
    """The part of `samples` in `box` at another size, interpolated as viewers do: bilinearly, with
    each sample at the centre of its cell.
    """

    cdef Samples samples
    cdef const int32_t[::1] columns, next_columns, lines, next_lines
    cdef const float[::1] across, down
    cdef bint is_unchanged
    cdef Rows* widened  # two lines of the samples, each enlarged along one tile
    cdef int widened_lines[2]
    cdef int widened_lefts[2]

    def __cinit__(self, Samples samples not None, int width, int height, box):
        if min(width, height, samples.width, samples.height) < 1:
            raise ValueError("an image is empty")
        self.samples = samples
        self.width, self.height, self.components = width, height, samples.components
        left, top, right, bottom = box
        self.columns, self.next_columns, self.across = neighbours(left, right, width, samples.width)
        self.lines, self.next_lines, self.down = neighbours(top, bottom, height, samples.height)
        is_whole = tuple(box) == (0, 0, samples.width, samples.height)
        self.is_unchanged = is_whole and (width, height) == (samples.width, samples.height)
        self.widened = <Rows*>self.memory.zeros(2 * sizeof(Rows))
        self.widened_lines[:] = [-1, -1]

    cdef const Rows* row(self, int y, int left) noexcept nogil:
        cdef Rows* rows = self.rows
        if self.is_unchanged:
            self.samples.load_floats(y, left, rows)
            return rows
        cdef const Rows* upper = self.line(self.lines[y], left)
        cdef const Rows* lower = self.line(self.next_lines[y], left)
        cdef float share = self.down[y]
        cdef int vectors = self.vectors_at(left), c, i
        cdef vfloat first
        for c in range(self.components):
            for i in range(vectors):
                first = from_bits(upper.c[c][i])
                rows.c[c][i] = bits_of(first + (from_bits(lower.c[c][i]) - first) * share)
        return rows

    cdef const Rows* line(self, int number, int left) noexcept nogil:
        """Neighbouring lines have different places in `widened`."""
        cdef int place = number & 1, c
        if self.widened_lines[place] != number or self.widened_lefts[place] != left:
            self.widened_lines[place] = number
            self.widened_lefts[place] = left
            for c in range(self.components):
                self.widen(number, c, left, self.widened[place].c[c])
        return &self.widened[place]

    cdef void widen(self, int number, int c, int left, vint* near) noexcept nogil:
        cdef const uint8_t* line = self.samples.data + self.samples.itemsize * (
            number * self.samples.row_step + c * self.samples.channel_step
        )
        cdef const int32_t* columns = &self.columns[left]
        cdef const int32_t* others = &self.next_columns[left]
        cdef const vfloat* shares = <const vfloat*>&self.across[left]
        cdef Py_ssize_t step = self.samples.pixel_step
        cdef int vectors = self.vectors_at(left), count = vectors * LANES, i
        cdef vint far[TILE_VECTORS]
        cdef int32_t* firsts = <int32_t*>near
        cdef int32_t* seconds = <int32_t*>far
        cdef vfloat first
        if self.samples.itemsize == 1:
            pick_pairs(line, columns, others, step, count, firsts, seconds)
        elif self.samples.itemsize == 2:
            pick_pairs(<const uint16_t*>line, columns, others, step, count, firsts, seconds)
        else:
            pick_pairs(<const uint32_t*>line, columns, others, step, count, firsts, seconds)
        self.samples.widen_to_floats(near, vectors)
        self.samples.widen_to_floats(far, vectors)
        for i in range(vectors):
            first = from_bits(near[i])
            near[i] = bits_of(first + (from_bits(far[i]) - first) * shares[i])


@cython.final
cdef class GainTiles(FreeTiles):
    """(base + base offset) * gain - alternate offset, for each of 1 or 3 components.

    With `tables`, which have a row for all components or one for each, the gain is the entry that
    is nearest to the map's value times `scale`. Without them, the map's values are stops.
    """

    cdef FreeTiles base, gain_map
    cdef const float[:, ::1] tables
    cdef float scale
    cdef float base_offsets[3]
    cdef float alternate_offsets[3]
    cdef int table_count, gain_count

    def __cinit__(
        self, FreeTiles base not None, FreeTiles gain_map not None, base_offsets,
        alternate_offsets, tables=None, float scale=1,
    ):
        self.base, self.gain_map, self.scale = base, gain_map, scale
        self.base_offsets, self.alternate_offsets = base_offsets, alternate_offsets
        self.take_shape(base)
        self.check_size(gain_map)
        if tables is not None:
            self.tables = tables
            self.table_count = len(tables)
            if self.table_count not in (1, 3) or not tables.shape[1]:
                raise ValueError("there must be 1 or 3 tables of gains")
        self.gain_count = max(gain_map.components, self.table_count)
        self.components = max(base.components, self.gain_count)

    cdef const Rows* row(self, int y, int left) noexcept nogil:
        cdef const Rows* base = self.base.row(y, left)
        cdef const Rows* values = self.gain_map.row(y, left)
        cdef int vectors = self.vectors_at(left), c, i
        cdef vfloat gains[TILE_VECTORS]
        cdef const vint* own
        cdef vint* out
        cdef float before, after
        for c in range(self.components):
            if c < self.gain_count:
                self.find_gains(values.c[c % self.gain_map.components], c, vectors, gains)
            own = base.c[c % self.base.components]
            out = self.rows.c[c]
            before, after = self.base_offsets[c], self.alternate_offsets[c]
            for i in range(vectors):
                out[i] = bits_of((from_bits(own[i]) + before) * gains[i] - after)
        return self.rows

    cdef void find_gains(
        self, const vint* values, int c, int vectors, vfloat* gains
    ) noexcept nogil:
        cdef int i
        if not self.table_count:
            for i in range(vectors):
                gains[i] = vexp(from_bits(values[i]) * <float>0.69314718056)
            return
        cdef const float* table = &self.tables[c % self.table_count, 0]
        cdef float scale = self.scale, last = self.tables.shape[1] - 1
        cdef vint* entries = <vint*>gains
        for i in range(vectors):
            entries[i] = round_to_int(limited(from_bits(values[i]) * scale, last))
        for i in range(vectors):
            entries[i] = gather_at(table, <int32_t*>&entries[i])
