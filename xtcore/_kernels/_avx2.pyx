"""The kernels, for x86-64 processors with AVX2 and BMI2."""

include "kernels.pxi"
