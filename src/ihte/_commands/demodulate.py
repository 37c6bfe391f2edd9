"""`ihte demodulate`."""

import json
import os
import re
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tqdm import tqdm

from ihte._commands.batch import Row, Workers, failed, stoppable
from ihte._commands.faults import FAULTS, print_fault, say
from ihte._commands.job import OUTPUTS, Job
from ihte._commands.outputs import (
    Outputs,
    channel_labels,
    file_labels,
    filled,
    is_pattern,
    matching,
)
from ihte._commands.report import line_of, print_summary
from ihte._commands.shared import chosen_channels, events_beside, events_in, loaded, progress_bar
from ihte._files.events import Events
from ihte._files.export import check_table_name, write_summaries
from ihte._files.formats import companions
from ihte._files.signal import Signal
from ihte._record.no_rhythm import NoRhythmError
from ihte._wording import one_line

# The summary is written again as rows arrive, for at most this share of the time.
_WRITING = 0.05


def _marks(arguments: Namespace, signal: Signal) -> Events | None:
    if arguments.marks is None:
        return None
    try:
        whole = arguments.start is None and arguments.stop is None
        return events_beside(signal, events_in(arguments.marks, arguments), whole)
    except ValueError as error:
        raise ValueError(f"--marks {arguments.marks}: {error}") from None


def _earlier(arguments: Namespace, label: str, labels: list[str]) -> set[Path]:
    """What an earlier run has written for a file whose channels are unknown.

    Any name may stand for {channel}. So the pattern must name the file, and a table must be ours.
    """
    found: set[Path] = set()
    longer = [other for other in labels if other != label and label in other]
    for pattern in filter(None, (getattr(arguments, key) for key in OUTPUTS)):
        paths = set(matching(pattern, label))
        if "{channel}" in str(pattern):
            paths -= {path for other in longer for path in matching(pattern, other)}
            paths = set(filter(_may_be_ours, paths)) if "{file}" in str(pattern) else set()
        found |= paths
    return found - {arguments.summary}


def _may_be_ours(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as stream:
        head = stream.read(64)
        return not head.isascii() or bool(re.match(rb"time.phase|cycle.start|<\?xml", head))
    return False


def _jobs(
    arguments: Namespace, label: str, labels: list[str], outputs: Outputs, strict: bool
) -> Iterator[Job | Row]:
    """Those of the file with this one of the `labels`. Unless `strict`, a fault becomes a row."""
    wanted = arguments.channels or (
        [] if arguments.each and not arguments.channel else [arguments.channel]
    )
    try:
        channels, others, notes = chosen_channels(arguments, wanted, outputs)
        disturbing = loaded(arguments, others, notes)
    except FAULTS as error:
        if strict:
            raise
        outputs.set_aside(_earlier(arguments, label, labels))
        yield failed(arguments, " + ".join(filter(None, wanted)) or None, error)
        return
    groups = [[channel] for channel in channels] if arguments.each else [channels]
    names = [" + ".join(channel.name for channel in group) for group in groups]
    del channels, others  # they hold the whole table, which a long job has no room for
    for name, channel in zip(names, channel_labels(names), strict=True):
        paths = {
            k: filled(getattr(arguments, k), file=label, channel=channel)
            for k in (*OUTPUTS, "marks")
        }
        own = Namespace(**vars(arguments) | paths)
        # Two jobs may come to the same name. The second fails, and must leave the file alone.
        free = [
            paths[key]
            for key in OUTPUTS
            if not (is_pattern(getattr(arguments, key)) and outputs.is_claimed(paths[key]))
        ]
        try:
            signals = loaded(own, groups.pop(0), notes)
            marks = _marks(own, signals[0])
            for key in OUTPUTS:
                if is_pattern(getattr(arguments, key)):
                    getattr(own, key).parent.mkdir(parents=True, exist_ok=True)
                    outputs.claim([paths[key]])
            yield Job(own, signals, disturbing, marks)
        except FAULTS as error:
            if strict:
                raise
            outputs.set_aside(free)
            yield failed(own, name, error)


def _check_options(arguments: Namespace, outputs: Outputs) -> None:
    """What concerns all files alike, before any is read."""
    if arguments.period_range:
        short, long = arguments.period_range
        if not 0 < short < long:
            raise ValueError("--period-range needs a positive period, and then a longer one")
        arguments.frequency_range = 1 / long, 1 / short
    needed = ["{file}"] * (len(arguments.files) > 1) + ["{channel}"] * arguments.each
    for key in OUTPUTS:
        if (path := getattr(arguments, key)) and any(part not in str(path) for part in needed):
            example = path.with_name(f"{'_'.join(needed)}{path.suffix}")
            raise ValueError(
                f"each job would write --{key} {path}; give a pattern such as {example}"
            )
    samples = arguments.output and arguments.output.suffix.lower() != ".npz" and arguments.output
    for table in filter(None, (samples, arguments.cycles, arguments.summary)):
        check_table_name(table)
    paths = (getattr(arguments, key) for key in OUTPUTS)
    outputs.claim([*(path for path in paths if not is_pattern(path)), arguments.summary])


class _Batch:
    """Runs all jobs. It prints their rows in order, and keeps the summary on disk up to date."""

    def __init__(self, arguments: Namespace, outputs: Outputs) -> None:
        self._arguments, self._outputs, self._workers = arguments, outputs, Workers()
        self._paths: dict[int, list[Path]] = {}
        self._printed, self._due = 0, 0.0
        shown = {"file": sys.stderr, "disable": None, "leave": False, "unit": "job"}
        self._bar = tqdm(total=len(arguments.files), **shown)

    def _rows(self) -> list[Row]:
        return [row for _, row in sorted(self._workers.rows.items())]

    def _keep(self, final: bool) -> None:
        rows, path = self._workers.rows, self._arguments.summary
        for number in [number for number in self._paths if number in rows]:
            if not rows[number]["cycles"]:  # a channel without a rhythm has a new plot
                new = (
                    None
                    if rows[number]["problem"]
                    else self._arguments.plot and self._paths[number][-1]
                )
                self._outputs.set_aside(own for own in self._paths[number] if own != new)
            del self._paths[number]
        # A pipe can be written only once.
        due = time.monotonic() > self._due and path and (path.is_file() or not path.exists())
        if path and rows and (final or due) and not self._outputs.is_input(path):
            start = time.monotonic()
            write_summaries(self._rows(), path)
            self._due = start + (time.monotonic() - start) / _WRITING

    def _note(self) -> None:
        self._keep(final=False)
        arguments = self._arguments
        while row := self._workers.rows.get(self._printed):
            self._printed += 1
            with self._bar.external_write_mode():
                if row["problem"]:
                    named = arguments.each and row["channel"]
                    print_fault(
                        row["file"] + f", channel {row['channel']}" * bool(named), row["problem"]
                    )
                elif not arguments.json and (arguments.each or arguments.files[1:]):
                    say(line_of(row))
            self._bar.update()

    def _steps(self, labels: list[str]) -> Iterator[None]:
        """Pauses whenever a row may have arrived."""
        arguments, number = self._arguments, 0
        for file, label in zip(arguments.files, labels, strict=True):
            own = Namespace(**vars(arguments) | {"file": file})
            for k, job in enumerate(_jobs(own, label, labels, self._outputs, strict=False)):
                self._bar.total += k > 0
                if isinstance(job, Job):
                    self._paths[number] = job.paths
                    yield from self._workers.submit(number, job, not (arguments.each or labels[1:]))
                else:
                    self._workers.rows[number] = job
                    yield
                number += 1
                del job
        yield from self._workers.collect(0)

    def run(self, labels: list[str]) -> list[Row]:
        """However it ends, the summary then has the row of every job that finished."""
        with stoppable(), self._bar:
            try:
                for _ in self._steps(labels):
                    self._note()
            finally:
                self._workers.close()
                self._keep(final=True)
        return self._rows()


def _single(arguments: Namespace, label: str, outputs: Outputs) -> Row:
    job = next(_jobs(arguments, label, [label], outputs, strict=True))
    assert isinstance(job, Job)
    with progress_bar() as progress:
        try:
            return job.run(progress, strict=True)
        except NoRhythmError:
            if arguments.plot:  # that is new, and the others would seem to belong to it
                outputs.set_aside(job.paths[:-1])
            raise


def run(arguments: Namespace) -> int:
    """Find each phase, write what was asked for, and summarise; 1 if any job failed."""
    files = arguments.files
    labels = file_labels([Path(os.path.abspath(file)) for file in files])
    marks = [path for label in labels for path in matching(arguments.marks, label)]
    outputs = Outputs(arguments.plot, [*files, *marks, *(p for f in files for p in companions(f))])
    _check_options(arguments, outputs)
    several = arguments.each or len(files) > 1
    if several or arguments.summary:
        rows = _Batch(arguments, outputs).run(labels)
    else:
        rows = [_single(arguments, labels[0], outputs)]
    if arguments.json:
        say(json.dumps(rows if several else rows[0], indent=2))
    elif several:
        for note in dict.fromkeys(note for row in rows for note in row["notes"]):
            if all(note in row["notes"] for row in rows if not row["problem"]):
                say(f"note: {one_line(note)}")
    elif rows[0]["cycles"]:
        print_summary(rows[0])
    elif not rows[0]["problem"]:
        say(line_of(rows[0]))
    return int(any(row.get("problem") for row in rows))
