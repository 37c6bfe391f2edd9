"""From a path to one channel's samples and times."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ihte._checks import Floats, as_positive, as_series
from ihte._files import arrays, clinical, text
from ihte._files.channel import Channel, Contents, Hints, check_bytes, check_samples
from ihte._files.clock import seconds_per_unit, typical_steps

_READERS: dict[str, Callable[[Path, Hints], Contents]] = {
    ".wav": arrays.read_wav,
    ".npy": arrays.read_npy,
    ".npz": arrays.read_npz,
    ".mat": arrays.read_mat,
    ".edf": clinical.read_edf,
    ".bdf": clinical.read_edf,
    ".hea": clinical.read_wfdb,
    ".xlsx": text.read_xlsx,
}


@dataclass(frozen=True)
class Signal:
    """Samples `x` at the times `t`, in seconds, and what was assumed to get them."""

    x: Floats
    t: Floats
    notes: list[str]


def open_recording(path: Path, hints: Hints) -> Contents:
    """List what a file holds. Any fault of the file is a ValueError or an OSError."""
    if not path.exists() or path.suffix.lower() in (".dat", ".atr"):  # a WFDB record?
        header = path.with_suffix(".hea") if path.exists() else Path(f"{path}.hea")
        path = header if header.is_file() else path
    if not path.is_file():
        raise ValueError("not a file" if path.exists() else "no such file")
    if not (size := path.stat().st_size):
        raise ValueError("the file is empty")
    check_bytes(size)
    suffix = path.suffix.lower()
    try:
        contents = _READERS.get(suffix, text.read_text)(path, hints)
    except (MemoryError, PermissionError):
        raise
    except Exception as error:  # readers fail on damaged files in every way there is
        if type(error) is ValueError and _raised_here(error):
            raise
        kind = suffix[1:].upper() if suffix in _READERS else "text"
        raise ValueError(f"truncated, damaged or not a {kind} file ({error})") from None
    if not contents.channels:
        raise ValueError("the file holds no channel of numbers")
    return contents


def _raised_here(error: Exception) -> bool:
    trace = error.__traceback__
    while trace is not None and trace.tb_next is not None:
        trace = trace.tb_next
    return (
        trace is not None
        and Path(trace.tb_frame.f_code.co_filename).parent == Path(__file__).parent
    )


def choose_channel(channels: list[Channel], wanted: str | None) -> Channel:
    """The channel with this name, in any case, or else this number, counted from 0."""
    choices = ", ".join(f"{k} ({channel.name!r})" for k, channel in enumerate(channels))
    if wanted is None:
        if len(channels) > 1:
            raise ValueError(f"there are several channels; choose with --channel from {choices}")
        return channels[0]
    forms: list[Callable[[str], str]] = [
        str,
        lambda name: name.strip().casefold(),
        lambda name: name.casefold().partition("(")[0].partition("[")[0].strip(),  # without a unit
    ]
    for form in forms:
        found = [
            channel
            for channel in channels
            if form(channel.name) in (wanted, wanted.strip().casefold())
        ]
        if len(found) > 1:
            raise ValueError(f"{wanted!r} names several channels; choose a number from {choices}")
        if found:
            return found[0]
    if wanted.isdecimal() and int(wanted) < len(channels):
        return channels[int(wanted)]
    raise ValueError(f"no channel {wanted!r}; choose from {choices}")


def _rate(channel: Channel, hints: Hints) -> float | None:
    """The rate that the file or the user states."""
    if channel.rate is None:
        return None if hints.fs is None else as_positive(hints.fs, "--fs")
    rate = as_positive(channel.rate, "the file's sampling rate")
    if hints.fs is not None and not abs(hints.fs / rate - 1) < 1e-3:
        raise ValueError(f"the file states {rate:g} Hz, but --fs is {hints.fs:g}; drop --fs")
    return rate


def sampling_rate(channel: Channel, hints: Hints) -> float:
    """The typical rate of a channel, in Hz."""
    rate, clock = _rate(channel, hints), channel.clock
    if clock is not None:
        return float(1 / (typical_steps(clock.values)[0] * seconds_per_unit(clock, hints, rate)))
    if rate is None:
        raise ValueError("the file states no sampling rate; pass --fs HZ, or name a --time-column")
    return rate


def load_signal(
    channel: Channel, hints: Hints, start: float | None = None, stop: float | None = None
) -> Signal:
    """A channel, from `start` up to `stop` seconds after its first sample."""
    check_samples(channel.length)
    notes, clock = [], channel.clock
    if clock is None:
        rate = sampling_rate(channel, hints)
        x = channel.read()
        t = np.arange(x.size, dtype=float)
        t /= rate
    else:
        stated = _rate(channel, hints)
        unit = seconds_per_unit(clock, hints, stated)
        # Dividing by 1000 gives the same times as a file in seconds; multiplying by 0.001 does not.
        x, t = channel.read(), clock.values if unit == 1 else clock.values / (1 / unit)
        if not (clock.unit or hints.time_unit or stated):
            notes.append(f"the time column {clock.name!r} states no unit and was read as seconds")
        if not (timed := np.isfinite(t)).all():
            notes.append(f"{np.count_nonzero(~timed)} rows without a time were skipped")
            x, t = x[timed], t[timed]
    if t.size and (start is not None or stop is not None):
        start, stop = start or 0.0, np.inf if stop is None else stop
        keep = (t - t[0] >= start) & (t - t[0] < stop)
        if start < 0 or not keep.any():
            raise ValueError(
                f"--start {start:g} and --stop {stop:g} select no stretch of the "
                f"{t[-1] - t[0]:g} s; both count seconds from the first sample"
            )
        x, t = x[keep], t[keep]
    return Signal(as_series(x, f"channel {channel.name!r}", allow_missing=True), t, notes)
