"""The compiled kernels, in the fastest build that this processor runs.

Both builds give the same bytes. XTCORE_SIMD=baseline in the environment forces the plain one.
"""

import os
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING


def _choose_build() -> str:
    forced = os.environ.get("XTCORE_SIMD", "")
    if forced not in ("", "baseline"):
        raise ImportError(f"XTCORE_SIMD must be 'baseline' or unset, not {forced!r}")
    if find_spec("._baseline", __name__) is None:
        raise ImportError(
            f"the kernels in {os.path.dirname(__file__)} are not built; run: pip install -e ."
        )
    if forced or find_spec("._avx2", __name__) is None:
        return "baseline"
    return "avx2" if import_module("._cpu", __name__).has_avx2() else "baseline"


SIMD = _choose_build()

if TYPE_CHECKING or SIMD == "baseline":
    from ._baseline import *  # noqa: F403
else:
    from ._avx2 import *  # noqa: F403
