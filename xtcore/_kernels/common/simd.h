/* Vectors of the processor's native width, and the few operations that C has no operator for.
 *
 * Cython sees `vint` and `vfloat` as plain numbers, so kernels are written once with + - * & >>.
 * Every operation gives the same bits at every width. Pointers need no alignment.
 */
#ifndef XT_SIMD_H
#define XT_SIMD_H

#include <stdint.h>
#include <string.h>

#if defined(__GNUC__) || defined(__clang__)
#define XT_INLINE static inline __attribute__((always_inline))
#define XT_RESTRICT __restrict__
#else
#define XT_INLINE static __forceinline
#define XT_RESTRICT __restrict
#endif

#if !(defined(__GNUC__) || defined(__clang__)) || defined(XT_SCALAR)
#define LANES 1
#elif defined(__AVX2__)
#define LANES 8
#else
#define LANES 4
#endif

typedef const int32_t *XT_RESTRICT input_row;
typedef int32_t *XT_RESTRICT output_row;

#if LANES == 1

typedef int32_t vint;
typedef float vfloat;
XT_INLINE vint splat(int32_t x) { return x; }
XT_INLINE vfloat fsplat(float x) { return x; }
XT_INLINE vint equal(vint a, vint b) { return -(a == b); }
XT_INLINE vint greater(vint a, vint b) { return -(a > b); }
XT_INLINE vint fgreater(vfloat a, vfloat b) { return -(a > b); }
XT_INLINE vfloat to_float(vint x) { return (float)x; }
XT_INLINE vint truncate_to_int(vfloat x) { return (int32_t)x; }
XT_INLINE vint bits_of(vfloat x) { vint r; memcpy(&r, &x, 4); return r; }
XT_INLINE vfloat from_bits(vint x) { vfloat r; memcpy(&r, &x, 4); return r; }
#define LANE(v, i) (v)

#else

typedef int32_t vint __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef float vfloat __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
XT_INLINE vint splat(int32_t x) { return (vint){0} + x; }
XT_INLINE vfloat fsplat(float x) { return x - (vfloat){0}; }
XT_INLINE vint equal(vint a, vint b) { return a == b; }
XT_INLINE vint greater(vint a, vint b) { return a > b; }
XT_INLINE vint fgreater(vfloat a, vfloat b) { return a > b; }
XT_INLINE vfloat to_float(vint x) { return __builtin_convertvector(x, vfloat); }
XT_INLINE vint truncate_to_int(vfloat x) { return __builtin_convertvector(x, vint); }
XT_INLINE vint bits_of(vfloat x) { return (vint)x; }
XT_INLINE vfloat from_bits(vint x) { return (vfloat)x; }
#define LANE(v, i) (v)[i]

#endif

/* `mask` holds 0 or -1 in each lane. */
XT_INLINE vint choose(vint mask, vint yes, vint no) { return (mask & yes) | (~mask & no); }
XT_INLINE vfloat fchoose(vint mask, vfloat yes, vfloat no) {
    return from_bits(choose(mask, bits_of(yes), bits_of(no)));
}

/* Plain loads: the gather instruction takes several times as long on most processors. */
XT_INLINE vint gather_at(const void *table, const int32_t *at) {
    const int32_t *entries = (const int32_t *)table;
#if LANES == 8
    return (vint){entries[at[0]], entries[at[1]], entries[at[2]], entries[at[3]],
                  entries[at[4]], entries[at[5]], entries[at[6]], entries[at[7]]};
#elif LANES == 4
    return (vint){entries[at[0]], entries[at[1]], entries[at[2]], entries[at[3]]};
#else
    return entries[at[0]];
#endif
}

XT_INLINE vint gather(const void *table, vint index) {
    int32_t at[LANES];
    *(vint *)at = index;
#if LANES == 8
    __asm__("" : "+m"(at)); /* reloading the indices is cheaper than extracting them */
#endif
    return gather_at(table, at);
}

#if LANES == 8

#include <immintrin.h>
XT_INLINE vint vmin(vint a, vint b) { return (vint)_mm256_min_epi32((__m256i)a, (__m256i)b); }
XT_INLINE vint vmax(vint a, vint b) { return (vint)_mm256_max_epi32((__m256i)a, (__m256i)b); }
XT_INLINE vint vabs(vint a) { return (vint)_mm256_abs_epi32((__m256i)a); }
XT_INLINE vfloat vfmin(vfloat a, vfloat b) { return _mm256_min_ps(a, b); }
XT_INLINE vfloat vfmax(vfloat a, vfloat b) { return _mm256_max_ps(a, b); }
XT_INLINE uint64_t sign_bits(vint a) { return (uint32_t)_mm256_movemask_ps((__m256)a); }

#define CONVERTS_HALVES 1
XT_INLINE vfloat widen_halves(vint x) {
    __m256i wide = (__m256i)x;
    __m128i upper = _mm256_extracti128_si256(wide, 1);
    return _mm256_cvtph_ps(_mm_packus_epi32(_mm256_castsi256_si128(wide), upper));
}
XT_INLINE vint narrow_floats(vfloat x) {
    return (vint)_mm256_cvtepu16_epi32(_mm256_cvtps_ph(x, _MM_FROUND_TO_NEAREST_INT));
}

XT_INLINE void transpose(const void *source, void *target) {
    const vfloat *in = (const vfloat *)source;
    vfloat *out = (vfloat *)target;
    __m256 pairs[8], quads[8];
    for (int i = 0; i < 8; i += 2) {
        pairs[i] = _mm256_unpacklo_ps(in[i], in[i + 1]);
        pairs[i + 1] = _mm256_unpackhi_ps(in[i], in[i + 1]);
    }
    for (int i = 0; i < 8; i += 4) {
        quads[i] = _mm256_shuffle_ps(pairs[i], pairs[i + 2], 0x44);
        quads[i + 1] = _mm256_shuffle_ps(pairs[i], pairs[i + 2], 0xEE);
        quads[i + 2] = _mm256_shuffle_ps(pairs[i + 1], pairs[i + 3], 0x44);
        quads[i + 3] = _mm256_shuffle_ps(pairs[i + 1], pairs[i + 3], 0xEE);
    }
    for (int i = 0; i < 4; i++) {
        out[i] = _mm256_permute2f128_ps(quads[i], quads[i + 4], 0x20);
        out[i + 4] = _mm256_permute2f128_ps(quads[i], quads[i + 4], 0x31);
    }
}

#else

#define CONVERTS_HALVES 0 /* so these two are never called */
#define widen_halves from_bits
#define narrow_floats bits_of

#if LANES == 4 && defined(__aarch64__)
#define USES_NEON
#include <arm_neon.h>
XT_INLINE vint vmin(vint a, vint b) { return (vint)vminq_s32((int32x4_t)a, (int32x4_t)b); }
XT_INLINE vint vmax(vint a, vint b) { return (vint)vmaxq_s32((int32x4_t)a, (int32x4_t)b); }
XT_INLINE vint vabs(vint a) { return (vint)vabsq_s32((int32x4_t)a); }
#else
XT_INLINE vint vmin(vint a, vint b) { return choose(greater(b, a), a, b); }
XT_INLINE vint vmax(vint a, vint b) { return choose(greater(a, b), a, b); }
XT_INLINE vint vabs(vint a) { return (a ^ (a >> 31)) - (a >> 31); }
#endif

/* As on x86: if either operand is NaN, the result is the second. */
XT_INLINE vfloat vfmin(vfloat a, vfloat b) { return fchoose(fgreater(b, a), a, b); }
XT_INLINE vfloat vfmax(vfloat a, vfloat b) { return fchoose(fgreater(a, b), a, b); }

XT_INLINE uint64_t sign_bits(vint a) {
#if LANES == 4 && defined(__SSE2__)
    return (uint32_t)__builtin_ia32_movmskps((vfloat)a);
#elif defined(USES_NEON)
    return (uint32_t)vaddvq_s32((int32x4_t)(a >> 31 & (vint){1, 2, 4, 8}));
#else
    uint64_t bits = 0;
    for (int i = 0; i < LANES; i++) bits |= (uint64_t)(LANE(a, i) < 0) << i;
    return bits;
#endif
}

#if LANES == 4
#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (vint){__VA_ARGS__})
#endif
XT_INLINE void transpose(const void *source, void *target) {
    for (int quarter = 0; quarter < 4; quarter++) {
        const vint *in = (const vint *)source + 8 * (quarter >> 1) + (quarter & 1);
        vint *out = (vint *)target + 8 * (quarter & 1) + (quarter >> 1);
        vint a = SHUFFLE(in[0], in[2], 0, 4, 1, 5), b = SHUFFLE(in[0], in[2], 2, 6, 3, 7);
        vint c = SHUFFLE(in[4], in[6], 0, 4, 1, 5), d = SHUFFLE(in[4], in[6], 2, 6, 3, 7);
        out[0] = SHUFFLE(a, c, 0, 1, 4, 5);
        out[2] = SHUFFLE(a, c, 2, 3, 6, 7);
        out[4] = SHUFFLE(b, d, 0, 1, 4, 5);
        out[6] = SHUFFLE(b, d, 2, 3, 6, 7);
    }
}
#else
XT_INLINE void transpose(const void *source, void *target) {
    for (int i = 0; i < 64; i++)
        memcpy((char *)target + 4 * i, (const char *)source + 4 * (i % 8 * 8 + i / 8), 4);
}
#endif

#endif
#endif
