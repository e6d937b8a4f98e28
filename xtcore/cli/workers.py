"""Worker processes that stop at Ctrl-C, without a traceback and without a partial file.

Processes, because a worker can then be interrupted, and can silence OpenEXR.
"""

import multiprocessing
import os
import signal
import sys
import threading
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
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A command that is killed cannot tell its workers, which would wait for work for ever."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    if not _busy:
        os._exit(1)
    os.kill(os.getpid(), signal.SIGTERM)  # so that a partial file is removed first


def _interrupt(number: int, frame: object) -> None:
    global _interrupted
    if number == signal.SIGTERM and sys.platform != "win32":
        signal.alarm(_GRACE_SECONDS)  # a broken pool sends it, and then waits for the worker to end
    is_first = not _interrupted
    _interrupted = True
    if _busy and is_first:  # a second one must not disturb the clearing up
        raise KeyboardInterrupt
