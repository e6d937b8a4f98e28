"""Builds the Cython kernels; everything else is in pyproject.toml."""

import os
import shutil
import sys
import sysconfig
from glob import glob
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = "xtcore/_kernels"
CHECKED = bool(os.environ.get("XTCORE_CHECKED_BUILD"))  # bounds checks, for fuzzing
# The stable ABI has buffers from 3.11 on, and does not cover free threading.
IS_STABLE = (
    sys.version_info >= (3, 11)
    and sys.implementation.name == "cpython"
    and not sysconfig.get_config_var("Py_GIL_DISABLED")
)

# Damaged files overflow, so integers must wrap. Fused multiply-add would make the bytes
# written depend on the processor.
FLAGS = ["-O3", "-fwrapv", "-ffp-contract=off", "-fno-strict-aliasing", "-fno-math-errno"]
AVX2_FLAGS = ["-mavx2", "-mbmi", "-mbmi2", "-mf16c", "-mlzcnt", "-mmovbe", "-mpclmul", "-mpopcnt"]


def flags_for(module: str, compiler: str) -> list[str]:
    """For "msvc", "clang-cl", "mingw32", or any other compiler that takes GCC's options."""
    is_avx2 = module.endswith("_avx2")
    if compiler == "msvc":
        return ["/O2", "/fp:precise", *["/arch:AVX2"] * is_avx2]
    flags = FLAGS + AVX2_FLAGS * is_avx2
    if compiler == "clang-cl":
        return [f"/clang:{flag}" for flag in flags]
    if compiler == "mingw32" and is_avx2:  # GCC cannot align Windows' stack to 32 bytes
        flags.append("-Wa,-muse-unaligned-vector-move")
    return flags + ["-g0"] * ("-g" not in os.environ.get("CFLAGS", "").split())


def macros_for(compiler: str) -> list[tuple[str, str]]:
    inline = "__forceinline" if compiler == "msvc" else "inline __attribute__((always_inline))"
    return [("CYTHON_INLINE", inline), *[("Py_LIMITED_API", "0x030B0000")] * IS_STABLE]


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or True

    def build_extensions(self) -> None:
        compiler = self.compiler.compiler_type
        if compiler == "msvc":
            compiler = self.choose_for_windows()
        for extension in self.extensions:
            extension.extra_compile_args = flags_for(extension.name, compiler)
            extension.define_macros = macros_for(compiler)
        super().build_extensions()

    def choose_for_windows(self) -> str:
        """clang-cl if there is one: MSVC has no vector extensions, and would get one lane."""
        self.compiler.initialize()
        wanted = os.environ.get("XTCORE_CLANG_CL")
        if found := shutil.which(wanted or "clang-cl"):
            self.compiler.cc = found
            return "clang-cl"
        if wanted:
            raise FileNotFoundError(f"XTCORE_CLANG_CL names {wanted}, which is no program")
        return "msvc"

    def run(self) -> None:
        super().run()
        # A module left by a build for this very version would be imported before the stable one.
        own_suffix = sysconfig.get_config_var("EXT_SUFFIX")
        for extension in self.extensions if IS_STABLE else ():
            built = Path(self.get_ext_fullpath(extension.name))
            built.with_name(built.name.split(".")[0] + own_suffix).unlink(missing_ok=True)


def targets_x86_64() -> bool:
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
    return target.endswith(("x86_64", "amd64")) and "arm64" not in target


def kernel_extensions() -> list[Extension]:
    """Translated to C."""
    modules = ["_baseline", "_avx2", "_cpu"] if targets_x86_64() else ["_baseline"]
    extensions = [
        Extension(
            f"xtcore._kernels.{name}",
            [f"{KERNELS}/{name}.pyx"],
            include_dirs=[f"{KERNELS}/common"],
            depends=sorted(glob(f"{KERNELS}/common/*.h")),
            py_limited_api=IS_STABLE,
        )
        for name in modules
    ]
    return cythonize(
        extensions,
        build_dir="build/checked" if CHECKED else "build/cython",
        nthreads=2 if sys.platform == "linux" and sys.version_info < (3, 14) else 0,  # needs fork
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "freethreading_compatible": True,  # docs/architecture.md says why
        },
    )


if __name__ == "__main__":
    setup(
        cmdclass={"build_ext": BuildKernels},
        ext_modules=kernel_extensions(),
        options={"bdist_wheel": {"py_limited_api": "cp311"}} if IS_STABLE else {},
    )
