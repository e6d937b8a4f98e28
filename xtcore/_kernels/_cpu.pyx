"""Asks the processor what it can do. Even the start-up code of `_avx2` needs the answer first."""

cdef extern from *:
    """
    #if defined(__GNUC__) || defined(__clang__)
    #include <cpuid.h>
    #define cpuid(leaf, r) __cpuid_count(leaf, 0, (r)[0], (r)[1], (r)[2], (r)[3])
    static int saved_registers(void) {
        int low, high;
        __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
        return low;
    }
    #else
    #include <intrin.h>
    #define cpuid(leaf, registers) __cpuidex(registers, leaf, 0)
    #define saved_registers() (int)_xgetbv(0)
    #endif
    """
    void cpuid(int leaf, int* registers)
    int saved_registers()

cdef enum:
    PCLMUL_XGETBV_AND_AVX = 1 << 1 | 1 << 27 | 1 << 28
    VECTOR_REGISTERS = 6
    # Every processor with these has the F16C, LZCNT, MOVBE and POPCNT that `_avx2` uses.
    AVX2_AND_BMI = 1 << 3 | 1 << 5 | 1 << 8


def has_avx2():
    # Not __builtin_cpu_supports, for which clang-cl would need a library of its own.
    cdef int registers[4]
    cpuid(1, registers)
    if registers[2] & PCLMUL_XGETBV_AND_AVX != PCLMUL_XGETBV_AND_AVX:
        return False
    if saved_registers() & VECTOR_REGISTERS != VECTOR_REGISTERS:  # by the operating system
        return False
    cpuid(7, registers)
    return registers[1] & AVX2_AND_BMI == AVX2_AND_BMI


def identity():
    """The first four letters of the maker's name, and the family."""
    cdef int registers[4]
    cpuid(0, registers)
    maker = (<char*>&registers[1])[:4]
    cpuid(1, registers)
    return maker, (registers[0] >> 8 & 15) + (registers[0] >> 20 & 255)
