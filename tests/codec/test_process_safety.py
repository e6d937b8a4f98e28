"""Threads, fork, Ctrl-C, leaks, a full disk, and the two builds of the kernels."""

import ctypes
import io
import os
import sys
import tempfile
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from synthetic import scene

import xtcore
from fresh_python import IS_FREE_THREADED, run_python
from vectors import vector
from xtcore import _kernels as kernels

pytestmark = pytest.mark.slow

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses fork, signals or rlimit")
HAS_MALLINFO = sys.platform == "linux" and hasattr(ctypes.CDLL(None), "mallinfo2")


def printed_by(code, **environment):
    """The words that `code` prints in a new interpreter."""
    here = Path(__file__).parent
    prelude = f"import sys; sys.path[:0] = [{str(here)!r}, {str(here.parent)!r}]\n"
    prelude += "import os, numpy as np, xtcore, synthetic, vectors\n"
    return run_python("-c", prelude + textwrap.dedent(code), **environment).stdout.split()


@pytest.mark.skipif(kernels.SIMD == "baseline", reason="only the baseline kernels run here")
def test_the_baseline_build_gives_the_same_bytes():
    code = (
        "import fingerprints, xtcore._kernels as kernels; print(kernels.SIMD); fingerprints.main()"
    )
    fastest, baseline = printed_by(code, XTCORE_SIMD=""), printed_by(code, XTCORE_SIMD="baseline")
    assert (fastest[0], baseline[0]) == ("avx2", "baseline")
    assert len(baseline) > 400
    assert fastest[1:] == baseline[1:] == printed_by(code, XTCORE_SIMD="no-pdep")[1:]


def test_concurrent_calls_give_the_serial_results():
    file, image = xtcore.open(vector("alpha-16-all-layers")), scene()
    jobs = [lambda: file.decode().tobytes(), lambda: xtcore.encode(image, profile="C")] * 40
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda job: job(), jobs))
    assert results == [job() for job in jobs[:2]] * 40


@linux_only
def test_threaded_calls_work_after_fork():
    code = """
        image = synthetic.scene(600, 600)
        data = xtcore.encode(image, threads=2)
        if os.fork() == 0:
            xtcore.decode(data, threads=2)
            os._exit(xtcore.encode(image, threads=2) != data)
        print(os.wait()[1])
    """
    assert printed_by(code) == ["0"]


@linux_only
@pytest.mark.parametrize("call", ["encode(image, threads=2)", "decode(data, out=out, threads=2)"])
def test_ctrl_c_stops_a_call_and_all_its_work(call):
    code = f"""
        import signal, time
        from xtcore import decode, encode

        def threads_after_a_while(most):
            for _ in range(500):
                time.sleep(0.02)
                if len(os.listdir("/proc/self/task")) <= most:
                    break
            return len(os.listdir("/proc/self/task"))

        def repeat_if_python_dropped_it(report):  # as it does while it frees a finished thread
            if "WeakSet" in repr(report.object):
                signal.setitimer(signal.ITIMER_REAL, 0.01)

        sys.unraisablehook = repeat_if_python_dropped_it
        before = len(os.listdir("/proc/self/task"))
        image = np.tile(synthetic.scene(300, 300), (5, 5, 1))
        data, out = encode(image), np.empty_like(image)
        expected = bytes({call})
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        for delay in np.geomspace(0.001, 0.05, 12):
            try:
                signal.setitimer(signal.ITIMER_REAL, delay)
                while True:
                    {call}
            except KeyboardInterrupt:
                out[...] = 0
                print(threads_after_a_while(before) <= before and not out.any())
        print(bytes({call}) == expected)
    """
    assert printed_by(code) == ["True"] * 13


@pytest.mark.skipif(not HAS_MALLINFO, reason="asks glibc 2.33 or later what is allocated")
@pytest.mark.skipif(sys.version_info < (3, 11), reason="the interpreter's caches grow for longer")
@pytest.mark.skipif(IS_FREE_THREADED, reason="the interpreter cannot be told to use malloc")
def test_ten_thousand_calls_leak_nothing():
    code = """
        import contextlib, ctypes, gc
        good, image = vectors.vector("alpha-8-grey"), synthetic.scene(16, 16)
        bad = good[:-200] + b"\\xfe" * 198 + good[-2:]

        class Statistics(ctypes.Structure):
            _fields_ = [("counts", ctypes.c_size_t * 10)]

        statistics = ctypes.CDLL(None).mallinfo2
        statistics.restype = Statistics

        def bytes_in_use_after(calls):
            for i in range(calls // 10):
                xtcore.encode(image, lossless=i % 2 == 0, effort=1)
                for data in [good, bad, good[:300]] * 3:
                    with contextlib.suppress(xtcore.DecodeError):
                        xtcore.decode(data)
            gc.collect()
            sys._clear_type_cache()
            counts = statistics().counts
            return counts[4] + counts[7]  # mapped, and on the heap

        print(-bytes_in_use_after(1000) + bytes_in_use_after(10000))
    """
    # A leak of the smallest object in each call would be 320,000 bytes; in each encoding, 32,000.
    uncached = {"PYTHONMALLOC": "malloc", "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}
    assert int(printed_by(code, **uncached)[0]) < 30_000


@linux_only
def test_a_full_disk_leaves_the_old_file_whole(tmp_path):
    target = tmp_path / "kept.jxt"
    target.write_bytes(b"old")
    code = f"""
        import resource
        xtcore.encode(synthetic.scene())
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
        try:
            xtcore.write({str(target)!r}, synthetic.scene())
        except OSError as error:
            print(type(error).__name__)
    """
    assert printed_by(code) == ["OSError"]
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@linux_only
def test_writing_keeps_the_permissions_and_follows_a_link(tmp_path):
    target, link = tmp_path / "private.jxt", tmp_path / "link.jxt"
    target.write_bytes(b"old")
    target.chmod(0o600)
    link.symlink_to(target)
    xtcore.write(link, scene())
    assert link.is_symlink()
    assert target.stat().st_mode & 0o777 == 0o600
    assert np.array_equal(xtcore.read(target), xtcore.decode(xtcore.encode(scene())))


def test_a_default_file_is_written_and_read_without_scipy_or_image_libraries():
    code = """
        xtcore.decode(xtcore.encode(synthetic.scene()))
        print(*{"scipy", "PIL", "imageio", "OpenEXR"} & sys.modules.keys())
    """
    assert printed_by(code) == []


@linux_only
def test_a_write_protected_file_is_refused():
    code = """
        import tempfile
        xtcore.encode(image := synthetic.scene())  # imports, while they can still be read
        if os.getuid() == 0:
            os.setuid(65534)
        with tempfile.TemporaryDirectory() as folder:
            xtcore.write(path := f"{folder}/master.jxt", image)
            os.chmod(path, 0o444)
            try:
                xtcore.write(path, image[:8])
            except PermissionError:
                print(xtcore.open(path).info.height, *os.listdir(folder))
    """
    assert printed_by(code) == ["72", "master.jxt"]


@linux_only
def test_a_stream_that_would_block_is_an_error():
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    blocks = pytest.raises(BlockingIOError, match="would block after")
    with open(reader, "rb"), open(writer, "wb", buffering=0) as stream, blocks:
        xtcore.write(stream, scene(300, 300), lossless=True)


def test_short_writes_are_continued_and_a_stream_that_takes_nothing_is_an_error():
    class Narrow(io.BytesIO):
        def write(self, data):
            return super().write(data[: min(100, self.room - self.tell())])

    data, stream = xtcore.encode(scene()), Narrow()
    stream.room = len(data) + 250
    xtcore.write(stream, scene())
    assert stream.getvalue() == data
    with pytest.raises(OSError, match="took only 250 of"):
        xtcore.write(stream, scene())


def test_every_public_module_is_an_attribute_of_the_package():
    names = ["batch", "formats", "limits", "metrics", "preview", "sheets", "tonemap"]
    code = f"print(*(getattr(xtcore, name).__name__ for name in {names}))"
    assert printed_by(code) == [f"xtcore.{name}" for name in names]


@linux_only
def test_restart_markers_take_no_memory_of_their_own():
    code = """
        import contextlib, resource
        markers = b"".join(bytes((255, 0xD0 + i)) for i in range(8)) * 2**12
        small = xtcore.encode(np.zeros((8, 8), "u1"))
        data = b"".join([small[:-2], *[markers] * 2**9, small[-2:]])
        before = resource.getrusage(0).ru_maxrss
        with contextlib.suppress(xtcore.DecodeError):
            xtcore.decode(data)
        print(resource.getrusage(0).ru_maxrss - before)
    """
    assert int(printed_by(code)[0]) < 4096  # KiB, for a file of 32 MiB


@linux_only
def test_a_full_disk_leaves_a_file_whole_that_is_written_in_place(tmp_path):
    (target := tmp_path / "kept.jpg").write_bytes(b"old")
    code = f"""
        import resource, imageio.v3 as iio, imageio_jxt
        iio.imwrite("<bytes>", synthetic.scene(), extension=".jpg")
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
        try:
            iio.imwrite({str(target)!r}, synthetic.scene())
        except OSError as error:
            print(type(error).__name__)
    """
    assert (printed_by(code), target.read_bytes()) == (["OSError"], b"old")


@linux_only
def test_a_deleted_file_is_written_through_its_descriptor(tmp_path):
    with tempfile.TemporaryFile(dir=tmp_path) as file:
        xtcore.write(f"/proc/self/fd/{file.fileno()}", scene())
        assert (file.read(), os.listdir(tmp_path)) == (xtcore.encode(scene()), [])
