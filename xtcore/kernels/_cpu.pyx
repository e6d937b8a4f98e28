"""Asks the processor what it can do. Even the start-up code of `_avx2` needs the answer first."""

cdef extern from *:
    """
    /* Every processor with these has the F16C, LZCNT, MOVBE and POPCNT that `_avx2` uses. */
    #ifdef _MSC_VER
    #include <intrin.h>
    static int cpu_has_avx2(void) {
        int basic[4], extended[4];
        const int avx_enabled = 1 << 27 | 1 << 28, avx2_and_bmi = 1 << 3 | 1 << 5 | 1 << 8;
        __cpuid(basic, 1);
        if ((basic[2] & avx_enabled) != avx_enabled || (_xgetbv(0) & 6) != 6) return 0;
        __cpuidex(extended, 7, 0);
        return (extended[1] & avx2_and_bmi) == avx2_and_bmi;
    }
    #define cpuid(leaf, registers) __cpuid(registers, leaf)
    #else
    #include <cpuid.h>
    static int cpu_has_avx2(void) {
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi")
            && __builtin_cpu_supports("bmi2");
    }
    #define cpuid(leaf, r) __cpuid(leaf, r[0], r[1], r[2], r[3])
    #endif
    """
    bint cpu_has_avx2()
    void cpuid(int leaf, int* registers)


def has_avx2():
    return cpu_has_avx2()


def identity():
    """The first four letters of the maker's name, and the family."""
    cdef int registers[4]
    cpuid(0, registers)
    maker = (<char*>&registers[1])[:4]
    cpuid(1, registers)
    return maker, (registers[0] >> 8 & 15) + (registers[0] >> 20 & 255)
