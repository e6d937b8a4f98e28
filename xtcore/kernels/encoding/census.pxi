# One pass over an image, for all that the tone curve and the encoder's plan need to know.

cdef enum:
    CENSUS_SHIFT = 15  # luminances are counted by the top bits of their float: 256 bins a stop
    CENSUS_BINS = 1 << (31 - CENSUS_SHIFT)

LUMINANCE_BIN_SHIFT = CENSUS_SHIFT


@cython.final
cdef class CensusTaker:
    """Counts the rows that it is shown. Samples that are not finite count as 0."""

    cdef Samples samples
    cdef uint32_t[::1] bins
    cdef readonly object histogram  # of luminance, with negative samples as 0
    cdef vint lowest, highest  # in each lane, as `in_order` has them
    cdef readonly int64_t nans, infinities, beyond_half

    def __cinit__(self, Samples samples not None):
        self.samples = samples
        self.bins = self.histogram = np.zeros(CENSUS_BINS, np.uint32)
        self.highest = in_order(bits_of(fsplat(-np.inf)))
        self.lowest = in_order(bits_of(fsplat(np.inf)))

    def add_rows(self, int top, int bottom):
        cdef Rows rows
        cdef int y, tile, count
        with nogil:
            for y in range(max(top, 0), min(bottom, self.samples.height)):
                for tile in range(ceil_div(self.samples.width, TILE)):
                    count = self.samples.load_floats(y, tile * TILE, &rows)
                    self.find_extremes(&rows, count)
                    self.count_luminance(<FloatRows*>&rows, count)

    cdef void find_extremes(self, Rows* rows, int count) noexcept nogil:
        cdef vint smallest = self.lowest, largest = self.highest, magnitude
        cdef int vectors = vectors_for(count), c, i
        for c in range(self.samples.components):
            magnitude = splat(0)
            for i in range(vectors):
                magnitude = vmax(magnitude, rows.c[c][i] & 0x7FFFFFFF)
            if rarely(sign_bits(fgreater_bits(magnitude, 65504))):
                self.count_unusual(<float*>rows.c[c], count)
            for i in range(vectors):
                smallest = vmin(smallest, in_order(rows.c[c][i]))
                largest = vmax(largest, in_order(rows.c[c][i]))
        self.lowest, self.highest = smallest, largest

    @property
    def smallest(self):
        cdef vint values = in_order(self.lowest)
        return min([(<float*>&values)[i] for i in range(LANES)])

    @property
    def largest(self):
        cdef vint values = in_order(self.highest)
        return max([(<float*>&values)[i] for i in range(LANES)])

    cdef void count_unusual(self, float* row, int count) noexcept nogil:
        cdef int x
        for x in range(vectors_for(count) * LANES):
            if x < count:
                self.nans += row[x] != row[x]
                self.infinities += isinf(row[x]) != 0
                self.beyond_half += isfinite(row[x]) and not -65520 < row[x] < 65520
            if not isfinite(row[x]):
                row[x] = 0

    cdef void count_luminance(self, const FloatRows* rows, int count) noexcept nogil:
        cdef vint indices[TILE_VECTORS]
        cdef vfloat zero = fsplat(0), luminance
        cdef uint32_t* bins = &self.bins[0]
        cdef bint is_colour = self.samples.components == 3
        cdef int i
        for i in range(vectors_for(count)):
            luminance = vfmax(rows.c[0][i], zero)
            if is_colour:
                luminance = (
                    luminance * <float>0.2126
                    + vfmax(rows.c[1][i], zero) * <float>0.7152
                    + vfmax(rows.c[2][i], zero) * <float>0.0722
                )
            indices[i] = vmin(bits_of(luminance), splat(0x7F7FFFFF)) >> CENSUS_SHIFT
        for i in range(count):
            bins[(<int32_t*>indices)[i]] += 1


cdef inline vint in_order(vint bits) noexcept nogil:
    """The bits of floats as integers that order like them, which compare faster; and back."""
    return bits ^ ((bits >> 31) & 0x7FFFFFFF)


cdef inline vint fgreater_bits(vint magnitude, float limit) noexcept nogil:
    """Like `fgreater` for floats without a sign, but true for NaN too."""
    return greater(magnitude, bits_of(fsplat(limit)))
