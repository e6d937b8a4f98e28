# From two renditions to the gain between them, and how well a map leads from one to the other.


cdef inline vfloat weighted_at(
    const Rows* rows, int components, int i, const float* weights
) noexcept nogil:
    """The luminance of some pixels."""
    if components == 1:
        return from_bits(rows.c[0][i])
    return (
        from_bits(rows.c[0][i]) * weights[0] + from_bits(rows.c[1][i]) * weights[1]
        + from_bits(rows.c[2][i]) * weights[2]
    )


@cython.final
cdef class StopsTiles(FreeTiles):
    """log2((light + alternate offset) / (base + base offset)). Negative light counts as 0.

    With the `weights` of luminance, there is one gain for all components.
    """

    cdef FreeTiles light, base
    cdef float base_offsets[3]
    cdef float alternate_offsets[3]
    cdef float weights[3]

    def __cinit__(
        self, FreeTiles light not None, FreeTiles base not None, base_offsets, alternate_offsets,
        weights=None,
    ):
        self.light, self.base = light, base
        self.base_offsets, self.alternate_offsets = base_offsets, alternate_offsets
        self.take_shape(light)
        self.check_size(base)
        self.components = max(light.components, base.components) if weights is None else 1
        if weights is not None:
            self.weights = weights

    cdef const Rows* row(self, int y, int left) noexcept nogil:
        cdef const Rows* light = self.light.row(y, left)
        cdef const Rows* base = self.base.row(y, left)
        cdef int vectors = self.vectors_at(left), c, i
        cdef int in_light = self.light.components, in_base = self.base.components
        cdef const vint* brighter
        cdef const vint* darker
        if self.components == 1:
            for i in range(vectors):
                self.rows.c[0][i] = stops_between(
                    weighted_at(light, in_light, i, self.weights), self.alternate_offsets[0],
                    weighted_at(base, in_base, i, self.weights), self.base_offsets[0],
                )
            return self.rows
        for c in range(3):
            brighter = light.c[c % in_light]
            darker = base.c[c % in_base]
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
    FreeTiles wanted not None, FreeTiles shown not None, weights, float threshold,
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
    cdef float own_weights[3]
    own_weights = weights
    result = np.zeros((len(tops), 5, TILE), np.float32)
    cdef float[:, :, ::1] sums = result
    cdef int strip, tile, y
    with nogil:
        for strip in range(tops.shape[0]):
            for tile in range(ceil_div(wanted.width, TILE)):
                for y in range(tops[strip], min(tops[strip] + 8, wanted.height)):
                    compare_row(
                        wanted, shown, y, tile * TILE, own_weights, threshold, &sums[strip, 0, 0]
                    )
    return result


cdef void compare_row(
    FreeTiles wanted, FreeTiles shown, int y, int left, const float* weights, float threshold,
    float* sums,
) noexcept nogil:
    cdef const Rows* first = wanted.row(y, left)
    cdef const Rows* second = shown.row(y, left)
    cdef vfloat luminances[2][TILE_VECTORS]
    cdef float goal, result, counts
    cdef int i, x
    for i in range(wanted.vectors_at(left)):
        luminances[0][i] = weighted_at(first, wanted.components, i, weights)
        luminances[1][i] = weighted_at(second, shown.components, i, weights)
    for x in range(min(TILE, wanted.width - left)):
        goal = (<float*>luminances[0])[x]
        result = (<float*>luminances[1])[x]
        counts = goal >= threshold
        sums[x] += goal
        sums[TILE + x] += result
        sums[2 * TILE + x] += goal * counts
        sums[3 * TILE + x] += result * counts
        sums[4 * TILE + x] += fabsf(result - goal)
