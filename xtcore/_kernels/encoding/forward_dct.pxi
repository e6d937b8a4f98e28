# The forward transforms. Each reads a block from a plane, and gives its values in zigzag order.

cdef float DCT_SCALES[64]  # what the butterfly leaves out, by zigzag position


cdef void fill_dct_scales() noexcept:
    cdef double factors[8]
    cdef int k
    for k in range(8):
        factors[k] = sqrt(2) * cos(k * M_PI / 16) if k else 1
    for k in range(64):
        DCT_SCALES[k] = 1 / (8 * factors[BY_ROWS[k] // 8] * factors[BY_ROWS[k] % 8])


fill_dct_scales()


cdef inline void forward_butterfly(const vfloat* x, Py_ssize_t stride, vfloat* y) noexcept nogil:
    """The Arai-Agui-Nakajima network, down a column of vectors."""
    cdef vfloat sum0 = x[0] + x[7 * stride], difference0 = x[0] - x[7 * stride]
    cdef vfloat sum1 = x[stride] + x[6 * stride], difference1 = x[stride] - x[6 * stride]
    cdef vfloat sum2 = x[2 * stride] + x[5 * stride], difference2 = x[2 * stride] - x[5 * stride]
    cdef vfloat sum3 = x[3 * stride] + x[4 * stride], difference3 = x[3 * stride] - x[4 * stride]

    cdef vfloat outer = sum0 + sum3, inner = sum1 + sum2, spread = sum0 - sum3
    cdef vfloat rotation = (spread + (sum1 - sum2)) * <float>0.707106781
    y[0] = outer + inner
    y[4 * ROW_VECTORS] = outer - inner
    y[2 * ROW_VECTORS] = spread + rotation
    y[6 * ROW_VECTORS] = spread - rotation

    cdef vfloat low = difference3 + difference2, high = difference1 + difference0
    cdef vfloat middle = (difference2 + difference1) * <float>0.707106781
    cdef vfloat common = (low - high) * <float>0.382683433
    low = low * <float>0.541196100 + common
    high = high * <float>1.306562965 + common
    y[ROW_VECTORS] = difference0 + middle + high
    y[7 * ROW_VECTORS] = difference0 + middle - high
    y[5 * ROW_VECTORS] = difference0 - middle + low
    y[3 * ROW_VECTORS] = difference0 - middle - low


cdef void forward_dct(const vfloat* samples, Py_ssize_t stride, vfloat* out) noexcept nogil:
    cdef vfloat values[BLOCK_VECTORS]
    cdef vfloat turned[BLOCK_VECTORS]
    cdef int i
    for i in range(ROW_VECTORS):
        forward_butterfly(samples + i, stride, values + i)
    transpose(values, turned)
    for i in range(ROW_VECTORS):
        forward_butterfly(turned + i, ROW_VECTORS, values + i)
    to_zigzag(values, BY_COLUMNS, turned)
    for i in range(BLOCK_VECTORS):
        out[i] = turned[i] * (<vfloat*>DCT_SCALES)[i]


cdef void forward_lifting(
    const vfloat* samples, Py_ssize_t stride, int32_t shift, vint* out
) noexcept nogil:
    """The samples are whole numbers. The level shift has to go through the network with them."""
    cdef vint values[BLOCK_VECTORS]
    cdef vint turned[BLOCK_VECTORS]
    cdef int i
    for i in range(BLOCK_VECTORS):
        values[i] = truncate_to_int(samples[i // ROW_VECTORS * stride + i % ROW_VECTORS]) + shift
    for i in range(ROW_VECTORS):
        lift_column(values + i)
    transpose(values, turned)
    for i in range(ROW_VECTORS):
        lift_column(turned + i)
    to_zigzag(turned, BY_COLUMNS, out)
    (<int32_t*>out)[0] -= 8 * shift


cdef void forward_bypass(const vfloat* samples, Py_ssize_t stride, vint* out) noexcept nogil:
    cdef vint values[BLOCK_VECTORS]
    cdef vint turned[BLOCK_VECTORS]
    cdef int i
    for i in range(BLOCK_VECTORS):
        values[i] = truncate_to_int(samples[i // ROW_VECTORS * stride + i % ROW_VECTORS])
    transpose(values, turned)
    to_zigzag(turned, BY_COLUMNS, out)


cdef void downsample(
    float* plane, Py_ssize_t stride, int width, int height, int x_factor, int y_factor
) noexcept nogil:
    """Average cells of 1 or 2 samples each way, in place; `width` and `height` are the result's."""
    cdef const float* upper
    cdef const float* lower
    cdef int x, y
    for y in range(height):
        upper = plane + y * y_factor * stride
        lower = upper + (y_factor - 1) * stride
        for x in range(width):
            plane[y * stride + x] = <float>0.25 * (
                (upper[x * x_factor] + upper[(x + 1) * x_factor - 1])
                + (lower[x * x_factor] + lower[(x + 1) * x_factor - 1])
            )
