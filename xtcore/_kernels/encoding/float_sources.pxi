# The residuals of profiles A and B, on the scale where the base's white is 1.


cdef class FloatSource(TileSource):
    """`model` is an `coding.float_profiles.FloatModel`. Its tables go by the code of a value.

    Weights are those of errors in the logarithm, and tolerances are in the image's own scale.
    """

    cdef const int32_t* tolerances
    cdef FloatRows* values  # the memory of `targets`
    cdef FloatRows* bases  # the memory of the prediction
    cdef FloatRows* row_weights
    cdef float usual_ratio, darkest, centre

    def __init__(self, samples, prediction not None, model):
        super().__init__(samples, prediction, model.weights)
        self.tolerances = self.memory.table(model.tolerances, COARSE_ENTRIES)
        self.values, self.bases = <FloatRows*>self.targets, <FloatRows*>self.prediction.rows
        self.row_weights = <FloatRows*>self.memory.zeros(sizeof(FloatRows))
        self.usual_ratio, self.darkest = model.usual_ratio, model.darkest
        self.centre = 1 << (model.precision - 1)

    cdef void load_row(self, int y) noexcept nogil:
        """Move each value toward what a flat residual would give, as far as nobody can see."""
        cdef FloatRows* values = self.values
        cdef int vectors = self.vectors, c, i
        cdef vfloat tolerance, change
        cdef vint brightest
        self.samples.load_values(y, self.left, self.targets)
        self.prediction.compute_row(y)
        for c in range(self.components):
            for i in range(vectors):
                tolerance = from_bits(coarse(self.tolerances, rough_code(values.c[c][i])))
                change = self.bases.c[c][i] * self.usual_ratio - values.c[c][i]
                values.c[c][i] += vfmax(vfmin(change, tolerance), -tolerance)
                values.c[c][i] = vfmax(values.c[c][i], fsplat(self.darkest))
                self.row_weights.c[c][i] = from_bits(
                    coarse(self.weight_tables[c], rough_code(values.c[c][i]))
                )
        for i in range(vectors if self.masking.dim_power and self.components == 3 else 0):
            brightest = rough_code(vfmax(vfmax(values.c[0][i], values.c[1][i]), values.c[2][i]))
            for c in range(3):
                self.row_weights.c[c][i] *= dimmed(
                    &self.masking, rough_code(values.c[c][i]), brightest
                )


cdef inline vint rough_code(vfloat value) noexcept nogil:
    """The code of a half, truncated, and continued in both directions."""
    return clip((bits_of(value) >> 13) - (112 << 10), -32768, 65535)


@cython.final
cdef class RatioSource(FloatSource):
    """Profile A: the logarithm of the luminance ratio, and what the chroma then still lacks."""

    cdef float lowest, highest, log_gain, chroma_gain, chroma_floor

    def __init__(self, samples, prediction, model, lowest, highest, chroma_range, chroma_floor):
        super().__init__(samples, prediction, model)
        self.lowest, self.highest, self.chroma_floor = lowest, highest, chroma_floor
        self.log_gain = (2 * self.centre - 1) / (highest - lowest)
        self.chroma_gain = self.centre / chroma_range

    cdef void fill_row(self, int y, vfloat** planes) noexcept nogil:
        cdef const FloatRows* values = self.values
        cdef const FloatRows* bases = self.bases
        cdef int vectors = self.vectors, green = self.components // 2, i
        cdef float unit = 1 / (self.log_gain * self.log_gain)
        self.load_row(y)
        for i in range(vectors):
            planes[0][i] = fclip(
                vlog(
                    luma_of(values.c[0][i], values.c[green][i], values.c[2 * green][i])
                    / vfmax(luma_of(bases.c[0][i], bases.c[green][i], bases.c[2 * green][i]),
                            fsplat(1e-6))
                ),
                self.lowest, self.highest,
            )
        if self.components == 3:
            self.correct_chroma(planes)
        for i in range(vectors):
            planes[0][i] = (planes[0][i] - self.lowest) * self.log_gain - self.centre
            self.weights.c[0][i] += self.row_weights.c[0][i] * unit

    cdef void correct_chroma(self, vfloat** planes) noexcept nogil:
        """Also leaves the sum of the three weights in the first."""
        cdef const FloatRows* values = self.values
        cdef const FloatRows* bases = self.bases
        cdef FloatRows* weights = self.row_weights
        cdef float limit = self.centre - 1
        cdef vfloat lacks[3]
        cdef vfloat linear[3]  # the weights of a unit of chroma in red, green and blue
        cdef vfloat inverse_ratio, unit, luma
        cdef int i, c
        for i in range(self.vectors):
            inverse_ratio = vexp(-planes[0][i])
            luma = vfmax(luma_of(bases.c[0][i], bases.c[1][i], bases.c[2][i]), fsplat(0))
            unit = (luma + self.chroma_floor) / fsplat(self.chroma_gain)
            for c in range(3):
                lacks[c] = values.c[c][i] * inverse_ratio
                linear[c] = unit / vfmax(lacks[c], luma * <float>0.02 + <float>1e-9)
                linear[c] *= linear[c] * weights.c[c][i]
                lacks[c] -= bases.c[c][i]
            luma = luma_of(lacks[0], lacks[1], lacks[2])
            planes[1][i] = fclip((lacks[2] - luma) / (unit * <float>1.772), -limit, limit)
            planes[2][i] = fclip((lacks[0] - luma) / (unit * <float>1.402), -limit, limit)
            # The factors are the squares of those from YCbCr to RGB.
            self.weights.c[1][i] += linear[1] * <float>0.12 + linear[2] * <float>3.14
            self.weights.c[2][i] += linear[1] * <float>0.51 + linear[0] * <float>1.97
            weights.c[0][i] += weights.c[1][i] + weights.c[2][i]


@cython.final
cdef class QuotientSource(FloatSource):
    """Profile B: for each component, a root of `gain` times base over image, in YCbCr."""

    cdef float gain, root

    def __init__(self, samples, prediction, model, gain, root):
        super().__init__(samples, prediction, model)
        self.gain, self.root = gain, root

    cdef void fill_row(self, int y, vfloat** planes) noexcept nogil:
        cdef int vectors = self.vectors, c, i
        cdef float full = 2 * self.centre * <float>(65535.0 / 65536.0)
        cdef vfloat slope
        cdef vfloat* plane
        self.load_row(y)
        for c in range(self.components):
            plane = planes[c]
            for i in range(vectors):
                plane[i] = self.bases.c[c][i] * self.gain / self.values.c[c][i]
            raise_to_power(plane, plane, vectors, 1, 0, 1 / self.root)
            for i in range(vectors):
                plane[i] = fclip(plane[i], 0.01, 1) * full
                slope = fsplat(self.root) / plane[i]
                self.weights.c[c][i] += self.row_weights.c[c][i] * slope * slope
                plane[i] -= self.centre
        if self.components == 3:
            rgb_to_ycbcr(planes, vectors)
