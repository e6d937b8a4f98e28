/* Operations on 64-bit words: one instruction where the processor has it, a loop elsewhere. */
#ifndef XT_BITOPS_H
#define XT_BITOPS_H

#include "simd.h"

#if defined(__GNUC__) || defined(__clang__)
#define rarely(condition) __builtin_expect(!!(condition), 0)
#define prefetch(address) __builtin_prefetch((const void *)(address))
XT_INLINE int lowest_bit(uint64_t x) { return __builtin_ctzll(x); }
XT_INLINE int highest_bit(uint64_t x) { return 63 ^ __builtin_clzll(x); }
XT_INLINE uint64_t swap_bytes(uint64_t x) { return __builtin_bswap64(x); }
#else
#include <intrin.h>
#include <stdlib.h>
#define rarely(condition) (condition)
#define prefetch(address) ((void)(address))
XT_INLINE int lowest_bit(uint64_t x) { unsigned long i; _BitScanForward64(&i, x); return i; }
XT_INLINE int highest_bit(uint64_t x) { unsigned long i; _BitScanReverse64(&i, x); return i; }
XT_INLINE uint64_t swap_bytes(uint64_t x) { return _byteswap_uint64(x); }
#endif

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#define BIG_ENDIAN_WORD(x) (x)
#else
#define BIG_ENDIAN_WORD(x) swap_bytes(x)
#endif

XT_INLINE uint64_t load_big_endian(const uint8_t *bytes) {
    uint64_t word;
    memcpy(&word, bytes, 8);
    return BIG_ENDIAN_WORD(word);
}

XT_INLINE void store_big_endian(uint8_t *bytes, uint64_t word) {
    word = BIG_ENDIAN_WORD(word);
    memcpy(bytes, &word, 8);
}

XT_INLINE uint64_t reverse_bits(uint64_t x) {
    x = (x >> 1 & 0x5555555555555555) | (x & 0x5555555555555555) << 1;
    x = (x >> 2 & 0x3333333333333333) | (x & 0x3333333333333333) << 2;
    x = (x >> 4 & 0x0F0F0F0F0F0F0F0F) | (x & 0x0F0F0F0F0F0F0F0F) << 4;
    return swap_bytes(x);
}

#ifdef __AVX2__

#include <immintrin.h>
XT_INLINE int count_bits(uint64_t x) { return (int)_mm_popcnt_u64(x); }

/* AMD's processors before Zen 3 have PDEP and PEXT only as microcode, slower than the loops. */
static int avoids_pdep;
#if defined(__GNUC__) || defined(__clang__)
/* Compilers take them for cheap, and would run them ahead of the check. */
#define KEEP_HERE(value) __asm__ volatile("" : "+r"(value))
#else
#define KEEP_HERE(value)
#endif
#define RETURN_IF_FAST(instruction, x, mask) \
    if (!rarely(avoids_pdep)) { KEEP_HERE(x); return instruction(x, mask); }

#else

XT_INLINE int count_bits(uint64_t x) {
    x -= x >> 1 & 0x5555555555555555;
    x = (x & 0x3333333333333333) + (x >> 2 & 0x3333333333333333);
    return (int)(((x + (x >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56);
}

static int avoids_pdep;
#define RETURN_IF_FAST(instruction, x, mask)

#endif

/* Spreads the low bits of x over the set bits of mask. */
XT_INLINE uint64_t deposit_bits(uint64_t x, uint64_t mask) {
    RETURN_IF_FAST(_pdep_u64, x, mask);
    uint64_t result = 0;
    for (; mask; mask &= mask - 1, x >>= 1) result |= mask & (0 - mask) & (0 - (x & 1));
    return result;
}

/* Packs the bits of x that mask selects into the low bits. */
XT_INLINE uint64_t extract_bits(uint64_t x, uint64_t mask) {
    RETURN_IF_FAST(_pext_u64, x, mask);
    uint64_t result = 0;
    for (int n = 0; mask; mask &= mask - 1, n++) result |= (x >> lowest_bit(mask) & 1) << n;
    return result;
}

/* The set bit of mask that has n set bits below it, or 0. `one` is 1 << n, or 0 for none. */
XT_INLINE uint64_t nth_bit(uint64_t mask, uint64_t one) {
    RETURN_IF_FAST(_pdep_u64, one, mask);
    /* Most runs are short, and a branch on their length would be guessed wrong. */
    for (int n = 0; n < 3; n++) mask &= mask - (one > 1u << n);
    for (; rarely(one > 8); one >>= 1) mask &= mask - 1;
    return mask & (0 - mask) & (0 - one);
}

#endif
