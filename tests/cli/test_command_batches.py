import os
import signal
import subprocess
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext, suppress
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from command_runs import COMMAND, ENVIRONMENT, fails, jxt, light, python, succeeds, write_exr

import xtcore
from xtcore import batch

pytestmark = pytest.mark.slow

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals of POSIX")


def make(*names):
    for name in names:
        write_exr(name, light())


def listing(folder):
    return sorted(p.relative_to(folder).as_posix() for p in Path(folder).rglob("*") if p.is_file())


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_bad_file_is_reported_while_the_rest_go_on(jobs):
    make("all/a.exr", "all/deep/er/b.EXR", "all/.hidden.exr")
    Path("all/0 bad.exr").write_text("no picture")
    Path("all/notes.txt").write_text("no picture")
    status, out, err = jxt(f"encode all out --jobs {jobs}")
    assert (status, out) == (1, "2 converted, 0 skipped, 1 failed\n")
    assert err.count("\n") == 1 and "0 bad.exr: not a picture" in err
    assert listing("out") == ["a.jxt", "deep/er/b.jxt"]
    assert Path("out/a.jxt").read_bytes() == Path("in.jxt").read_bytes()


def test_a_rerun_skips_what_is_finished_and_force_replaces_it():
    make("all/a.exr", "all/b.exr")
    succeeds("encode all/a.exr out/ --quality 10")
    first = Path("out/a.jxt").read_bytes()
    assert succeeds("encode all out").out.startswith("1 converted, 1 skipped")
    assert Path("out/a.jxt").read_bytes() == first
    os.utime("out/a.jxt", (0, 0))
    assert "a.exr: skipped, although it is newer" in succeeds("encode all out").err
    assert succeeds("encode all out --force -j1").out.startswith("2 converted")
    assert Path("out/a.jxt").read_bytes() != first


@pytest.mark.parametrize("output", ["all", "all/out"])
def test_outputs_among_the_inputs_are_not_converted_again(output):
    make("all/a.exr")
    succeeds(f"encode all {output} --suffix jpg")
    assert succeeds(f"encode all {output} --suffix jpg").out.startswith("0 converted, 1 skipped")
    assert len(listing("all")) == 2


def test_a_batch_never_replaces_its_own_input():
    os.rename("in.jxt", "photo.jpg")
    before = Path("photo.jpg").read_bytes()
    assert "its own input" in jxt("encode photo.jpg . --suffix .jpg --force").err
    assert Path("photo.jpg").read_bytes() == before


def test_patterns_keep_the_folders_below_their_fixed_part():
    make("all/x/a.exr", "all/y/z/a.exr", "all/y/b.exr", "odd[1].exr")
    succeeds("encode all/**/a.exr odd[1].exr out -j1")
    assert listing("out") == ["odd[1].jxt", "x/a.jxt", "y/z/a.jxt"]
    succeeds("decode out back --format radiance -j1")
    assert listing("back") == ["odd[1].hdr", "x/a.hdr", "y/z/a.hdr"]


def test_two_inputs_never_share_an_output():
    make("one/a.exr", "one/a.hdr", "two/b.exr", "three/b.exr")
    succeeds("encode one out -j1")
    assert listing("out") == ["a.exr.jxt", "a.hdr.jxt"]
    assert "would both be written" in fails("encode two three out")


@pytest.mark.parametrize(
    "make_executor",
    [nullcontext, ThreadPoolExecutor, lambda: ProcessPoolExecutor(1, get_context("spawn"))],
    ids=["none", "threads", "spawned process"],
)
def test_any_executor_gives_each_file_its_outcome(make_executor):
    xtcore.write("in.jxt", light(), lossless=True)
    pairs = [("in.jxt", "a/b.exr"), ("in.jxt", "c.png"), ("absent", "d.exr"), ("in.jxt", "in.exr")]
    with make_executor() as executor:
        found = {each.target.name: each for each in batch.convert_all(pairs, executor)}
    assert found["b.exr"][2:] == ("converted", ())
    assert found["c.png"].status == "converted" and "16-bit sRGB" in found["c.png"].messages[0]
    assert found["d.exr"][2:] == ("failed", ("absent: No such file or directory",))
    assert found["in.exr"].status == "skipped"


def test_threads_keep_their_notes_apart():
    barrier = threading.Barrier(4)

    def convert(source, target):
        barrier.wait(10)
        xtcore.encode(np.full((1, int(source.name)), np.nan))
        barrier.wait(10)

    with ThreadPoolExecutor(4) as pool:
        outcomes = list(batch.convert_all(zip("2345", "efgh", strict=True), pool, convert=convert))
    expected = [(f"{count} NaN samples were set to 0",) for count in "2345"]
    assert sorted(each.messages for each in outcomes) == expected


def test_a_running_batch_leaves_the_warning_filters_to_the_program():
    inside, leave = threading.Event(), threading.Event()

    def convert(source, target):
        inside.set()
        leave.wait(10)

    with ThreadPoolExecutor(1) as pool:
        before = list(warnings.filters), warnings.showwarning
        done = pool.submit(list, batch.convert_all([("a", "b")], convert=convert))
        inside.wait(10)
        assert (warnings.filters, warnings.showwarning) == before
        with pytest.raises(xtcore.XTWarning):
            xtcore.encode(np.full((8, 8), np.nan))
        warnings.filterwarnings("ignore", "added meanwhile")
        leave.set()
        assert done.result()[0].messages == ()
    assert warnings.filters[0][1].pattern == "added meanwhile"


def test_the_command_runs_in_any_thread():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(jxt, "encode in.exr out.jxt").result().status == 0
    assert xtcore.open("out.jxt").info.is_xt


@pytest.mark.parametrize("line", ["bad/a.exr a.jxt", "bad out -j 1", "bad out -j 2"])
def test_the_command_keeps_openexr_from_printing(line):
    for name in "ab":
        write_exr(f"bad/{name}.exr", np.ones((16, 400, 3), np.float16))
        Path(f"bad/{name}.exr").write_bytes(Path(f"bad/{name}.exr").read_bytes()[:-20] + bytes(20))
    result = python("-m", "xtcore", "encode", "--quiet", *line.split(), text=True)
    assert (result.returncode, result.stdout) == (1, "")
    assert {line[:11] for line in result.stderr.splitlines()} == {"jxt: error:"}


def test_closing_a_batch_cancels_what_has_not_begun():
    begun, closed = [], threading.Event()

    def convert(source, target):
        begun.append(source)
        if len(begun) > 1:
            closed.wait(10)

    with ThreadPoolExecutor(1) as pool:
        outcomes = batch.convert_all([("a", "b")] * 50, pool, convert=convert)
        next(outcomes)
        outcomes.close()
        closed.set()
    assert len(begun) <= 2


@posix
@pytest.mark.parametrize(("jobs", "stop"), [("1", "SIGINT"), ("2", "SIGINT"), ("2", "SIGTERM")])
def test_an_interrupted_batch_leaves_only_whole_files(jobs, stop):
    write_exr("all/0.exr", light(200, 300))
    for number in range(1, 400):
        os.link("all/0.exr", f"all/{number}.exr")
    with subprocess.Popen(
        [*COMMAND, "encode", "all", "out", "--jobs", jobs],
        env=ENVIRONMENT,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and len(list(Path().glob("out/*.jxt"))) < 4:
            time.sleep(0.01)
        os.killpg(process.pid, signal.Signals[stop])
        assert process.communicate(timeout=60)[1].strip() == b"jxt: error: interrupted"
    assert process.returncode == 130
    assert len(listing("out")) < 400
    assert len({path.read_bytes() for path in Path("out").iterdir()}) == 1


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_the_write_keeps_the_old_file(monkeypatch, number):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    before = Path("in.jxt").read_bytes()
    monkeypatch.setattr(os, "fsync", lambda descriptor: signal.raise_signal(number))
    status = jxt("encode in.exr in.jxt --force --quality 5").status
    signal.signal(signal.SIGINT, previous)
    assert (status, listing("."), Path("in.jxt").read_bytes()) == (
        130,
        ["in.exr", "in.jxt"],
        before,
    )


def on_terminal(*arguments):
    ours, theirs = os.openpty()
    shown = b""
    with subprocess.Popen([*COMMAND, *arguments], env=ENVIRONMENT, stdout=theirs, stderr=theirs):
        os.close(theirs)
        with suppress(OSError):  # Linux ends a terminal's text with an error
            while text := os.read(ours, 4096):
                shown += text
    os.close(ours)
    return shown


@posix
def test_a_terminal_gets_a_progress_bar_and_never_a_binary_file():
    make("all/a.exr", "all/b.exr")
    assert b"####]  2/2" in on_terminal("encode", "all", "out")
    assert b"which is a terminal" in on_terminal("encode", "in.exr", "-")
