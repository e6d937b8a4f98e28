/* zlib's CRC-32, by carry-less multiplication. zlib's own takes up to a sixth of a lossless decode.
   A CRC is a polynomial over GF(2), with the coefficient of x^0 in its highest bit. */
#ifndef XT_CRC_H
#define XT_CRC_H

#include "simd.h"

XT_INLINE uint32_t crc_times_x(uint32_t value) {
    return value >> 1 ^ (0xEDB88320 & (0 - (value & 1)));
}

XT_INLINE uint32_t divide_bytes(uint32_t remainder, const uint8_t *data, int64_t length) {
    for (int64_t i = 0; i < length; i++) {
        remainder ^= data[i];
        for (int bit = 0; bit < 8; bit++) remainder = crc_times_x(remainder);
    }
    return remainder;
}

#ifdef __AVX2__

#include <immintrin.h>
#define FOLDS_CRC 1

XT_INLINE __m128i load_16_bytes(const uint8_t *data) {
    return _mm_loadu_si128((const __m128i *)data);
}

/* Adds 16 bytes to those that stand n bits later, without changing the remainder. `powers` holds
   x^(n - 32) and x^(n + 32) modulo the CRC's polynomial, each shifted left by one bit. */
XT_INLINE __m128i fold_onto(__m128i earlier, __m128i later, __m128i powers) {
    __m128i low = _mm_clmulepi64_si128(earlier, powers, 0x00);
    __m128i high = _mm_clmulepi64_si128(earlier, powers, 0x11);
    return _mm_xor_si128(_mm_xor_si128(low, high), later);
}

static uint32_t continue_crc(uint32_t crc, const uint8_t *data, int64_t length) {
    if (length < 64) return ~divide_bytes(~crc, data, length);
    const __m128i by_64_bytes = _mm_set_epi64x(0x1C6E41596, 0x154442BD4);
    const __m128i by_16_bytes = _mm_set_epi64x(0x0CCAA009E, 0x1751997D0);
    __m128i sums[4]; /* four, because each multiplication waits for the one before it */
    for (int i = 0; i < 4; i++) sums[i] = load_16_bytes(data + 16 * i);
    sums[0] = _mm_xor_si128(sums[0], _mm_cvtsi32_si128((int)~crc));
    int64_t done = 64;
    for (; done + 64 <= length; done += 64)
        for (int i = 0; i < 4; i++)
            sums[i] = fold_onto(sums[i], load_16_bytes(data + done + 16 * i), by_64_bytes);

    __m128i sum = sums[0];
    for (int i = 1; i < 4; i++) sum = fold_onto(sum, sums[i], by_16_bytes);
    for (; done + 16 <= length; done += 16)
        sum = fold_onto(sum, load_16_bytes(data + done), by_16_bytes);
    uint8_t folded[16];
    memcpy(folded, &sum, 16);
    return ~divide_bytes(divide_bytes(0, folded, 16), data + done, length - done);
}

#else

#define FOLDS_CRC 0 /* so the kernels call zlib, which is much faster than this */

XT_INLINE uint32_t continue_crc(uint32_t crc, const uint8_t *data, int64_t length) {
    return ~divide_bytes(~crc, data, length);
}

#endif
#endif
