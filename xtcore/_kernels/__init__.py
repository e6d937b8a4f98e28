"""The compiled kernels, in the fastest build that this processor runs.

Both builds give the same bytes. XTCORE_SIMD=baseline in the environment forces the plain one, and
XTCORE_SIMD=no-pdep the way of AMD's processors before Zen 3.
"""

import os
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING


def _choose_build() -> str:
    forced = os.environ.get("XTCORE_SIMD", "")
    if forced not in ("", "baseline", "no-pdep"):
        raise ImportError(f"XTCORE_SIMD must be 'baseline', 'no-pdep' or unset, not {forced!r}")
    if find_spec("._baseline", __name__) is None:
        raise ImportError(
            f"the kernels in {os.path.dirname(__file__)} are not built; run: pip install -e ."
        )
    if forced == "baseline" or find_spec("._avx2", __name__) is None:
        return "baseline"
    return "avx2" if import_module("._cpu", __name__).has_avx2() else "baseline"


def has_slow_pdep(maker: bytes, family: int) -> bool:
    """AMD's processors before Zen 3, and Hygon's copy of them, run it as microcode."""
    return maker in (b"Auth", b"Hygo") and family < 0x19


SIMD = _choose_build()

if TYPE_CHECKING or SIMD == "baseline":
    from ._baseline import *  # noqa: F403
else:
    from ._avx2 import *  # noqa: F403

    if os.environ.get("XTCORE_SIMD") or has_slow_pdep(*import_module("._cpu", __name__).identity()):
        avoid_pdep()  # noqa: F405
