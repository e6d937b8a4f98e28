# Between samples and linear light: transfer functions as tables, and a matrix between primaries.

cpdef enum:
    # A curve has a knot at each float from 0 to 1 whose bits end in so many zeros: 512 to a stop.
    KNOT_SHIFT = 14
    KNOTS = 65026  # up to the float 1, and one beyond it to interpolate towards


@cython.final
cdef class LightSource:
    """Samples as light. Integers go through `tables`, which have a row for all or for each."""

    cdef Samples samples
    cdef const float[:, ::1] tables
    cdef bint has_tables, is_limited

    def __cinit__(self, Samples samples not None, tables=None, bint is_limited=False):
        """With `is_limited`, NaN becomes 0 and floats are clipped as `samples` says."""
        self.samples, self.has_tables, self.is_limited = samples, tables is not None, is_limited
        if self.has_tables:
            self.tables = tables
            if samples.is_float or not len(tables) or tables.shape[1] < 256 ** samples.itemsize:
                raise ValueError("the tables need an entry for every value of the type")

    cdef int load(self, int y, int left, Rows* rows) noexcept nogil:
        cdef int count, c, i
        cdef const float* table
        if not self.has_tables:
            if self.is_limited:
                return self.samples.load_values(y, left, rows)
            return self.samples.load_floats(y, left, rows)
        count = self.samples.load(y, left, rows)
        for c in range(self.samples.components):
            table = &self.tables[min(c, self.tables.shape[0] - 1), 0]
            for i in range(vectors_for(count)):
                rows.c[c][i] = gather_at(table, <int32_t*>&rows.c[c][i])
        return count

    def light(self, float power=0, matrix=None, float ceiling=0, bint as_halves=False):
        """All of it, times its luminance to the `power`, and then through the `matrix`.

        With a `ceiling`, it is clipped to the range from 0 to that.
        """
        cdef int width = self.samples.width, components = self.samples.components
        cdef int y, tile, count, c, i
        cdef bint is_mixed = matrix is not None and components == 3
        cdef float weights[9]
        cdef Rows rows
        for i in range(9 if is_mixed else 0):
            weights[i] = matrix[i // 3][i % 3]
        result = np.empty((self.samples.height, width, components), "f2" if as_halves else "f4")
        cdef uint8_t* out = address_of(result)
        with nogil:
            for y in range(self.samples.height):
                for tile in range(ceil_div(width, TILE)):
                    count = self.load(y, tile * TILE, &rows)
                    if power:
                        scale_by_luminance(&rows, components, vectors_for(count), power)
                    if is_mixed:
                        mix_channels(&rows, vectors_for(count), weights)
                    for c in range(components):
                        for i in range(vectors_for(count) if ceiling else 0):
                            rows.c[c][i] = bits_of(limited(from_bits(rows.c[c][i]), ceiling))
                        for i in range(vectors_for(count) if as_halves else 0):
                            rows.c[c][i] = float_to_half(from_bits(rows.c[c][i]))
                    out = append_pixels(&rows, out, count, components, 2 if as_halves else 4)
        return result

    def codes(self, const float[:, ::1] curves, float scale, float power=0, bint as_bytes=False):
        """The light times `scale`, clipped to 0..1 and times its luminance to the `power`, through
        `curves`. These have a row of KNOTS values for all components, or one for each.
        """
        cdef int width = self.samples.width, components = self.samples.components
        cdef int y, tile, count, c, i
        cdef const float* curve
        cdef Rows rows
        if curves.shape[0] < 1 or curves.shape[1] != KNOTS:
            raise ValueError("a curve has the wrong number of knots")
        result = np.empty((self.samples.height, width, components), "u1" if as_bytes else "u2")
        cdef uint8_t* out = address_of(result)
        with nogil:
            for y in range(self.samples.height):
                for tile in range(ceil_div(width, TILE)):
                    count = self.load(y, tile * TILE, &rows)
                    for c in range(components):
                        for i in range(vectors_for(count)):
                            rows.c[c][i] = bits_of(limited(from_bits(rows.c[c][i]) * scale, 1))
                    if power:
                        scale_by_luminance(&rows, components, vectors_for(count), power)
                    for c in range(components):
                        curve = &curves[min(c, curves.shape[0] - 1), 0]
                        for i in range(vectors_for(count)):
                            rows.c[c][i] = through_curve(from_bits(rows.c[c][i]), curve)
                    out = append_pixels(&rows, out, count, components, 1 if as_bytes else 2)
        return result


cdef uint8_t* address_of(array) except NULL:
    return <uint8_t*><uintptr_t>array.__array_interface__["data"][0]


cdef inline uint8_t* append_pixels(
    const Rows* rows, uint8_t* out, int count, int components, int itemsize
) noexcept nogil:
    if itemsize == 1:
        store_samples(<const int32_t*>rows, out, count, components, components)
    elif itemsize == 2:
        store_samples(<const int32_t*>rows, <uint16_t*>out, count, components, components)
    else:
        store_samples(<const int32_t*>rows, <uint32_t*>out, count, components, components)
    return out + count * components * itemsize


cdef inline vfloat limited(vfloat light, float ceiling) noexcept nogil:
    """From 0 to `ceiling`. NaN and -0 become 0, since `vfmax` then gives its second operand."""
    return vfmin(vfmax(light, fsplat(0)), fsplat(ceiling))


cdef inline vint through_curve(vfloat share, const float* curve) noexcept nogil:
    """Rounded. `limited` keeps the index under KNOTS - 1, whatever the share is."""
    cdef vint bits = bits_of(limited(share, 1))
    cdef vfloat low = from_bits(gather(curve, bits >> KNOT_SHIFT))
    cdef vfloat high = from_bits(gather(curve + 1, bits >> KNOT_SHIFT))
    cdef vfloat part = to_float(bits & ((1 << KNOT_SHIFT) - 1)) * <float>(1.0 / (1 << KNOT_SHIFT))
    return truncate_to_int(low + (high - low) * part + <float>0.5)


cdef inline void mix_channels(Rows* rows, int vectors, const float* m) noexcept nogil:
    cdef vfloat red, green, blue
    cdef int i, c
    for i in range(vectors):
        red = from_bits(rows.c[0][i])
        green = from_bits(rows.c[1][i])
        blue = from_bits(rows.c[2][i])
        for c in range(3):
            rows.c[c][i] = bits_of(red * m[3 * c] + green * m[3 * c + 1] + blue * m[3 * c + 2])


cdef void scale_by_luminance(Rows* rows, int components, int vectors, float power) noexcept nogil:
    """The system gamma of HLG, whose luminance is that of Rec. 2020."""
    cdef vfloat luminance, factor
    cdef int i, c
    for i in range(vectors):
        luminance = from_bits(rows.c[0][i])
        if components == 3:
            luminance = luminance * <float>0.2627 + from_bits(rows.c[1][i]) * <float>0.678
            luminance = luminance + from_bits(rows.c[2][i]) * <float>0.0593
        factor = vexp(vlog(vfmax(luminance, fsplat(1e-12))) * power)
        for c in range(components):
            rows.c[c][i] = bits_of(from_bits(rows.c[c][i]) * factor)
