# Half floats, logarithms and exponentials on vectors, with the same bits on every processor.

cdef enum:
    LARGEST_HALF = 31743  # the code of 65504


cdef inline vint swap_code(vint x) noexcept nogil:
    """A half's 16 bits to its code, which orders like the value, and a code to its bits."""
    cdef vint widened = ((x & 0xFFFF) ^ 0x8000) - 0x8000
    return widened ^ ((widened >> 15) & 0x7FFF)


cdef inline vfloat half_to_float(vint half) noexcept nogil:
    """Exact, NaN payloads included, which the processor's own conversion would change."""
    cdef vint magnitude = half & 0x7FFF
    if CONVERTS_HALVES and not rarely(sign_bits(0x7C00 - magnitude)):
        return widen_halves(half)
    cdef vint rebias = splat(112 << 23)
    cdef vint normal = (magnitude << 13) + rebias + (rebias & greater(magnitude, splat(0x7BFF)))
    cdef vint subnormal = bits_of(to_float(magnitude) * <float>(1.0 / 16777216.0))
    cdef vint sign = -((half >> 15) & 1) & ~splat(0x7FFFFFFF)
    return from_bits(choose(greater(magnitude, splat(0x3FF)), normal, subnormal) | sign)


cdef inline vint float_to_half(vfloat value) noexcept nogil:
    """Rounds to nearest even. What is too large becomes infinity, and so does NaN."""
    cdef vint magnitude = vmin(bits_of(value) & 0x7FFFFFFF, splat(143 << 23))
    if CONVERTS_HALVES:
        return narrow_floats(from_bits(magnitude | bits_of(value) & ~splat(0x7FFFFFFF)))
    cdef vint normal = (magnitude - (112 << 23) + 0xFFF + ((magnitude >> 13) & 1)) >> 13
    # Adding 0.5 leaves the subnormal's ten bits, rounded, at the bottom of the sum.
    cdef vint subnormal = bits_of(from_bits(magnitude) + <float>0.5) - (126 << 23)
    cdef vint half = choose(greater(splat(113 << 23), magnitude), subnormal, normal)
    return half | ((bits_of(value) >> 16) & 0x8000)


cdef inline vfloat vlog(vfloat x) noexcept nogil:
    """ln x to 1e-7, by the series of artanh. Anything below 1.2e-38 counts as that."""
    cdef vint bits = vmax(bits_of(x), splat(1 << 23))
    cdef vint exponent = (bits - 0x3F3504F3) >> 23  # leaves a mantissa of 0.707 to 1.414
    cdef vfloat mantissa = from_bits(bits - exponent * (1 << 23))
    cdef vfloat s = (mantissa - <float>1) / (mantissa + <float>1)
    cdef vfloat z = s * s
    cdef vfloat series = (<float>0.2987 * z + <float>0.39978) * z + <float>0.6666678
    return to_float(exponent) * <float>0.69314718056 + s * (series * z + <float>2)


cdef inline vfloat vexp(vfloat x) noexcept nogil:
    """e^x to 3e-7, for x limited to what a float can hold."""
    cdef vfloat limited = fclip(x, -87.0, 88.37)
    cdef vint biased = truncate_to_int(limited * <float>1.44269504089 + <float>127.5)
    cdef vfloat n = to_float(biased - 127)
    # ln 2 in two parts, of which the first multiplies exactly.
    cdef vfloat r = limited - n * <float>0.693359375 + n * <float>2.12194440e-4
    cdef vfloat z = r * r
    cdef vfloat high = (<float>0.00831253 * r + <float>0.04189011) * z
    cdef vfloat series = (high + (<float>0.16667114 * r + <float>0.49999232)) * z + (r + <float>1)
    return series * from_bits(biased << 23)
