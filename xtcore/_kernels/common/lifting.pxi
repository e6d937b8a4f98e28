# The exactly invertible integer DCT of ISO/IEC 18477-8, down a column of vectors, in place.
# Its rounding is not symmetric about zero, so every sign has to stay where it is.


cdef inline vint tangent_part(int angle, vint x) noexcept nogil:
    """x tan(angle pi / 32), rounded."""
    cdef int32_t factor = 403 if angle == 1 else 815 if angle == 2 else 1243 if angle == 3 else 1697
    return (x * factor + 2048) >> 12


cdef inline vint sine_part(int angle, vint x) noexcept nogil:
    """x sin(angle pi / 16), rounded. 2276 and 2896 are reduced so that 17-bit samples fit."""
    if angle == 3:
        return (x * 569 + 512) >> 10
    if angle == 4:
        return (x * 181 + 128) >> 8
    cdef int32_t factor = 799 if angle == 1 else 1567
    return (x * factor + 2048) >> 12


cdef inline void rotate(int angle, vint* a, vint* b) noexcept nogil:
    a[0] += tangent_part(angle, b[0])
    b[0] -= sine_part(angle, a[0])
    a[0] += tangent_part(angle, b[0])


cdef inline void unrotate(int angle, vint* a, vint* b) noexcept nogil:
    a[0] -= tangent_part(angle, b[0])
    b[0] += sine_part(angle, a[0])
    a[0] -= tangent_part(angle, b[0])


cdef inline void reflect(int angle, vint* a, vint* b) noexcept nogil:
    rotate(angle, a, b)
    b[0] = -b[0]


cdef inline void unreflect(int angle, vint* a, vint* b) noexcept nogil:
    b[0] = -b[0]
    unrotate(angle, a, b)


cdef inline int lifting_slot(int frequency) noexcept nogil:
    """Where the network leaves each frequency: slots 0, 7, 3, 5, 1, 6, 2 and 4."""
    return (0x42615370 >> (4 * frequency)) & 7


cdef inline void lift_column(vint* column) noexcept nogil:
    cdef vint s[8]
    cdef int i
    for i in range(8):
        s[i] = column[i * ROW_VECTORS]
    for i in range(4):
        reflect(4, &s[i], &s[7 - i])
    reflect(4, &s[0], &s[3])
    reflect(4, &s[1], &s[2])
    reflect(4, &s[0], &s[1])
    reflect(2, &s[3], &s[2])
    rotate(1, &s[7], &s[4])
    rotate(3, &s[6], &s[5])
    reflect(4, &s[7], &s[6])
    reflect(4, &s[5], &s[4])
    reflect(4, &s[6], &s[5])
    for i in range(8):
        column[i * ROW_VECTORS] = s[lifting_slot(i)]


cdef inline void unlift_column(vint* column) noexcept nogil:
    cdef vint s[8]
    cdef int i
    for i in range(8):
        s[lifting_slot(i)] = column[i * ROW_VECTORS]
    unreflect(4, &s[6], &s[5])
    unreflect(4, &s[5], &s[4])
    unreflect(4, &s[7], &s[6])
    unrotate(3, &s[6], &s[5])
    unrotate(1, &s[7], &s[4])
    unreflect(2, &s[3], &s[2])
    unreflect(4, &s[0], &s[1])
    unreflect(4, &s[1], &s[2])
    unreflect(4, &s[0], &s[3])
    for i in range(4):
        unreflect(4, &s[i], &s[7 - i])
    for i in range(8):
        column[i * ROW_VECTORS] = s[i]
