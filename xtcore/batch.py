"""Converting many files, in turn or on any `concurrent.futures.Executor`."""

import glob
import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, as_completed
from contextlib import suppress
from functools import cache, partial
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias, overload

from . import formats
from ._support.files import FilePath
from ._support.messages import collected, reason
from ._support.new_paths import NewPath
from ._support.signatures import shows
from .formats.options import CONVERTING

if TYPE_CHECKING:
    from typing_extensions import Unpack


PICTURE_SUFFIXES = frozenset(
    {".pbm", ".heif", ".hif"}
    | {f".{entry.name}" for entry in formats.FORMATS if not entry.write}
    | {suffix for entry in formats.FORMATS for suffix in entry.extensions}
)
_WILDCARD = re.compile(r"[*?[]")


# A source and a target, perhaps with options for this one call.
Task: TypeAlias = tuple[FilePath, FilePath] | tuple[FilePath, FilePath, Mapping[str, Any]]


class Outcome(NamedTuple):
    """What became of one file."""

    source: Path
    target: Path
    status: Literal["converted", "skipped", "failed"]
    messages: tuple[str, ...] = ()  # the warnings; for a failure, its one reason


def is_pattern(path: FilePath) -> bool:
    """Whether this is a glob pattern. A file that exists is itself, whatever its name."""
    return bool(_WILDCARD.search(os.fspath(path))) and not os.path.lexists(path)


def find(
    inputs: Iterable[FilePath], suffixes: Collection[str] = PICTURE_SUFFIXES
) -> dict[Path, Path]:
    """The files that paths, folders and glob patterns stand for, each with its relative name.

    A folder gives the files below it that have one of the `suffixes` and are not hidden.
    """
    found: dict[Path, Path] = {}
    for given in map(Path, inputs):
        if is_pattern(given):
            root = Path(*takewhile(lambda part: not _WILDCARD.search(part), given.parts))
            matches = map(Path, glob.glob(str(given), recursive=True))
            files = [match for match in matches if not match.is_dir()]
        elif given.is_dir():
            root = given
            files = [file for file in _walk(given) if file.suffix.lower() in suffixes]
        else:
            root = given.parent
            files = [given]
        if not files:
            raise ValueError(f"found no files to read in {given}")
        for file in sorted(files):
            found.setdefault(file, file.relative_to(root))
    return found


def plan(
    inputs: Iterable[FilePath],
    folder: FilePath,
    suffix: str | None = ".jxt",
    suffixes: Collection[str] = PICTURE_SUFFIXES,
    exceptions: Mapping[str, str] | None = None,
) -> list[tuple[Path, Path]]:
    """Pairs of source and target, which mirror what `find` finds in `folder`, with a new suffix.

    With None each keeps its name. Sources that differ only in their suffix keep it: a.exr.jxt and
    a.png.jxt. What an earlier run wrote among the inputs is left out.

    :param exceptions: The new suffix for sources with certain ones, such as {".heic": ".jpg"}.
    """
    names = find(inputs, suffixes)
    real_folder = cache(os.path.realpath)

    def place(*parts: FilePath) -> tuple[str, str]:
        parent, name = os.path.split(os.path.join(*parts))
        return real_folder(parent), name

    def short_and_long(name: Path) -> tuple[str, str]:
        new = (exceptions or {}).get(name.suffix.lower(), suffix)
        return _renamed(name, new), f"{name}{new or ''}"

    outputs = {
        output
        for source, name in names.items()
        for output in (place(folder, each) for each in short_and_long(name))
        if output != place(source)
    }
    names = {source: name for source, name in names.items() if place(source) not in outputs}
    claims = Counter(short_and_long(name)[0].casefold() for name in names.values())
    sources: dict[Path, Path] = {}
    for source, name in names.items():
        short, long = short_and_long(name)
        target = Path(folder, short if claims[short.casefold()] == 1 else long)
        if sources.setdefault(target, source) != source:
            raise ValueError(f"{sources[target]} and {source} would both be written to {target}")
    return [(source, target) for target, source in sources.items()]


@overload
def convert_all(
    pairs: Iterable[Task],
    executor: Executor | None = None,
    *,
    force: bool = False,
    **options: "Unpack[formats.ConvertOptions]",
) -> Generator[Outcome]: ...
@overload
def convert_all(
    pairs: Iterable[Task],
    executor: Executor | None = None,
    *,
    force: bool = False,
    convert: Callable[..., object],
    **options: Any,
) -> Generator[Outcome]: ...
@shows(CONVERTING, is_open=True)
def convert_all(
    pairs: Iterable[Task],
    executor: Executor | None = None,
    *,
    force: bool = False,
    convert: Callable[..., object] = formats.convert,
    **options: Any,
) -> Generator[Outcome]:
    """Call `convert(source, target, **options)` for each pair, and yield outcomes as they come.

    Nothing happens until the result is iterated, and closing it cancels what has not begun. A bad
    file is an outcome, not an exception. Targets that exist are skipped, unless `force` is given.
    The workers must see the same files as the caller. The warnings of xtcore's functions become an
    outcome's messages instead of being issued. A dictionary after a pair has options for it alone.
    """
    task = partial(_convert_one, partial(convert, **options), force)
    paths = [_with_paths(*pair) for pair in pairs]
    if executor is None:
        yield from map(task, paths)
        return
    futures = {}
    try:
        for pair in paths:
            futures[executor.submit(task, pair)] = pair[:2]
        for future in as_completed(futures):
            try:
                yield future.result()
            except BrokenExecutor:
                futures.clear()  # the pool is failing them all, and stumbles over cancelled ones
                raise
            except Exception as error:  # a cluster gives up on a file that kills its workers
                yield Outcome(*futures[future], "failed", (reason(error),))
    finally:
        for future in futures:
            future.cancel()


def _with_paths(
    source: FilePath, target: FilePath, own: Mapping[str, Any] | None = None
) -> tuple[Path, Path, dict[str, Any]]:
    return Path(source), Path(target), dict(own or {})


def _convert_one(
    convert: Callable[..., object], force: bool, task: tuple[Path, Path, dict[str, Any]]
) -> Outcome:
    source, target, own = task
    try:
        if target.is_file():  # targets appear atomically, so one that exists is finished
            if target.samefile(source):
                raise ValueError("the output would replace its own input")
            if not force:
                is_stale = target.stat().st_mtime < source.stat().st_mtime
                stale = (f"skipped, although it is newer than {target}",)
                return Outcome(source, target, "skipped", stale if is_stale else ())
        with suppress(FileExistsError):  # a file in the folder's place: writing will say so
            target.parent.mkdir(parents=True, exist_ok=True)
        with collected() as messages:
            convert(source, target if force else NewPath(target), **own)
    except Exception as error:
        if isinstance(error, FileExistsError) and target.is_file():
            return Outcome(source, target, "skipped", ("skipped, as its output has just appeared",))
        return Outcome(source, target, "failed", (reason(error),))
    return Outcome(source, target, "converted", tuple(messages))


def _walk(folder: Path) -> Iterator[Path]:
    for entry in folder.iterdir():
        if entry.name.startswith("."):
            continue
        if not entry.is_dir():
            yield entry
        elif not entry.is_symlink():
            yield from _walk(entry)


def _renamed(name: Path, suffix: str | None) -> str:
    if suffix is None:
        return str(name)
    bare = os.path.splitext(name)[0]
    return (bare[: -len(".uhdr")] if bare.lower().endswith(".uhdr") else bare) + suffix
