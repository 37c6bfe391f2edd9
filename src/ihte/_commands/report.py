"""What `ihte demodulate` prints."""

from typing import Any

from ihte._commands.faults import say
from ihte._commands.shared import print_remarks
from ihte._units import rhythm_in_words, span_in_words
from ihte._wording import one_line


def _period_in_words(summary: dict[str, Any]) -> str:
    period, error = summary["mean_period"], summary["period_standard_error"]
    words = f"mean period {span_in_words(period, period)}"
    return words if error is None else f"{words} ± {span_in_words(error, period, digits=2)}"


def print_summary(summary: dict[str, Any]) -> None:
    """All about a single job."""
    say(one_line(f"{summary['file']}, channel {summary['channel']}"))
    frequency = summary["median_frequency"]
    period = 1 / frequency if frequency else summary["duration"] / max(1, summary["cycles"])
    say(
        f"  {summary['cycles']} cycles in {span_in_words(summary['duration'], period)}, "
        f"{summary['valid_share']:.1%} valid"
    )
    if summary["invalid_cycles"]:
        say(
            f"  {summary['invalid_cycles']} of the cycles lie in invalid stretches, and are a guess"
        )
    if frequency is not None:
        say(f"  median {rhythm_in_words(frequency)}, confidence {summary['confidence']:.2f}")
        say(f"  phase known to {summary['median_standard_error']:.2g} rad (median standard error)")
    if summary["mean_period"]:
        say(f"  {_period_in_words(summary)}")
    if summary["cycle_rmssd"] is not None:
        sd, steps = (span_in_words(summary[k], period, 3) for k in ("cycle_sd", "cycle_rmssd"))
        say(f"  the cycles vary with an SD of {sd}, and by {steps} RMS from one to the next")
    if summary["first_peak"] is not None and summary["height"] is not None:
        clock = f" ({own})" if (own := summary["first_peak_time_of_day"]) else ""
        first = span_in_words(summary["first_peak"], period)
        say(f"  first peak at {first}{clock}, height {summary['height']:.4g}")
    if summary["alternatives"]:
        others = (rhythm_in_words(f).removeprefix("frequency ") for f in summary["alternatives"])
        say(f"  other rhythms at {', '.join(others)}")
    say(f"  the waveform explains {summary['explained_variance']:.1%} of the variance")
    if weights := summary["channel_weights"]:
        say(f"  weights of the channels: {', '.join(f'{weight:.0%}' for weight in weights)}")
    print_remarks(summary)


def line_of(row: dict[str, Any]) -> str:
    """What a batch says of a job that did not fail."""
    found = "no rhythm"
    if row["mean_period"]:
        found = f"{_period_in_words(row)}, {row['cycles']} cycles, {row['valid_share']:.0%} valid"
    lines = [f"{row['file']}, channel {row['channel']}: {found}"]
    lines += [f"warning: {text}" for text in row["warnings"] if row["mean_period"]]
    return "\n  ".join(map(one_line, lines))
