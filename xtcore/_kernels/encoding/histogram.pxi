# One pass over an image, for all that the tone curve and the encoder's plan need to know.

cdef enum:
    HISTOGRAM_SHIFT = 15  # a luminance's bin is the top bits of its float: 256 bins a stop
    HISTOGRAM_BINS = 1 << (31 - HISTOGRAM_SHIFT)

LUMINANCE_BIN_SHIFT = HISTOGRAM_SHIFT


@cython.final
cdef class HistogramBuilder:
    """Counts the rows that it is shown. Samples that are not finite count as 0."""

    cdef Samples samples
    cdef uint32_t[::1] bins
    cdef readonly object histogram  # of luminance, with negative samples as 0
    cdef vint lowest, highest  # in each lane, as `in_order` has them
    cdef readonly int64_t nans, infinities, beyond_half
    # Every code is `lattice_origin` plus a multiple of the step, which is 0 while all are equal.
    cdef readonly int32_t lattice_origin, lattice_step

    def __cinit__(self, Samples samples not None):
        self.samples = samples
        self.bins = self.histogram = np.zeros(HISTOGRAM_BINS, np.uint32)
        self.highest = in_order(bits_of(fsplat(-np.inf)))
        self.lowest = in_order(bits_of(fsplat(np.inf)))
        cdef Rows rows
        if samples.width and samples.height:
            samples.load_codes(0, 0, &rows)
            self.lattice_origin = (<int32_t*>&rows)[0]

    def add_rows(self, int top, int bottom):
        cdef Rows rows
        cdef int y, tile, count
        cdef bint is_half_colour = self.samples.is_float and self.samples.is_packed()
        with nogil:
            for y in range(max(top, 0), min(bottom, self.samples.height)):
                for tile in range(ceil_div(self.samples.width, TILE)):
                    if self.lattice_step != 1:  # which most images reach in their first row
                        self.narrow_lattice(y, tile * TILE, &rows)
                    if is_half_colour and self.add_plain_halves(y, tile * TILE, &rows):
                        continue
                    count = self.samples.load_floats(y, tile * TILE, &rows)
                    self.find_extremes(&rows, count)
                    self.count_luminance(<FloatRows*>&rows, count)

    cdef void narrow_lattice(self, int y, int left, Rows* rows) noexcept nogil:
        """Codes differ by under 2 ^ 17, so floats divide them closely enough."""
        cdef int count = self.samples.load_codes(y, left, rows), c, i
        cdef int32_t step = self.lattice_step, origin = self.lattice_origin, rest
        cdef float inverse = <float>1 / step if step else 0
        cdef vint distance, misses = splat(0)
        for c in range(self.samples.components):
            for i in range(vectors_for(count)):
                distance = rows.c[c][i] - origin
                misses |= vabs(round_to_int(to_float(distance) * inverse) * step - distance)
        for c in range(self.samples.components if sign_bits(-misses) else 0):
            for i in range(count):
                rest = (<int32_t*>rows.c[c])[i] - origin
                step = common_divisor(step, max(rest, -rest))
        self.lattice_step = step

    cdef bint add_plain_halves(self, int y, int left, Rows* rows) noexcept nogil:
        """In one pass, if no sample is negative or not finite: then the bits order like values."""
        cdef int count = self.samples.load(y, left, rows), i
        cdef vint indices[TILE_VECTORS]
        cdef vint smallest = splat(65535), largest = splat(0), red, green, blue
        for i in range(vectors_for(count)):
            red, green, blue = rows.c[0][i], rows.c[1][i], rows.c[2][i]
            smallest = vmin(smallest, vmin(red, vmin(green, blue)))
            largest = vmax(largest, vmax(red, vmax(green, blue)))
            indices[i] = bits_of(
                luminance_of(plain_to_float(red), plain_to_float(green), plain_to_float(blue))
            ) >> HISTOGRAM_SHIFT
        if sign_bits(LARGEST_HALF - largest):
            return False
        self.lowest = vmin(self.lowest, bits_of(half_to_float(smallest)))
        self.highest = vmax(self.highest, bits_of(half_to_float(largest)))
        count_bins(&self.bins[0], <int32_t*>indices, count)
        return True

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
        cdef bint is_colour = self.samples.components == 3
        cdef int i
        for i in range(vectors_for(count)):
            luminance = vfmax(rows.c[0][i], zero)
            if is_colour:
                luminance = luminance_of(
                    luminance, vfmax(rows.c[1][i], zero), vfmax(rows.c[2][i], zero)
                )
            indices[i] = vmin(bits_of(luminance), splat(0x7F7FFFFF)) >> HISTOGRAM_SHIFT
        count_bins(&self.bins[0], <int32_t*>indices, count)


cdef inline int32_t common_divisor(int32_t first, int32_t second) noexcept nogil:
    cdef int32_t rest
    while second:
        rest = first % second
        first = second
        second = rest
    return first


cdef inline vfloat luminance_of(vfloat red, vfloat green, vfloat blue) noexcept nogil:
    return red * <float>0.2126 + green * <float>0.7152 + blue * <float>0.0722


cdef inline vfloat plain_to_float(vint half) noexcept nogil:
    """Of a half that is finite and not negative."""
    return widen_halves(half) if CONVERTS_HALVES else half_to_float(half)


cdef void count_bins(uint32_t* bins, const int32_t* indices, Py_ssize_t count) noexcept nogil:
    """The four quarters take turns: neighbours often share a bin, and would wait for each other."""
    cdef Py_ssize_t quarter = count // 4, i, j
    for i in range(quarter):
        for j in range(4):
            bins[indices[i + j * quarter]] += 1
    for i in range(4 * quarter, count):
        bins[indices[i]] += 1


cdef inline vint in_order(vint bits) noexcept nogil:
    """The bits of floats as integers that order like them, which compare faster; and back."""
    return bits ^ ((bits >> 31) & 0x7FFFFFFF)


cdef inline vint fgreater_bits(vint magnitude, float limit) noexcept nogil:
    """Like `fgreater` for floats without a sign, but true for NaN too."""
    return greater(magnitude, bits_of(fsplat(limit)))
