"""Fuzz one of xtcore's parsers, or its encoder, with libFuzzer, under AddressSanitizer and UBSan.

    python fuzz/run.py TARGET [--minutes 15]

Needs Linux, Clang, and the extra xtcore[fuzz]. The instrumented build, the corpus and any finding
go to build/fuzz. Name a finding's file after TARGET to replay it.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

import atheris

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "build" / "fuzz"
TARGETS = (
    "container",
    "scans",
    "merging",
    "checksums",
    "index",
    "lazy",
    "history",
    "hidden",
    "attachments",
    "transform",
    "xmp",
    "colours",
    "exif",
    "jpeg-hdr",
    "heif-jxl",
    "inner-images",
    "radiance",
    "pfm",
    "pnm",
    "encoder",
    "zarr",
)
SANITIZERS = "-g -fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all"


def build():
    """An instrumented copy of the package. Only what has changed is compiled again."""
    environment = {"CC": "clang", "LDSHARED": "clang -shared", "CFLAGS": SANITIZERS}
    folders = ["--build-lib", WORK / "lib", "--build-temp", WORK / "temp"]
    subprocess.run(
        [sys.executable, "setup.py", "--quiet", "build", *folders],
        cwd=ROOT,
        env=os.environ | environment | {"XTCORE_CHECKED_BUILD": "1"},
        check=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("findings", nargs="*", type=Path)
    parser.add_argument("--minutes", type=float, default=15)
    arguments = parser.parse_args()
    build()
    corpus = WORK / "corpus" / arguments.target
    corpus.mkdir(parents=True, exist_ok=True)
    environment = {
        "LD_PRELOAD": str(Path(atheris.path(), "asan_with_fuzzer.so")),
        # Python's own leaks would drown ours, and a test covers those. A stack trace for each of
        # its allocations would slow every run down.
        "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=32",
        "PYTHONMALLOC": "malloc",  # so that the end of every bytes object is guarded
        "PYTHONPATH": os.pathsep.join(
            map(str, [WORK / "lib", ROOT / "tests", *ROOT.glob("tests/*/")])
        ),
        "OPENBLAS_NUM_THREADS": "1",
    }
    options = [
        f"-max_total_time={round(60 * arguments.minutes)}",
        f"-artifact_prefix={WORK}/{arguments.target}-",
        *("-max_len=30000", "-timeout=20", "-malloc_limit_mb=200", "-print_final_stats=1"),
    ]
    command = [ROOT / "fuzz" / "targets.py", arguments.target, corpus, *options]
    command += arguments.findings or [corpus]
    return subprocess.run([sys.executable, *command], env=os.environ | environment).returncode


if __name__ == "__main__":
    sys.exit(main())
