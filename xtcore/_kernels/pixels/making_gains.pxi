# From two renditions to the gain between them, and how well a map leads from one to the other.


@cython.final
cdef class LuminanceTiles(FreeTiles):
    cdef FreeTiles colour
    cdef float red, green, blue

    def __cinit__(self, FreeTiles colour not None, weights):
        if colour.components != 3:
            raise ValueError("the image is grey already")
        self.colour = colour
        self.red, self.green, self.blue = weights
        self.width, self.height, self.components = colour.width, colour.height, 1

    cdef const Rows* row(self, int y, int left) noexcept nogil:
        cdef const Rows* colour = self.colour.row(y, left)
        cdef Rows* rows = self.rows
        cdef float red = self.red, green = self.green, blue = self.blue
        cdef int vectors = self.vectors_at(left), i
        for i in range(vectors):
            rows.c[0][i] = bits_of(
                from_bits(colour.c[0][i]) * red + from_bits(colour.c[1][i]) * green
                + from_bits(colour.c[2][i]) * blue
            )
        return rows


@cython.final
cdef class StopsTiles(FreeTiles):
    """log2((light + alternate offset) / (base + base offset)). Negative light counts as 0."""

    cdef FreeTiles light, base
    cdef float base_offsets[3]
    cdef float alternate_offsets[3]

    def __cinit__(
        self, FreeTiles light not None, FreeTiles base not None, base_offsets, alternate_offsets
    ):
        self.light, self.base = light, base
        self.base_offsets, self.alternate_offsets = base_offsets, alternate_offsets
        self.take_shape(light)
        self.check_size(base)
        self.components = max(light.components, base.components)

    cdef const Rows* row(self, int y, int left) noexcept nogil:
        cdef const Rows* light = self.light.row(y, left)
        cdef const Rows* base = self.base.row(y, left)
        cdef int vectors = self.vectors_at(left), c, i
        cdef const vint* brighter
        cdef const vint* darker
        for c in range(self.components):
            brighter = light.c[c % self.light.components]
            darker = base.c[c % self.base.components]
            for i in range(vectors):
                self.rows.c[c][i] = stops_between(
                    from_bits(brighter[i]), self.alternate_offsets[c],
                    from_bits(darker[i]), self.base_offsets[c],
                )
        return self.rows


cdef inline vint stops_between(
    vfloat light, float alternate_offset, vfloat base, float base_offset
) noexcept nogil:
    cdef vfloat ratio = (limited(light, 1e30) + alternate_offset) / (
        limited(base, 1e30) + base_offset
    )
    return bits_of(vlog(limited(ratio, 1e36)) * <float>1.44269504089)


@cython.final
cdef class LevelTiles(FreeTiles):
    """Stops as the samples of a map, from 0 to 255."""

    cdef FreeTiles stops
    cdef float lowest, scale, gamma

    def __cinit__(self, FreeTiles stops not None, float lowest, float highest, float gamma):
        self.stops, self.lowest, self.gamma = stops, lowest, gamma
        self.scale = 1 / (highest - lowest)
        self.take_shape(stops)

    cdef const Rows* row(self, int y, int left) noexcept nogil:
        cdef const Rows* stops = self.stops.row(y, left)
        cdef float lowest = self.lowest, scale = self.scale, gamma = self.gamma
        cdef int vectors = self.vectors_at(left), c, i
        cdef vfloat share
        for c in range(self.components):
            for i in range(vectors):
                share = limited((from_bits(stops.c[c][i]) - lowest) * scale, 1)
                if gamma != 1:
                    share = vexp(vlog(share) * gamma)
                self.rows.c[c][i] = bits_of(share * <float>255)
        return self.rows


def compare_light(
    FreeTiles wanted not None, FreeTiles shown not None, float threshold,
    const int32_t[::1] tops not None,
):
    """Sums of luminance over the 8 rows from each of `tops`: (len(tops), 5, columns of a tile).

    They are the wanted light and the shown light, the same two where the wanted light reaches the
    `threshold`, and the absolute error. Each column has its own sum, so that the order of the
    additions does not depend on the width of the vectors.
    """
    wanted.check_size(shown)
    if len(tops) and not 0 <= np.min(tops) <= np.max(tops) < wanted.height:
        raise ValueError("the rows lie outside the image")
    result = np.zeros((len(tops), 5, TILE), np.float32)
    cdef float[:, :, ::1] sums = result
    cdef int strip, tile, y
    with nogil:
        for strip in range(tops.shape[0]):
            for tile in range(ceil_div(wanted.width, TILE)):
                for y in range(tops[strip], min(tops[strip] + 8, wanted.height)):
                    compare_row(
                        <const float*>wanted.row(y, tile * TILE),
                        <const float*>shown.row(y, tile * TILE),
                        min(TILE, wanted.width - tile * TILE), threshold, &sums[strip, 0, 0],
                    )
    return result


cdef void compare_row(
    const float* wanted, const float* shown, int count, float threshold, float* sums
) noexcept nogil:
    cdef float goal, result, counts
    cdef int x
    for x in range(count):
        goal = wanted[x]
        result = shown[x]
        counts = goal >= threshold
        sums[x] += goal
        sums[TILE + x] += result
        sums[2 * TILE + x] += goal * counts
        sums[3 * TILE + x] += result * counts
        sums[4 * TILE + x] += fabsf(result - goal)
