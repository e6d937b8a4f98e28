"""Worker processes that stop at Ctrl-C, without a traceback and without a partial file.

Processes, because the threads of one take turns at reading OpenEXR files.
"""

import os
import signal
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

_WINDOWS_MOST_WORKERS = 61
_busy = _interrupted = False


def core_count() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def pool(jobs: int) -> ProcessPoolExecutor:
    most = _WINDOWS_MOST_WORKERS if sys.platform == "win32" else jobs
    return ProcessPoolExecutor(min(jobs, most), initializer=_start)


def interruptible(function: Callable[..., object], *arguments: Any, **options: Any) -> None:
    """Call a function in a worker. Ctrl-C ends it, and every call that is queued behind it."""
    global _busy
    try:
        _busy = True
        if _interrupted:
            raise KeyboardInterrupt
        function(*arguments, **options)
    finally:
        _busy = False


def _start() -> None:
    signal.signal(signal.SIGINT, _interrupt)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a broken pool ends its workers with it


def _interrupt(number: int, frame: object) -> None:
    global _interrupted
    is_first, _interrupted = not _interrupted, True
    if _busy and is_first:  # a second one must not disturb the clearing up
        raise KeyboardInterrupt
