/* Operations on a block of 64 values or on 8 pixels, for which AVX2 has a much shorter way. */
#ifndef XT_BLOCKS_H
#define XT_BLOCKS_H

#include "bitops.h"

#if LANES == 8

/* Saturating packs keep the signs. */
XT_INLINE uint64_t half_block_signs(const vint *values) {
    __m256i low = _mm256_packs_epi32((__m256i)values[0], (__m256i)values[1]);
    __m256i high = _mm256_packs_epi32((__m256i)values[2], (__m256i)values[3]);
    __m256i order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
    __m256i bytes = _mm256_permutevar8x32_epi32(_mm256_packs_epi16(low, high), order);
    return (uint32_t)_mm256_movemask_epi8(bytes);
}

XT_INLINE uint64_t block_signs(const vint *values) {
    return half_block_signs(values) | half_block_signs(values + 4) << 32;
}

/* Each vector of the result takes its lanes from a few of the source's, as the masks say. */
#define PICK(from) _mm256_permutevar8x32_ps(in[from], lanes)
#define BEGIN(number, from) \
    at = out + number, lanes = (__m256i)((const vint *)places)[number], *at = PICK(from)
#define TAKE(from, mask) *at = _mm256_blend_ps(*at, PICK(from), mask)
XT_INLINE void to_zigzag(const void *XT_RESTRICT columns, const int32_t *places, void *zigzag) {
    const vfloat *in = (const vfloat *)columns;
    vfloat out[8], *at;
    __m256i lanes;
    BEGIN(0, 0); TAKE(1, 0x12); TAKE(2, 0xA0); TAKE(3, 0x40);
    BEGIN(1, 0); TAKE(1, 0x09); TAKE(2, 0x10); TAKE(3, 0x20); TAKE(4, 0x40);
        TAKE(5, 0x80);
    BEGIN(2, 0); TAKE(1, 0x48); TAKE(2, 0x84); TAKE(3, 0x02); TAKE(4, 0x01);
    BEGIN(3, 3); TAKE(4, 0x82); TAKE(5, 0x44); TAKE(6, 0x28); TAKE(7, 0x10);
    BEGIN(4, 0); TAKE(1, 0x14); TAKE(2, 0x22); TAKE(3, 0x41); TAKE(4, 0x80);
    BEGIN(5, 3); TAKE(4, 0x40); TAKE(5, 0x21); TAKE(6, 0x12); TAKE(7, 0x0C);
    BEGIN(6, 2); TAKE(3, 0x02); TAKE(4, 0x04); TAKE(5, 0x08); TAKE(6, 0x90);
        TAKE(7, 0x60);
    BEGIN(7, 4); TAKE(5, 0x05); TAKE(6, 0x48); TAKE(7, 0xB0);
    for (int i = 0; i < 8; i++) ((vfloat *)zigzag)[i] = out[i];
}
#undef PICK
#undef BEGIN
#undef TAKE

/* For 32 places, -1 in the byte of each whose bit is set in `mask`. */
XT_INLINE __m256i spread_mask(uint64_t mask, const uint8_t *bytes, const uint8_t *bits) {
    __m256i wanted = _mm256_loadu_si256((const __m256i *)bits);
    __m256i which = _mm256_loadu_si256((const __m256i *)bytes);
    __m256i spread = _mm256_shuffle_epi8(_mm256_set1_epi64x(mask), which);
    return _mm256_cmpeq_epi8(_mm256_and_si256(spread, wanted), wanted);
}

XT_INLINE void grow(vint *block, uint64_t which, uint64_t rising, int shift,
                    const uint8_t *places) {
    int8_t changes[64];
    for (int i = 0; i < 64; i += 32) {
        __m256i all = spread_mask(which, places + i, places + 64 + i);
        __m256i up = spread_mask(rising, places + i, places + 64 + i);
        __m256i signs = _mm256_sub_epi8(all, _mm256_add_epi8(up, up));
        _mm256_storeu_si256((__m256i *)(changes + i), signs);
    }
    __asm__("" : "+m"(changes)); /* widening from memory is cheaper than extracting */
    for (int i = 0; i < 8; i++) {
        __m256i change = _mm256_cvtepi8_epi32(_mm_loadl_epi64((const __m128i *)(changes + 8 * i)));
        change = _mm256_sign_epi32(change, (__m256i)(block[i] | 1));
        block[i] += (vint)_mm256_sllv_epi32(change, _mm256_set1_epi32(shift));
    }
}

#define SHUFFLES_TRIPLES 1
#define BOTH_HALVES(...) _mm256_setr_epi8(__VA_ARGS__, __VA_ARGS__)
#define WIDENED(at) \
    ((at) < 0 || (at) > 14 ? -1 : (at)), ((at) < 0 || (at) > 14 ? -1 : (at) + 1), -1, -1
#define BYTES(from, ...) _mm256_shuffle_epi8(from, BOTH_HALVES(__VA_ARGS__))

/* Eight pixels of three 16-bit samples, to three vectors that lie `stride` vectors apart. */
XT_INLINE void split_triples(const void *pixels, vint *out, int stride) {
    const char *at = (const char *)pixels;
    __m256i front = _mm256_loadu2_m128i((const __m128i *)(at + 24), (const __m128i *)at);
    __m256i back = _mm256_loadu2_m128i((const __m128i *)(at + 32), (const __m128i *)(at + 8));
#define CHANNEL(c) \
    out[c * stride] = (vint)_mm256_or_si256( \
        _mm256_shuffle_epi8(front, BOTH_HALVES( \
            WIDENED(2 * c), WIDENED(6 + 2 * c), WIDENED(-1), WIDENED(-1))), \
        _mm256_shuffle_epi8(back, BOTH_HALVES( \
            WIDENED(-1), WIDENED(-1), WIDENED(4 + 2 * c), WIDENED(10 + 2 * c))))
    CHANNEL(0), CHANNEL(1), CHANNEL(2);
}

/* The other way. The values must have 16 bits. */
XT_INLINE void join_triples(const vint *in, int stride, void *pixels) {
    char *at = (char *)pixels;
    __m256i pairs = (__m256i)(in[0] | in[stride] << 16), thirds = (__m256i)in[2 * stride];
    __m256i front = _mm256_or_si256(
        BYTES(pairs, 0, 1, 2, 3, -1, -1, 4, 5, 6, 7, -1, -1, 8, 9, 10, 11),
        BYTES(thirds, -1, -1, -1, -1, 0, 1, -1, -1, -1, -1, 4, 5, -1, -1, -1, -1));
    __m256i back = _mm256_or_si256(
        BYTES(pairs, -1, -1, 12, 13, 14, 15, -1, -1, 0, 0, 0, 0, 0, 0, 0, 0),
        BYTES(thirds, 8, 9, -1, -1, -1, -1, 12, 13, 0, 0, 0, 0, 0, 0, 0, 0));
    _mm256_storeu2_m128i((__m128i *)(at + 24), (__m128i *)at, front);
    _mm_storel_epi64((__m128i *)(at + 16), _mm256_castsi256_si128(back));
    _mm_storel_epi64((__m128i *)(at + 40), _mm256_extracti128_si256(back, 1));
}

/* The same two for samples of 8 bits. Each half of a vector has four pixels, which are 12 bytes. */
XT_INLINE void split_byte_triples(const void *pixels, vint *out, int stride) {
    const char *at = (const char *)pixels;
    __m256i both = _mm256_loadu2_m128i((const __m128i *)(at + 8), (const __m128i *)at);
    vint places = {0, 3, 6, 9, 4, 7, 10, 13}, zeros = splat(~0xFF);
    for (int c = 0; c < 3; c++)
        out[c * stride] = (vint)_mm256_shuffle_epi8(both, (__m256i)((places + c) | zeros));
}

XT_INLINE void join_byte_triples(const vint *in, int stride, void *pixels) {
    char *at = (char *)pixels;
    vint whole = (in[0] & 0xFF) | (in[stride] & 0xFF) << 8 | in[2 * stride] << 16;
    __m256i halves = BYTES((__m256i)whole, 0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, 0, 0, 0, 0);
    __m256i all = _mm256_permutevar8x32_epi32(halves, _mm256_setr_epi32(0, 1, 2, 4, 5, 6, 0, 0));
    _mm_storeu_si128((__m128i *)at, _mm256_castsi256_si128(all));
    _mm_storel_epi64((__m128i *)(at + 16), _mm256_extracti128_si256(all, 1));
}
#undef CHANNEL
#undef BYTES
#undef WIDENED
#undef BOTH_HALVES

#else

#define SHUFFLES_TRIPLES 0 /* so these are never called */
#define split_byte_triples(pixels, out, stride) ((void)0)
#define join_byte_triples(in, stride, pixels) ((void)0)
#define split_triples(pixels, out, stride) ((void)0)
#define join_triples(in, stride, pixels) ((void)0)

/* A bit for each value that is negative. */
XT_INLINE uint64_t block_signs(const vint *values) {
    uint64_t bits = 0;
    for (int i = 0; i < 64 / LANES; i++) bits |= sign_bits(values[i]) << (i * LANES);
    return bits;
}

/* `places` says where each zigzag position lies in a block that is stored by columns. */
XT_INLINE void to_zigzag(const void *columns, const int32_t *places, void *zigzag) {
    for (int i = 0; i < 64 / LANES; i++)
        ((vint *)zigzag)[i] = gather(columns, ((const vint *)places)[i]);
}

/* Moves the values at the zigzag positions in `which` by 1 << shift: away from zero, or from zero
 * up, if they are in `rising`, and else from zero down. `places` has three rows: for each place in
 * the block the byte of its position in a mask, and its bit there; and for each position its place.
 */
XT_INLINE void grow(vint *block, uint64_t which, uint64_t rising, int shift,
                    const uint8_t *places) {
    for (; which; which &= which - 1) {
        int position = lowest_bit(which);
        int32_t *value = (int32_t *)block + places[128 + position];
        int32_t falls = *value >> 31 | ((int32_t)(rising >> position & 1) - 1);
        *value += ((1 << shift) ^ falls) - falls;
    }
}

#endif
#endif
