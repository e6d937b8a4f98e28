"""Builds the Cython kernels; everything else is in pyproject.toml."""

import os
import sysconfig
from glob import glob

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = "xtcore/kernels"
CHECKED = bool(os.environ.get("XTCORE_CHECKED_BUILD"))  # bounds checks, for fuzzing

# Damaged files overflow, so integers must wrap. Fused multiply-add would make the bytes
# written depend on the processor.
FLAGS = {
    "unix": ["-O3", "-fwrapv", "-ffp-contract=off", "-fno-strict-aliasing", "-fno-math-errno"],
    "msvc": ["/O2", "/fp:precise"],
}
AVX2_FLAGS = {
    "unix": ["-mavx2", "-mbmi", "-mbmi2", "-mf16c", "-mlzcnt", "-mmovbe", "-mpopcnt"],
    "msvc": ["/arch:AVX2"],
}
FORCE_INLINE = {"unix": "inline __attribute__((always_inline))", "msvc": "__forceinline"}


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or True

    def build_extension(self, ext: Extension) -> None:
        family = "msvc" if self.compiler.compiler_type == "msvc" else "unix"
        ext.extra_compile_args = list(FLAGS[family])
        if ext.name.endswith("_avx2"):
            ext.extra_compile_args += AVX2_FLAGS[family]
        if family == "unix" and "-g" not in os.environ.get("CFLAGS", "").split():
            ext.extra_compile_args.append("-g0")
        ext.define_macros = [("CYTHON_INLINE", FORCE_INLINE[family])]
        super().build_extension(ext)


def targets_x86_64() -> bool:
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
    return target.endswith(("x86_64", "amd64")) and "arm64" not in target


modules = ["_baseline", "_avx2", "_cpu"] if targets_x86_64() else ["_baseline"]
extensions = [
    Extension(
        f"xtcore.kernels.{name}",
        [f"{KERNELS}/{name}.pyx"],
        include_dirs=[f"{KERNELS}/common"],
        depends=sorted(glob(f"{KERNELS}/common/*.h")),
    )
    for name in modules
]

setup(
    cmdclass={"build_ext": BuildKernels},
    ext_modules=cythonize(
        extensions,
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
)
