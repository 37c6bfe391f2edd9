"""`ihte demodulate`."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from tqdm import tqdm

from ihte._checks import Floats
from ihte._commands.batch import Row, failed, rows_of
from ihte._commands.faults import FAULTS, print_fault
from ihte._commands.job import OUTPUTS, Job
from ihte._commands.outputs import Outputs, channel_labels, file_labels, filled, is_pattern
from ihte._commands.shared import (
    chosen_channels,
    events_beside,
    loaded,
    print_remarks,
    progress_bar,
)
from ihte._files.events import read_events
from ihte._files.signal import Signal
from ihte._files.summary import write_summaries
from ihte._units import rhythm_in_words, span_in_words
from ihte._wording import one_line


def _period_in_words(summary: dict[str, Any]) -> str:
    period, error = summary["mean_period"], summary["period_standard_error"]
    words = f"mean period {span_in_words(period, period)}"
    return words if error is None else f"{words} ± {span_in_words(error, period, digits=2)}"


def _print_summary(summary: dict[str, Any]) -> None:
    print(one_line(f"{summary['file']}, channel {summary['channel']}"))
    frequency = summary["median_frequency"]
    period = 1 / frequency if frequency else summary["duration"] / max(1, summary["cycles"])
    print(
        f"  {summary['cycles']} cycles in {span_in_words(summary['duration'], period)}, "
        f"{summary['valid_share']:.1%} valid"
    )
    if summary["invalid_cycles"]:
        print(
            f"  {summary['invalid_cycles']} of the cycles lie in invalid stretches, and are a guess"
        )
    if frequency is not None:
        print(f"  median {rhythm_in_words(frequency)}, confidence {summary['confidence']:.2f}")
        print(
            f"  phase known to {summary['median_standard_error']:.2g} rad (median standard error)"
        )
    if summary["mean_period"]:
        print(f"  {_period_in_words(summary)}")
    if summary["cycle_rmssd"] is not None:
        sd, steps = (span_in_words(summary[k], period, 3) for k in ("cycle_sd", "cycle_rmssd"))
        print(f"  the cycles vary with an SD of {sd}, and by {steps} RMS from one to the next")
    if summary["first_peak"] is not None and summary["height"] is not None:
        clock = f" ({own})" if (own := summary["first_peak_time_of_day"]) else ""
        first = span_in_words(summary["first_peak"], period)
        print(f"  first peak at {first}{clock}, height {summary['height']:.4g}")
    if summary["alternatives"]:
        others = (rhythm_in_words(f).removeprefix("frequency ") for f in summary["alternatives"])
        print(f"  other rhythms at {', '.join(others)}")
    print(f"  the waveform explains {summary['explained_variance']:.1%} of the variance")
    if weights := summary["channel_weights"]:
        print(f"  weights of the channels: {', '.join(f'{weight:.0%}' for weight in weights)}")
    print_remarks(summary)


def _line(row: Row) -> str:
    """What a batch says of a job that did not fail."""
    found = "no rhythm"
    if row["mean_period"]:
        found = f"{_period_in_words(row)}, {row['cycles']} cycles, {row['valid_share']:.0%} valid"
    lines = [f"{row['file']}, channel {row['channel']}: {found}"]
    lines += [f"warning: {text}" for text in row["warnings"] if row["mean_period"]]
    return "\n  ".join(map(one_line, lines))


def _marks(arguments: Namespace, signal: Signal, outputs: Outputs) -> Floats | None:
    if arguments.marks is None:
        return None
    outputs.protect([arguments.marks])
    try:
        whole = arguments.start is None and arguments.stop is None
        return events_beside(signal, read_events(arguments.marks), whole)
    except ValueError as error:
        raise ValueError(f"--marks {arguments.marks}: {error}") from None


def _jobs(arguments: Namespace, label: str, outputs: Outputs, strict: bool) -> Iterator[Job | Row]:
    """Those of one file. Unless `strict`, a fault becomes a row."""
    wanted = arguments.channels or (
        [] if arguments.each and not arguments.channel else [arguments.channel]
    )
    try:
        channels, others, notes = chosen_channels(arguments, wanted, outputs)
        disturbing = loaded(arguments, others, notes)
    except FAULTS as error:
        if strict:
            raise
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
        try:
            signals = loaded(own, groups.pop(0), notes)
            marks = _marks(own, signals[0], outputs)
            for key in OUTPUTS:
                if is_pattern(getattr(arguments, key)):
                    getattr(own, key).parent.mkdir(parents=True, exist_ok=True)
                    outputs.claim([paths[key]])
            yield Job(own, signals, disturbing, marks)
        except FAULTS as error:
            if strict:
                raise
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
    paths = (getattr(arguments, key) for key in OUTPUTS)
    outputs.claim([*(path for path in paths if not is_pattern(path)), arguments.summary])


def _batch(arguments: Namespace, outputs: Outputs) -> list[Row]:
    files, rows = arguments.files, []
    shown = {"file": sys.stderr, "disable": None, "leave": False, "unit": "job"}
    with tqdm(total=len(files), **shown) as bar:

        def jobs() -> Iterator[Job | Row]:
            for file, label in zip(files, file_labels(files), strict=True):
                own = Namespace(**vars(arguments) | {"file": file})
                for k, job in enumerate(_jobs(own, label, outputs, strict=False)):
                    bar.total += k > 0
                    yield job

        for row in rows_of(jobs()):
            rows.append(row)
            with bar.external_write_mode():
                if row["problem"]:
                    channel = (
                        f", channel {row['channel']}" if arguments.each and row["channel"] else ""
                    )
                    print_fault(row["file"] + channel, row["problem"])
                elif not arguments.json and (arguments.each or files[1:]):
                    print(_line(row), flush=True)
            bar.update()
    return rows


def run(arguments: Namespace) -> int:
    """Find each phase, write what was asked for, and summarise; 1 if any job failed."""
    outputs = Outputs(arguments.plot, [*arguments.files, arguments.marks])
    _check_options(arguments, outputs)
    several = arguments.each or len(arguments.files) > 1
    if several or arguments.summary:
        rows = _batch(arguments, outputs)
    else:
        job = next(_jobs(arguments, arguments.file.stem, outputs, strict=True))
        assert isinstance(job, Job)
        with progress_bar() as progress:
            rows = [job.run(progress, strict=True)]
    if arguments.summary:
        write_summaries(rows, arguments.summary)
    if arguments.json:
        print(json.dumps(rows if several else rows[0], indent=2))
    elif several:
        for note in dict.fromkeys(note for row in rows for note in row["notes"]):
            if all(note in row["notes"] for row in rows if not row["problem"]):
                print(f"note: {one_line(note)}")
    elif rows[0]["cycles"]:
        _print_summary(rows[0])
    elif not rows[0]["problem"]:
        print(_line(rows[0]))
    return int(any(row.get("problem") for row in rows))
