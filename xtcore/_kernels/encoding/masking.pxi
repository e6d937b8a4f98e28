# What hides an error from the eye: texture around it, and brighter channels in its pixel.

cdef struct Masking:  # `planning.sensitivity.Sensitivity` explains them
    float by_texture, least
    int32_t dim_below
    float dim_power


cdef inline float texture_of(const float* block, Py_ssize_t stride) noexcept nogil:
    """The mean difference between neighbours in the calmest quarter of a block.

    An edge leaves some quarter smooth, where its ringing would show; texture leaves none.
    """
    cdef float sums[2][8]
    cdef const float* row
    cdef float calmest = 1e30
    cdef int half, x, y
    for half in range(2):
        for x in range(8):
            sums[half][x] = 0
        for y in range(4 * half, 4 * half + 3):
            row = block + y * stride
            for x in range(8):  # columns 3 and 7 reach into the next quarter, and are not used
                sums[half][x] += fabsf(row[x] - row[x + 1]) + fabsf(row[x] - row[x + stride])
        for x in range(0, 8, 4):
            calmest = min(calmest, sums[half][x] + sums[half][x + 1] + sums[half][x + 2])
    return calmest * <float>(1.0 / 18)


cdef inline float unmasked_share(
    const Masking* masking, const float* luma, Py_ssize_t stride, float weight
) noexcept nogil:
    if masking.by_texture == 0:
        return 1
    cdef float hidden = masking.by_texture * texture_of(luma, stride) * sqrtf(weight)
    return masking.least + (1 - masking.least) / (1 + hidden)


cdef inline vfloat dimmed(const Masking* masking, vint code, vint brightest) noexcept nogil:
    """The share that is left of the weight of a half's code, beside its pixel's brightest.

    It is a power of two, made by taking the distance in stops off the exponent of 1.
    """
    cdef vint below = clip(brightest - code - masking.dim_below, 0, 4096)
    cdef vint stops = truncate_to_int(to_float(below) * fsplat(masking.dim_power * 8192))
    return from_bits(0x3F800000 - stops)
