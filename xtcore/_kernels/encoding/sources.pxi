# What a layer is to hold: the base, and the residuals of the integer process.

cdef enum:
    # Tables of weights and tolerances have an entry for every 16 codes, from -32768 to 65535.
    COARSE_SHIFT = 4
    COARSE_OFFSET = 32768 >> COARSE_SHIFT
    COARSE_ENTRIES = COARSE_OFFSET + (65536 >> COARSE_SHIFT)

COARSE_CODES = np.arange(-32768, 65536, 1 << COARSE_SHIFT)


cdef inline vint coarse(const int32_t* table, vint code) noexcept nogil:
    return gather(table + COARSE_OFFSET, code >> COARSE_SHIFT)


cdef void rgb_to_ycbcr(vfloat** planes, int vectors) noexcept nogil:
    cdef vfloat* red = planes[0]
    cdef vfloat* green = planes[1]
    cdef vfloat* blue = planes[2]
    cdef vfloat luma
    cdef int i
    for i in range(vectors):
        luma = luma_of(red[i], green[i], blue[i])
        green[i] = (blue[i] - luma) * <float>(1 / 1.772)
        blue[i] = (red[i] - luma) * <float>(1 / 1.402)
        red[i] = luma


cdef inline vfloat luma_of(vfloat red, vfloat green, vfloat blue) noexcept nogil:
    return red * <float>0.299 + green * <float>0.587 + blue * <float>0.114


cdef class TileSource:
    """Fills planes, centred on zero, tile by tile down the image.

    It also sums, down each column of a tile, the weights of the samples: how many bits it is
    worth to remove a squared error of 1.
    """

    cdef Memory memory
    cdef Samples samples
    cdef Prediction prediction
    cdef Rows* targets
    cdef FloatRows* weights
    cdef const int32_t* weight_tables[3]  # `weights` has one for all components, or one for each
    cdef Masking masking  # set by the encoder
    cdef int components, left, count, vectors
    cdef bint out_of_range  # some sample could not be represented

    def __init__(self, Samples samples not None, Prediction prediction, weights):
        self.memory = Memory()
        self.samples, self.prediction = samples, prediction
        self.components = samples.components
        self.targets = <Rows*>self.memory.zeros(sizeof(Rows))
        self.weights = <FloatRows*>self.memory.zeros(sizeof(FloatRows))
        tables = [None] if weights is None else np.atleast_2d(weights)
        for c in range(3):
            self.weight_tables[c] = self.memory.table(tables[c % len(tables)], COARSE_ENTRIES)
        if prediction is not None and (samples.width, samples.height, samples.components) != (
            prediction.base.width, prediction.base.height, prediction.components
        ):
            raise ValueError("the base and the image differ in size")

    cdef Status load_tile(self, int top, int left) noexcept nogil:
        self.left, self.count = left, min(TILE, self.samples.width - left)
        self.vectors = vectors_for(self.count)
        memset(self.weights, 0, sizeof(FloatRows))
        return OK if self.prediction is None else self.prediction.load_tile(top, left)

    cdef void fill_row(self, int y, vfloat** planes) noexcept nogil:
        """Write row `y` of the tile, up to the end of its last block."""

    cdef void add_weights(self, float rows) noexcept nogil:
        """Those of the codes in `targets`, which stand for so many rows."""
        cdef const int32_t* table = self.weight_tables[0]
        cdef const Rows* targets = self.targets
        cdef FloatRows* weights = self.weights
        cdef int vectors = self.vectors, c, i
        cdef Masking masking = self.masking
        cdef vint brightest
        if table != NULL and masking.dim_power and self.components == 3:
            for i in range(vectors):
                brightest = vmax(vmax(targets.c[0][i], targets.c[1][i]), targets.c[2][i])
                for c in range(3):
                    weights.c[c][i] += (
                        from_bits(coarse(self.weight_tables[c], targets.c[c][i]))
                        * dimmed(&masking, targets.c[c][i], brightest) * rows
                    )
            return
        for c in range(self.components if table != NULL else 0):
            table = self.weight_tables[c]
            for i in range(vectors):
                weights.c[c][i] += from_bits(coarse(table, targets.c[c][i])) * rows


@cython.final
cdef class BaseSource(TileSource):
    """The base: each code from 0 on becomes its entry of `tones`, and RGB becomes YCbCr.

    `tones` has one row for all components, or one for each.
    """

    cdef const int32_t* tones[3]
    cdef const int32_t* by_bits[3]  # the same for 16 bits as they are stored, in a large image
    cdef int32_t last
    cdef int rows_per_weight

    def __init__(self, samples, tones, weights, int rows_per_weight=4):
        """The weights of a base vary little, so one row in 4 or in 8 will do."""
        super().__init__(samples, None, weights)
        self.rows_per_weight = 8 if rows_per_weight > 4 else 4
        self.last = tones.shape[1] - 1
        for c in range(3):
            self.tones[c] = self.memory.table(tones[c % len(tones)], self.last + 1)
        if self.samples.is_packed() and self.samples.width * <int64_t>self.samples.height > 1 << 19:
            tables = tones.take(self.samples.code_of_each(), axis=1, mode="clip")
            for c in range(3):
                self.by_bits[c] = self.memory.table(tables[c % len(tables)], 65536)

    cdef void fill_row(self, int y, vfloat** planes) noexcept nogil:
        cdef bint is_direct = self.by_bits[0] != NULL and self.count % 8 == 0
        cdef int c, rows = self.rows_per_weight
        if y & (rows - 1) == 0 or not is_direct:
            self.samples.load_codes(y, self.left, self.targets)
        if y & (rows - 1) == 0:
            self.add_weights(min(rows, self.samples.height - y))
        if is_direct:
            self.samples.load_looked_up(y, self.left, self.count, self.by_bits, <int32_t**>planes)
        for c in range(0 if is_direct else self.components):
            look_up(self.targets.c[c], <vint*>planes[c], self.vectors, self.tones[c], self.last)
        if self.components == 3:
            rgb_to_ycbcr(planes, self.vectors)


@cython.final
cdef class DifferenceSource(TileSource):
    """The lossy residual: `gain` times the difference from the prediction, up to `reach`.

    An entry of `tolerances` holds in its halves how far below and above a code the result may
    lie unseen. Near black that is thousands of codes, which are then not coded at all.
    """

    cdef const int32_t* tolerances
    cdef float gain
    cdef int32_t reach

    def __init__(self, samples, prediction not None, weights, tolerances not None, gain, reach):
        super().__init__(samples, prediction, weights)
        self.tolerances = self.memory.table(tolerances, COARSE_ENTRIES)
        self.gain, self.reach = gain, reach

    cdef void fill_row(self, int y, vfloat** planes) noexcept nogil:
        cdef const int32_t* tolerances = self.tolerances
        cdef const Rows* predicted = self.prediction.rows
        cdef Rows* targets = self.targets
        cdef int vectors = self.vectors, c, i
        cdef float gain = self.gain
        cdef vint largest = splat(0), tolerance, target
        self.samples.load_codes(y, self.left, targets)
        self.prediction.compute_row(y)
        for c in range(self.components):
            for i in range(vectors):
                tolerance = coarse(tolerances, targets.c[c][i])
                target = vmax(predicted.c[c][i], targets.c[c][i] - (tolerance & 0xFFFF))
                target = vmin(target, targets.c[c][i] + ((tolerance >> 16) & 0xFFFF))
                targets.c[c][i] = target
                largest = vmax(largest, vabs(target - predicted.c[c][i]))
                planes[c][i] = to_float(target - predicted.c[c][i]) * gain
        self.out_of_range |= sign_bits(greater(largest, splat(self.reach))) != 0
        self.add_weights(1)
        if self.components == 3:
            rgb_to_ycbcr(planes, vectors)


cdef inline vint wrap(vint x, int32_t half) noexcept nogil:
    """x modulo 2 half, from -half up."""
    return ((x + half) & (2 * half - 1)) - half


@cython.final
cdef class ExactSource(TileSource):
    """The residual of Part 8: the difference modulo 2 ^ depth.

    If `luma_factor` is not 0 it goes through the reversible colour transform. That makes the first
    component even, so bypass coding takes half of it: factor 1 instead of 2.
    """

    cdef int32_t half, luma_factor

    def __init__(self, samples, prediction not None, int depth, int luma_factor):
        super().__init__(samples, prediction, None)
        self.half = 1 << (depth - 1)
        self.luma_factor = luma_factor if self.components == 3 else 0

    cdef void fill_row(self, int y, vfloat** planes) noexcept nogil:
        cdef const Rows* predicted = self.prediction.rows
        cdef Rows* targets = self.targets
        cdef int32_t half = self.half, luma_factor = self.luma_factor
        cdef int vectors = self.vectors, c, i
        cdef vint red, green, blue
        self.samples.load_codes(y, self.left, targets)
        self.prediction.compute_row(y)
        if luma_factor == 0:
            for c in range(self.components):
                for i in range(vectors):
                    planes[c][i] = to_float(wrap(targets.c[c][i] - predicted.c[c][i], half))
            return
        for i in range(vectors):
            green = targets.c[1][i] - predicted.c[1][i]
            blue = wrap(targets.c[2][i] - predicted.c[2][i] - green, half)
            red = wrap(targets.c[0][i] - predicted.c[0][i] - green, half)
            planes[0][i] = to_float(wrap(green + ((blue + red) >> 2), half) * luma_factor)
            planes[1][i] = to_float(blue)
            planes[2][i] = to_float(red)


@cython.final
cdef class BoundedSource(TileSource):
    """The near-lossless residual, in units of `step`. The decoder does not clip, so each result
    must land within `max_error` of its sample and inside `low`..`high` by itself.
    """

    cdef int32_t half, step, max_error, low, high

    def __init__(self, samples, prediction not None, int depth, step, max_error, low, high):
        super().__init__(samples, prediction, None)
        self.half, self.step, self.max_error = 1 << (depth - 1), step, max_error
        self.low, self.high = low, high

    cdef void fill_row(self, int y, vfloat** planes) noexcept nogil:
        cdef const Rows* predicted = self.prediction.rows
        cdef Rows* targets = self.targets
        cdef int32_t half = self.half, step = self.step
        cdef int vectors = self.vectors, c, i
        cdef vint difference, least, most, error, steps, failed = splat(0)
        self.samples.load_codes(y, self.left, targets)
        self.prediction.compute_row(y)
        for c in range(self.components):
            for i in range(vectors):
                difference = wrap(targets.c[c][i] - predicted.c[c][i], half)
                least = vmax(vmax(self.low - targets.c[c][i], -half - difference),
                             splat(-self.max_error))
                most = vmin(vmin(self.high - targets.c[c][i], half - 1 - difference),
                            splat(self.max_error))
                steps = round_to_int(to_float(difference) / fsplat(step))
                error = steps * step - difference
                steps += greater(error, most) - greater(least, error)
                error = steps * step - difference
                failed |= greater(error, most) | greater(least, error)
                planes[c][i] = to_float(steps)
        self.out_of_range |= sign_bits(failed) != 0
