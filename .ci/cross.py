"""Checks other platforms from Debian on x86-64, with the flags of setup.py.

python .ci/cross.py arm64      runs the kernels under qemu, and compares their results with ours
python .ci/cross.py windows    compiles them with mingw-w64 and with clang-cl
"""

import argparse
import os
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SETUP = runpy.run_path(str(ROOT / "setup.py"))
HEADERS = ROOT / SETUP["KERNELS"] / "common"
MINGW_HEADERS = "/usr/x86_64-w64-mingw32/include"
# At least a quarter of the instructions in these must work on whole vectors.
HOT_LOOPS = (
    "inverse_transform_row",
    "forward_dct",
    "quantise",
    "transform_exactly",
    "put_units",
    "put_first_band",
    "apply_curve",
    "add_plain_halves",
    "finish_halves",
    "finish_integers",
)
# What Python's headers need to know of Windows. Only Python for Windows has the real file.
WINDOWS_CONFIGURATION = """
#include <basetsd.h>
#include <io.h>
#define MS_WINDOWS 1
#define Py_ENABLE_SHARED 1
#define HAVE_DECLSPEC_DLL 1
#define HAVE_SSIZE_T 1
#define HAVE_STDDEF_H 1
#define HAVE_ERRNO_H 1
#define NT_THREADS 1
#define SSIZE_MAX _I64_MAX
#define SIZEOF_INT 4
#define SIZEOF_LONG 4
#define SIZEOF_LONG_LONG 8
#define SIZEOF_SIZE_T 8
#define SIZEOF_VOID_P 8
#define SIZEOF_WCHAR_T 2
"""


def output_of(*command, **options):
    words = [str(word) for word in command]
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def options_for(module, compiler):
    macros = [f"-D{name}={value}" for name, value in SETUP["macros_for"](compiler)]
    return [*SETUP["flags_for"](module, compiler), *macros, "-DNDEBUG", f"-I{HEADERS}"]


def c_sources():
    return {each.name.split(".")[-1]: each.sources[0] for each in SETUP["kernel_extensions"]()}


def arm64_system(work):
    """Debian's Python for ARM64, unpacked without telling this system's package manager."""
    for folder in "state/lists/partial", "cache/archives/partial":
        (work / folder).mkdir(parents=True)
    settings = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "APT::Sandbox::User": "root",
        "Dir::State": work / "state",
        "Dir::State::status": os.devnull,
        "Dir::Cache": work / "cache",
    }
    apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in settings.items())]
    output_of(*apt, "update")
    wanted = "python3", "libpython3-dev", "libstdc++6"
    output_of(*apt, "install", "--download-only", "--no-install-recommends", "--yes", *wanted)
    for package in (work / "cache/archives").glob("*.deb"):
        output_of("dpkg-deb", "--extract", package, work / "root")
    return work / "root"


def check_neon(module):
    listing = output_of("aarch64-linux-gnu-objdump", "-d", "--no-show-raw-insn", module)
    functions = dict(re.findall(r"^\w+ <(\S+)>:\n(.*?)\n\n", listing, re.M | re.S))
    for name in HOT_LOOPS:
        own = re.compile(rf"_{name}(\.|$)")  # GCC's copies of a function have a suffix
        code = "\n".join(functions[symbol] for symbol in filter(own.search, functions)).split("\n")
        share = sum(bool(re.search(r"\bv\d+\.(4s|8h|16b)", line)) for line in code) / len(code)
        print(f"{name}: {share:.0%} of {len(code)} instructions work on whole vectors")
        if share < 0.25:
            sys.exit(f"{name} has not become NEON")
    if fused := re.search(r"\b(fml[as]|fn?madd|fn?msub)\b.*", listing):
        sys.exit(f"a fused multiplication would change the bytes: {fused[0]}")


def arm64(work):
    root, site = arm64_system(work), work / "site"
    python = (root / "usr/bin/python3").resolve()
    output_of(
        *(sys.executable, "-m", "pip", "install", "--quiet", "--target", site, "--no-compile"),
        *("--platform=manylinux_2_28_aarch64", "--only-binary=:all:"),
        f"--python-version={python.name.removeprefix('python')}",
        *(f"{name}=={version(name)}" for name in ("numpy", "pillow")),
    )
    shutil.copytree(ROOT / "xtcore", site / "xtcore", ignore=shutil.ignore_patterns("*.so"))
    module = site / SETUP["KERNELS"] / "_baseline.so"
    output_of(
        *("aarch64-linux-gnu-gcc", "-shared", "-fPIC", *options_for("_baseline", "unix")),
        *(f"-I{root}/usr/include/{python.name}", "-idirafter", root / "usr/include"),
        *(c_sources()["_baseline"], "-o", module),
    )
    script = ROOT / "tests/fingerprints.py"
    paths = os.pathsep.join(map(str, [site, ROOT / "tests/codec"]))
    emulated = shutil.which("qemu-aarch64"), "-cpu", "neoverse-n1", "-L", root, python
    theirs = output_of(*emulated, script, env={"PYTHONPATH": paths}).splitlines()
    native = os.environ | {"PYTHONPATH": str(ROOT / "tests/codec")}
    ours = output_of(sys.executable, script, env=native).splitlines()
    if different := [a.rpartition(":")[0] for a, b in zip(ours, theirs, strict=True) if a != b]:
        sys.exit("ARM64 differs from x86-64 in:\n" + "\n".join(different))
    print(f"ARM64 gives the same as x86-64 for {len(ours)} files and encodings")
    check_neon(module)


def windows(work):
    headers = shutil.copytree(sysconfig.get_path("include"), work / "include")
    (headers / "pyconfig.h").write_text(WINDOWS_CONFIGURATION)
    (work / "lanes.h").write_text('#include "simd.h"\n_Static_assert(LANES == WANTED, "lanes");\n')
    # Microsoft's C headers are not free, so clang-cl gets those of mingw-w64, which expect GCC.
    clang_cl = "clang", "--driver-mode=cl", "/clang:-fgnuc-version=12", "/imsvc", MINGW_HEADERS
    strict = "-Werror=implicit-function-declaration", "-Werror=pointer-to-int-cast"
    compilers = {
        "mingw32": ("x86_64-w64-mingw32-gcc", "-include", work / "lanes.h"),
        "clang-cl": (*clang_cl, "-Werror=unknown-argument", f"/FI{work}/lanes.h"),
    }

    def compile_one(compiler, name, source):
        output_of(
            *(*compilers[compiler], *options_for(name, compiler), *strict, f"-I{headers}"),
            *("-D_UCRT", f"-DWANTED={8 if name == '_avx2' else 4}", "-c", source),
            *("-o", work / f"{compiler}{name}.obj"),
        )
        print(f"{name} compiles for Windows with {compiler}")

    jobs = [(compiler, *item) for item in c_sources().items() for compiler in compilers]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(lambda job: compile_one(*job), jobs))


def main():
    checks = {"arm64": arm64, "windows": windows}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("platform", choices=checks)
    check = checks[parser.parse_args().platform]
    os.chdir(ROOT)
    with tempfile.TemporaryDirectory() as work:
        check(Path(work))


if __name__ == "__main__":
    main()
