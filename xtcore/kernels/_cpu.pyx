"""Asks the processor what it can do. Even the start-up code of `_avx2` needs the answer first."""

cdef extern from *:
    """
    /* Every processor with these also has the F16C, LZCNT and POPCNT that `_avx2` uses. */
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
    #else
    static int cpu_has_avx2(void) {
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi")
            && __builtin_cpu_supports("bmi2");
    }
    #endif
    """
    bint cpu_has_avx2()


def has_avx2():
    return cpu_has_avx2()
