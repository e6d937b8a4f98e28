"""Threads made for one call: nothing outlives it, so `fork` is always safe."""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from .options import Whole

Item = TypeVar("Item")
Result = TypeVar("Result")

PIXELS_PER_THREAD = 2**17  # below this, a thread costs more than it saves
DEFAULT_THREADS = 8
THREAD_COUNTS = Whole(1)


def thread_count(requested: int | None, pixels: int) -> int:
    """How many threads a job of `pixels` gets, given the caller's `threads` argument."""
    requested = None if requested is None else THREAD_COUNTS("threads", requested)
    useful = pixels // PIXELS_PER_THREAD
    return 1 if useful < 2 else min(useful, requested or min(usable_cores(), DEFAULT_THREADS))


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def map_in_threads(
    make_worker: Callable[[], Callable[[Item], Result]],
    items: Sequence[Item],
    threads: int,
    meanwhile: Callable[[], None] | None = None,
) -> list[Result]:
    """The results for `items`. Each thread makes one worker and feeds it items in rising order.

    The calling thread takes a share, so Ctrl-C is noticed between two items. Of several failures
    the earliest is raised, as it would be without threads. If there are other threads, the calling
    one first runs `meanwhile`.
    """
    if threads <= 1 or len(items) <= 1:
        return list(map(make_worker(), items))
    results: dict[int, Result] = {}
    failures: dict[int, BaseException] = {}
    pending = deque(range(len(items)))  # emptied to stop all threads

    def take() -> int | None:
        try:
            return pending.popleft()
        except IndexError:
            return None

    def work() -> None:
        index: int | None = 0
        try:
            worker = make_worker()
            while (index := take()) is not None:
                results[index] = worker(items[index])
        except Exception as error:
            pending.clear()
            failures[index or 0] = error

    def assist(busy: threading.Lock) -> None:
        with busy:
            work()

    # After Ctrl-C we wait on these, because an interrupted `start` or `join` cannot be resumed.
    busy_locks = [threading.Lock() for _ in items[1:threads]]
    try:
        started = []
        with suppress(RuntimeError):  # the system has no more threads; those we have will do
            for busy in busy_locks:
                helper = threading.Thread(target=assist, args=(busy,), name="xtcore")
                helper.start()
                started.append(helper)
        if meanwhile:
            meanwhile()
        work()
        for helper in started:
            helper.join()
    except BaseException as interrupt:
        pending.clear()
        failures[-1] = interrupt
        for busy in busy_locks:  # a helper that gets its lock after us finds no work
            with busy:
                pass
    if failures:
        try:
            raise failures[min(failures)]
        finally:
            failures.clear()  # or the traceback would keep the job's arrays alive in a cycle
    return [results[index] for index in range(len(items))]
