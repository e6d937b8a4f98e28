"""Which of xtcore's Python modules guide the fuzzer. The kernels always do."""

from contextlib import nullcontext
from importlib.util import find_spec
from pathlib import Path

import atheris

KERNEL_TARGETS = "scans", "encoder"  # following the Python around the kernels would slow these


def instrumented_imports(target):
    if target in KERNEL_TARGETS:
        return nullcontext()
    # Atheris never frees the result of comparing arrays, which these modules do a lot.
    leaking = [*modules_in("xtcore._codec.encoder"), "xtcore._image.statistics"]
    return atheris.instrument_imports(["xtcore", "xtcore_plugins"], exclude=leaking)


def modules_in(package):
    """Atheris excludes only single modules, and not the packages that hold them."""
    root = Path(find_spec("xtcore").origin).parent.parent
    files = root.joinpath(*package.split(".")).rglob("*.py")
    return [".".join(path.relative_to(root).with_suffix("").parts) for path in files]
