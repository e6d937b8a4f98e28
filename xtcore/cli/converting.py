"""From the arguments IN... OUT to conversions: of one file, or of many with a report."""

import os
from collections import Counter
from collections.abc import Callable, Collection, Generator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

import click

from .. import batch, formats
from .._support.messages import speaking_of_flags
from .._support.parallel import usable_cores
from . import flags, paths, process, terminal, workers

HEIC_SUFFIXES = (".heic", ".heif", ".hif")  # such a file cannot keep its kind, nor so its name

_files = flags.under("Files")


class Conversion:
    """The files of one call, and the format that they are converted to."""

    def __init__(
        self,
        options: flags.Values,
        names: Sequence[str],
        default: str | None,
        keeps_kind: bool = False,
    ) -> None:
        """Takes what `arguments` declares out of `options`. `names` are the formats to allow.

        With `keeps_kind`, each file keeps its kind and its name unless others are asked for.
        """
        self._inputs: tuple[str, ...] = options.pop("inputs")
        self._output: str = options.pop("output")
        self._force = options.pop("force")
        self.quiet = options.pop("quiet")
        self._jobs = options.pop("jobs") or usable_cores()
        name = options.pop("format")
        suffix = options.pop("suffix")
        is_named = bool(name)
        self._to_folder = self._output_is_folder()
        if suffix and not self._to_folder:
            raise click.UsageError("--suffix is for output to a folder")
        if self._to_folder and suffix:
            suffix = suffix if "." in suffix else f".{suffix}"
        elif self._to_folder or self._output == paths.STREAM:
            name = name or default
            if not name:
                raise click.UsageError(f"name the output's --format: {', '.join(names)}")
        self.format = _output_format(suffix or self._output, name, names)
        self._suffix = suffix or _usual_suffix(self.format)
        self._name: str | None = self.format.name
        if keeps_kind and not is_named and self.format.name == default:
            self._name = None
            self._suffix = suffix

    def run(
        self,
        convert: Callable[..., object],
        options: flags.Values,
        suffixes: Collection[str] = batch.PICTURE_SUFFIXES,
        split: Callable[[list[tuple[Path, Path]]], Sequence[batch.Task]] = list,
    ) -> None:
        """Call `convert(source, target, format=..., **options)` for each file.

        For output to a folder, `split` may make several tasks of one file.
        """
        options = options | {"format": self._name}
        if self._to_folder:
            renamed = None if self._suffix else dict.fromkeys(HEIC_SUFFIXES, ".jpg")
            pairs = split(batch.plan(self._inputs, self._output, self._suffix, suffixes, renamed))
            Path(self._output).mkdir(parents=True, exist_ok=True)
            self._run_many(pairs, convert, options)
            return
        target = paths.target(self._output, self._force)
        with terminal.reporting(self._inputs[0], self.quiet):
            convert(paths.source(self._inputs[0]), target, **options)
            if not isinstance(target, str | os.PathLike):
                target.flush()

    def _output_is_folder(self) -> bool:
        first = self._inputs[0]
        output = self._output
        is_many = len(self._inputs) > 1 or os.path.isdir(first) or batch.is_pattern(first)
        is_folder = os.path.isdir(output) or output.endswith(("/", os.sep))
        if is_many and not is_folder:
            looks_like_file = Path(output).suffix.lower() in batch.PICTURE_SUFFIXES
            if looks_like_file or output == paths.STREAM or os.path.exists(output):
                raise click.UsageError(f"for several inputs OUT must be a folder, not {output}")
        if (is_many or is_folder) and paths.STREAM in self._inputs:
            raise click.UsageError("standard input has no name: give it alone, and a file as OUT")
        return is_many or is_folder

    def _run_many(
        self, pairs: Sequence[batch.Task], convert: Callable[..., object], options: flags.Values
    ) -> None:
        pending = sum(self._force or not os.path.exists(pair[1]) for pair in pairs)
        jobs = min(self._jobs, pending)
        convert = partial(_orderly, convert)
        with ExitStack() as stack:
            pool = None
            if jobs > 1:
                pool = stack.enter_context(workers.pool(jobs))
                convert = partial(workers.interruptible, convert)
                options = {"threads": 1} | options
            outcomes = batch.convert_all(pairs, pool, force=self._force, convert=convert, **options)
            try:
                counts = self._report(stack.enter_context(closing(outcomes)), len(pairs))
            except BrokenExecutor:
                raise OSError(
                    "a worker process died, perhaps for lack of memory; "
                    "run the command again to go on, with fewer --jobs"
                ) from None
        if not self.quiet:
            terminal.show(
                f"{counts['converted']} converted, {counts['skipped']} skipped, "
                f"{counts['failed']} failed"
                + (" (--force replaces outputs that exist)" if counts["skipped"] else "")
            )
        if counts["failed"]:
            raise click.exceptions.Exit(1)

    def _report(self, outcomes: Generator[batch.Outcome], total: int) -> Counter[str]:
        counts: Counter[str] = Counter()
        said = set()  # the pages of a stack often have the same to say
        with terminal.Progress(total, self.quiet) as progress:
            for outcome in outcomes:
                counts[outcome.status] += 1
                failed = outcome.status == "failed"
                for message in outcome.messages if failed or not self.quiet else ():
                    if (outcome.source, message) in said:
                        continue
                    said.add((outcome.source, message))
                    progress.clear()
                    (terminal.error if failed else terminal.warning)(
                        message.removeprefix(f"{outcome.source}: "), outcome.source
                    )
                progress.advance()
        return counts


def _orderly(convert: Callable[..., object], *files: Path, **options: Any) -> None:
    with process.orderly_libraries(), speaking_of_flags():  # also in a worker
        convert(*files, **options)


def arguments(names: Sequence[str], default: str | None) -> flags.Decorator:
    """IN... OUT, and the options that say how files are named and worked through."""
    otherwise = f"is {default} by default" if default else "needs this option"
    return flags.together(
        click.argument("inputs", metavar="IN...", nargs=-1, required=True),
        click.argument("output", metavar="OUT"),
        _files(
            "--format",
            type=click.Choice(names),
            help=f"The output's format, whatever its extension. A folder or '-' {otherwise}.",
        ),
        _files("--suffix", metavar=".EXT", help="The extension of the files written to a folder."),
        _files(
            "-j",
            "--jobs",
            **flags.whole(1),
            help="Files to convert at once. [default: one for each core]",
        ),
        flags.of("threads", heading="Files"),
        flags.force,
        flags.quiet,
    )


def _output_format(path: str, name: str | None, allowed: Sequence[str]) -> formats.Format:
    endings = [
        end for entry in formats.FORMATS if entry.name in allowed for end in entry.extensions
    ]
    if name is None and not path.lower().endswith(tuple(endings)):
        raise click.UsageError(
            f"cannot tell what to write to {path}: end it with one of {' '.join(endings)}, "
            "or with / for a folder, or give --format"
        )
    entry = formats.output_format(path, name)
    if entry.name not in allowed:
        raise click.UsageError(f"this command does not write {entry.title}")
    return entry


def _usual_suffix(entry: formats.Format) -> str:
    return {"ultrahdr": ".uhdr.jpg", "jpeg": ".jpg"}.get(entry.name) or entry.extensions[0]
