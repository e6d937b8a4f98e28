# Prediction and residual in floating point: profiles A and B.

cpdef enum Shape:
    LINEAR  # gain x + offset
    EXPONENTIAL  # gain exp(a x + b) + offset
    LOGARITHM  # gain ln((a x) ^ power + b) + offset
    POWER  # gain (a x + b) ^ power + offset above the knee, else toe x + offset

cdef struct Curve:  # a CURV box with its stage's scaling folded in; x is clipped to low..high
    int shape
    float gain, offset, a, b, power, knee, toe, low, high

cdef struct Ramp:  # (x - centre) gain + offset, which is precise near its zero
    int32_t centre
    float gain, offset

cdef struct FloatRows:
    vfloat c[3][TILE_VECTORS]


cdef void apply_curve(vfloat* row, int vectors, Curve curve) noexcept nogil:
    """Each logarithm and exponential has a loop of its own, short enough to overlap itself."""
    cdef vfloat powers[TILE_VECTORS]
    cdef int i
    if curve.shape == LINEAR:
        for i in range(vectors):
            row[i] = fclip(row[i], curve.low, curve.high) * curve.gain + curve.offset
        return
    for i in range(vectors):
        row[i] = fclip(row[i], curve.low, curve.high)
    if curve.shape == EXPONENTIAL:
        for i in range(vectors):
            row[i] = vexp(row[i] * curve.a + curve.b) * curve.gain + curve.offset
    elif curve.shape == LOGARITHM:
        raise_to_power(row, powers, vectors, curve.a, 0, curve.power)
        for i in range(vectors):
            row[i] = vlog(powers[i] + curve.b) * curve.gain + curve.offset
    else:
        raise_to_power(row, powers, vectors, curve.a, curve.b, curve.power)
        for i in range(vectors):
            row[i] = curve.offset + fchoose(
                fgreater(row[i], fsplat(curve.knee)), powers[i] * curve.gain, row[i] * curve.toe
            )


cdef inline void raise_to_power(
    const vfloat* row, vfloat* out, int vectors, float a, float b, float power
) noexcept nogil:
    """(a x + b) ^ power; a power of two, as in our own files, takes just a few squarings."""
    cdef int i, _
    if 1 <= power <= 64 and power == 1 << highest_bit(<int>power):
        for i in range(vectors):
            out[i] = row[i] * a + b
        for _ in range(highest_bit(<int>power)):
            for i in range(vectors):
                out[i] *= out[i]
        return
    for i in range(vectors):
        out[i] = vlog(row[i] * a + b) * power
    for i in range(vectors):
        out[i] = vexp(out[i])


cdef inline void apply_ramp(
    const vint* row, vfloat* out, int vectors, Ramp ramp, int32_t last
) noexcept nogil:
    cdef int i
    for i in range(vectors):
        out[i] = to_float(clip(row[i], 0, last) - ramp.centre) * ramp.gain + ramp.offset


cdef void apply_float_matrix(FloatRows* rows, int vectors, const float* matrix) noexcept nogil:
    cdef float m[9]
    cdef vfloat a, b, c
    cdef int i
    memcpy(m, matrix, sizeof(m))
    for i in range(vectors):
        a, b, c = rows.c[0][i], rows.c[1][i], rows.c[2][i]
        rows.c[0][i] = a * m[0] + b * m[1] + c * m[2]
        rows.c[1][i] = a * m[3] + b * m[4] + c * m[5]
        rows.c[2][i] = a * m[6] + b * m[7] + c * m[8]


cdef class FloatMerger(Prediction):
    """What both profiles share. `merging` is a `decoder.float_tables.FloatMerging`."""

    cdef FloatRows* values  # the memory of `rows`
    cdef FloatRows* corrections
    cdef float float_primaries[9]
    cdef float residual_matrix[9]
    cdef bint changes_primaries
    cdef Curve output_curves[3]
    cdef int output_curve_count  # none, if they are folded into the tables
    cdef int32_t last_residual

    def __init__(self, LayerDecoder base, LayerDecoder residual not None, merging):
        super().__init__(base, merging.colour, merging.base_tables)
        self.attach(residual)
        self.values = <FloatRows*>self.rows
        self.corrections = <FloatRows*>self.memory.zeros(sizeof(FloatRows))
        self.residual_matrix = merging.residual_matrix
        self.changes_primaries = merging.primaries is not None
        if self.changes_primaries:
            self.float_primaries = merging.primaries
        self.last_residual = (16 << residual.precision) - 1
        self.output_curve_count = min(len(merging.output_curves), self.components)
        for c in range(self.output_curve_count):
            self.output_curves[c] = merging.output_curves[c]._asdict()

    cdef void compute_row(self, int y) noexcept nogil:
        cdef int c
        Prediction.compute_row(self, y)
        if self.changes_primaries:
            apply_float_matrix(self.values, self.vectors, self.float_primaries)
        self.merge_row(y)
        for c in range(self.output_curve_count):
            apply_curve(self.values.c[c], self.vectors, self.output_curves[c])

    cdef void merge_row(self, int y) noexcept nogil:
        """Merge the residual into `values`; each profile has its own way."""


@cython.final
cdef class RatioMerger(FloatMerger):
    """Profile A: the residual corrects the chroma, then scales the pixel."""

    cdef const int32_t* ratio_table
    cdef const int32_t* correction_tables[3]
    cdef Ramp ramps[3]  # where there is no table
    cdef Curve chroma_scale
    cdef float luma_weights[3]
    cdef float offsets[3]

    def __init__(self, base, residual, merging):
        super().__init__(base, residual, merging)
        self.ratio_table = self.memory.table(merging.ratio_table, self.last_residual + 1)
        for c, correction in zip(range(self.components), merging.corrections):
            if isinstance(correction, tuple):
                self.ramps[c] = correction._asdict()
            else:
                self.correction_tables[c] = self.memory.table(correction, self.last_residual + 1)
        if self.components == 3:
            self.chroma_scale = merging.chroma_scale._asdict()
            self.luma_weights = merging.luma_weights
            # The tables are centred, which keeps dark pixels precise; this makes up for it.
            self.offsets = [32768 * (merging.residual_matrix[3 * c] - 1) for c in range(3)]

    cdef void merge_row(self, int y) noexcept nogil:
        cdef vint ratios[TILE_VECTORS]
        cdef FloatRows* values = self.values
        cdef FloatRows* corrections = self.corrections
        cdef int vectors = self.vectors, c, i
        cdef float offset
        cdef int32_t last = self.last_residual
        cdef const vint* plane
        for c in range(self.components):
            plane = self.residual.row(c, y)
            if self.correction_tables[c] == NULL:
                apply_ramp(plane, corrections.c[c], vectors, self.ramps[c], last)
            else:
                look_up(plane, <vint*>corrections.c[c], vectors, self.correction_tables[c], last)
            if c == 0:
                look_up(plane, ratios, vectors, self.ratio_table, last)
        if self.components == 3:
            self.scale_chroma()
            apply_float_matrix(corrections, vectors, self.residual_matrix)
        for c in range(self.components):
            offset = self.offsets[c]
            for i in range(vectors):
                values.c[c][i] += corrections.c[c][i] + offset
                values.c[c][i] *= from_bits(ratios[i])

    cdef void scale_chroma(self) noexcept nogil:
        cdef vfloat scales[TILE_VECTORS]
        cdef FloatRows* values = self.values
        cdef FloatRows* corrections = self.corrections
        cdef float red = self.luma_weights[0], green = self.luma_weights[1]
        cdef float blue = self.luma_weights[2]
        cdef int vectors = self.vectors, i
        for i in range(vectors):
            scales[i] = values.c[0][i] * red + values.c[1][i] * green + values.c[2][i] * blue
        apply_curve(scales, vectors, self.chroma_scale)
        for i in range(vectors):
            corrections.c[1][i] *= scales[i]
            corrections.c[2][i] *= scales[i]


@cython.final
cdef class QuotientMerger(FloatMerger):
    """Profile B: each component of the base is divided by the residual's, by way of logarithms."""

    cdef Curve base_curves[3]  # CPTS, unless it is already in the tables
    cdef Curve first_curves[3]  # DPTS
    cdef Curve last_curves[3]  # RPTS
    cdef float residual_primaries[9]
    cdef bint changes_residual_primaries

    def __init__(self, base, residual, merging):
        super().__init__(base, residual, merging)
        self.changes_residual_primaries = merging.residual_primaries is not None
        if self.changes_residual_primaries:
            self.residual_primaries = merging.residual_primaries
        for c in range(self.components):
            self.first_curves[c] = merging.first_curves[c]._asdict()
            self.last_curves[c] = merging.last_curves[c]._asdict()
            if self.changes_primaries:
                self.base_curves[c] = merging.base_curves[c]._asdict()

    cdef void merge_row(self, int y) noexcept nogil:
        cdef FloatRows* values = self.values
        cdef FloatRows* divisors = self.corrections
        cdef int vectors = self.vectors, c, i
        cdef int32_t last = self.last_residual
        cdef Ramp ramp = Ramp(0, <float>65536 / <float>(last + 1), 0)
        for c in range(self.components):
            ramp.centre = (last + 1) // 2 if c else 0
            apply_ramp(self.residual.row(c, y), divisors.c[c], vectors, ramp, last)
        if self.components == 3:
            apply_float_matrix(divisors, vectors, self.residual_matrix)
        for c in range(self.components):
            apply_curve(divisors.c[c], vectors, self.first_curves[c])
        if self.changes_residual_primaries:
            apply_float_matrix(divisors, vectors, self.residual_primaries)
        for c in range(self.components):
            apply_curve(divisors.c[c], vectors, self.last_curves[c])
            if self.changes_primaries:
                apply_curve(values.c[c], vectors, self.base_curves[c])
            if self.output_curve_count:
                for i in range(vectors):
                    values.c[c][i] += divisors.c[c][i]
            else:  # the logarithms and the exponential have been cancelled
                for i in range(vectors):
                    values.c[c][i] /= vfmax(divisors.c[c][i], fsplat(1e-37))
