"""Timing calls side by side, and measuring their peak memory (Linux only)."""

import ctypes
import math
import os
import re
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path


def race(jobs, rounds):
    """The least time of each job, in seconds. They take turns, so all meet the same machine."""
    best = dict.fromkeys(jobs, math.inf)
    for _ in range(rounds):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def keep_to_one_core():
    """For jobs that have no option for their threads, such as Pillow's `save`."""
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])


class Program:
    """A job that runs a command."""

    def __init__(self, *command):
        self.command = [str(part) for part in command]

    def __call__(self):
        subprocess.run(self.command, check=True, capture_output=True)


def _status(process, field):
    found = re.search(rf"{field}:\s+(\d+) kB", Path(f"/proc/{process}/status").read_text())
    return 1024 * int(found[1]) if found else 0


def peak_memory(job):
    """The most bytes that the job adds to its process, its result included."""
    if isinstance(job, Program):
        peak = 0
        with subprocess.Popen(job.command, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None:
                peak = max(peak, _status(process.pid, "VmHWM"))
                time.sleep(0.005)
        return peak
    ctypes.CDLL(None).malloc_trim(0)  # or memory that was freed earlier would hide the job's own
    Path("/proc/self/clear_refs").write_text("5")
    before = _status("self", "VmRSS")
    job()
    return _status("self", "VmHWM") - before


def peak_own_memory(job):
    """The same without the pages of mapped files. It is sampled, so the job must be a long one."""
    ctypes.CDLL(None).malloc_trim(0)
    before = peak = _status("self", "RssAnon")
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(job)
        while not wait([running], 0.01).done:
            peak = max(peak, _status("self", "RssAnon"))
        running.result()
    return peak - before
