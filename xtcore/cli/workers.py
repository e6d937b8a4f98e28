"""Worker processes that stop at Ctrl-C, without a traceback and without a partial file.

Processes, because a worker can then be interrupted, and can silence OpenEXR.
"""

import signal
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

_WINDOWS_MOST_WORKERS = 61
_GRACE_SECONDS = 3
_busy = _interrupted = False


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
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)


def _interrupt(number: int, frame: object) -> None:
    global _interrupted
    if number == signal.SIGTERM and sys.platform != "win32":
        signal.alarm(_GRACE_SECONDS)  # a broken pool sends it, and then waits for the worker to end
    is_first, _interrupted = not _interrupted, True
    if _busy and is_first:  # a second one must not disturb the clearing up
        raise KeyboardInterrupt
