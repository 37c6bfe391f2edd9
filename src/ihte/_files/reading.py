"""From a path to one channel's samples and times."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ihte._checks import as_series, check_choice
from ihte._files.channel import HEAD, LAYOUT_OPTIONS, Channel, Contents, Hints, check_samples
from ihte._files.events import read_events
from ihte._files.formats import open_file, plain_errors
from ihte._files.objects import of_object
from ihte._files.sampling import held_evenly, of_events
from ihte._files.signal import Signal
from ihte._files.times.calendar import has_stamps
from ihte._files.times.names import is_time_name, may_be_time
from ihte._files.times.timing import timing
from ihte._files.times.units import UNIX
from ihte._units import unit_named

# A message lists so many channels at most.
_SHOWN = 24


def _holds_only_times(channel: Channel, hints: Hints) -> bool:
    untimed = channel.clock is None and channel.rate is None and hints.fs is None
    if channel.clock or not (untimed or may_be_time(channel.name.rpartition(".")[2], None)):
        return False
    return bool(channel.length > 2 and np.all(np.diff(channel.read(HEAD).real) > 0))


def open_recording(path: Path, hints: Hints) -> Contents:
    """List what a file holds, which must be a signal."""
    if hints.event_times:
        events = read_events(path, hints)
        return Contents([of_events(events, hints.fs)], list(events.notes))
    contents = open_file(path, hints)
    listed = [channel for channel in contents.channels if channel.listed]
    if (len(listed) == 1 and _holds_only_times(listed[0], hints)) or (
        not listed and any(is_time_name(c.name) or has_stamps(c) for c in contents.columns)
    ):
        raise ValueError(
            "the file holds times, and no signal; if those are events, pass --event-times"
            + f"; else {LAYOUT_OPTIONS}" * (len(contents.columns) > 1)
        )
    if not listed:
        way = f"; {LAYOUT_OPTIONS}" * bool(contents.layout)
        raise ValueError(f"the file holds no channel of numbers{way}")
    return contents


def in_block(channels: list[Channel], block: int | None) -> list[Channel]:
    """The channels of one block, which has to be named if there are several."""
    last = max(channel.block for channel in channels)
    if block is None and last:
        raise ValueError(
            f"the time starts again, or the header does: the file holds {last + 1} blocks; "
            f"choose one with --block from 0 to {last}"
        )
    if not (found := [channel for channel in channels if channel.block == (block or 0)]):
        raise ValueError(f"no block {block!r}; choose --block from 0 to {last}")
    return found


def choose_channel(channels: list[Channel], wanted: str | int | None) -> Channel:
    """The channel with this name, in any case, or else this number, counted from 0.

    The first signal always answers to 0, also if a clock has that number.
    """
    listed = {k: channel for k, channel in enumerate(channels) if channel.listed}
    names = [
        f"{k} ({c.name!r}{f', {c.label!r}' * (c.label not in c.name)})" for k, c in listed.items()
    ]
    choices = f"choose with --channel from {', '.join(names[:_SHOWN])}" + ", …" * (
        len(names) > _SHOWN
    )
    if wanted is None:
        if len(listed) != 1:
            raise ValueError(f"there are several channels; {choices}")
        return next(iter(listed.values()))
    forms: list[Callable[[Channel], str]] = [
        lambda c: c.name.strip().casefold(),
        lambda c: re.split(r"[(\[]", c.name.casefold())[0].strip(),  # without a unit
        lambda c: c.label.casefold(),
        lambda c: re.split(r"[./]", c.name.casefold())[-1],  # without its struct or group
        lambda c: f"%{c.name}".casefold(),  # the sign was taken for that of a comment
        lambda c: re.split(r"[(\[#,:]", (c.label or c.name).casefold())[0].strip(),
    ]
    exact, folded = [c for c in channels if c.name == wanted], str(wanted).strip().casefold()
    for form in forms if isinstance(wanted, str) and wanted else ():
        found = exact or [c for c in channels if form(c) == folded]
        if len(found) > 1:
            raise ValueError(f"{wanted!r} names several channels; {choices}")
        if found and (found[0].listed or not str(wanted).isdecimal()):
            return found[0]
    if str(wanted).isdecimal() and (number := int(wanted)) < len(channels):
        return channels[number or min(listed, default=0)]
    if all(channel.name.isdecimal() for channel in channels) and not str(wanted).isdecimal():
        choices += ", or give the line of a table's names as --names-row"
    raise ValueError(f"no channel {wanted!r}; {choices}")


def without_marks(x: NDArray[Any], hints: Hints) -> NDArray[Any]:
    """The samples, with NaN for the numbers that the user calls missing."""
    for mark in hints.missing_numbers:
        x = np.where(x == mark, np.nan, x)
    return x


def load_signal(
    channel: Channel, hints: Hints, start: float | None = None, stop: float | None = None
) -> Signal:
    """A channel, from `start` up to `stop` seconds after its first sample."""
    if channel.edges and not (hints.hold or hints.ignore_times):
        raise ValueError(
            "the file has a row for each change of level, and not for each sample; pass --hold"
        )
    if hints.hold and channel.clock is None:
        raise ValueError("--hold needs a column of times, and the file has none; leave it out")
    with plain_errors("times" if channel.clock else "samples"):
        times = timing(channel, replace(hints, fs=None) if hints.hold else hints, start, stop)
        check_samples(times.count)
        x = channel.read(times.rows)[times.order]
    x = as_series(without_marks(x, hints), f"channel {channel.name!r}", allow_missing=True)
    x, t = (np.require(values, requirements=["C", "W"]) for values in (x, times.times()))
    if hints.hold:
        x, t = held_evenly(x, t, hints.fs)
    odd = [] if channel.listed else [f"channel {channel.name!r} looks like a clock or a counter"]
    clock = channel.clock
    origin, zone = (clock.origin, clock.zone) if clock else (channel.origin, "")
    if np.isnan(origin) and times.unit <= 1 and UNIX[0] < t[0] < UNIX[1]:
        origin, zone = 0.0, "UTC"
    return Signal(x, t, channel.name, (*times.notes, *odd), origin, zone)


def read(
    path: str | os.PathLike[str] | Any,
    channel: str | int | None = None,
    *,
    fs: float | None = None,
    start: float | None = None,
    stop: float | None = None,
    block: int | None = None,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skip_rows: int | str | None = None,
    names_row: int | None = None,
    delimiter: str | None = None,
    date_format: str | None = None,
    missing: str | float | Sequence[str | float] = (),
    transpose: bool = False,
    hold: bool = False,
    event_times: bool = False,
) -> Signal:
    """Read one channel of a file, as the command does; the keywords are its options.

    Parameters
    ----------
    path
        A file; or an MNE `Raw` or an xarray `DataArray`, which keep their rate, names and clock.
    channel
        A name, or a number from 0. It may be left out if the file has one signal.
    start, stop
        A stretch, in seconds from the first sample.
    block
        A number from 0, if the file holds several recordings one after the other.
    fs, time_column, time_unit, decimal, encoding, sheet
        What the file does not say.
    skip_rows
        So many lines at the top are left out. Text may also name later lines, counted from 1, and
        all that do not fit the table: "3,40-42,900-,bad".
    names_row
        The line with the names of the columns, counted from 1; 0 if there is none.
    delimiter
        What stands between cells, or "tab" or "space".
    date_format
        In the codes of `strftime`, such as "%d/%m/%y %H:%M".
    missing
        Words or numbers that stand for a missing sample.
    transpose
        Each row of the table is a channel.
    hold
        Each value holds until the time of the next row. It is sampled evenly, at `fs` if given.
    event_times
        The file is a list of times. Each becomes a pulse, which is sampled likewise.

    Returns
    -------
    The samples `x`, their times `t` in seconds, the channel's `name`, and `notes` on what was
    assumed. Pass it on as `demodulate(signal)`, which keeps any dates.

    Raises
    ------
    ValueError
        If the file is damaged or ambiguous. The message names the keyword that settles it.
    """
    if decimal is not None:
        check_choice(decimal, "decimal", (".", ","))
    column = None if time_column is None else str(time_column)
    marks = [missing] if isinstance(missing, str | int | float) else list(missing)
    layout = (skip_rows, names_row, delimiter, date_format, marks, transpose, hold, event_times)
    hints = Hints(
        fs, column, time_unit and unit_named(time_unit), decimal, encoding, sheet, *layout
    )
    is_file = isinstance(path, str | os.PathLike)
    try:
        contents = (
            open_recording(Path(path).expanduser(), hints) if is_file else of_object(path, hints)
        )
        chosen = choose_channel(in_block(contents.channels, block), channel)
        signal = load_signal(chosen, hints, start, stop)
    except ValueError as error:
        name = os.fspath(path) if is_file else type(path).__name__
        raise ValueError(f"{name}: {_with_keywords(str(error))}") from None
    return replace(signal, notes=(*contents.notes, *signal.notes))


def _with_keywords(message: str) -> str:
    """The command's options as the keywords of `read`."""
    names = ("start", "stop", "block", "channel", *(field.name for field in fields(Hints)))
    options = rf"--({'|'.join(names).replace('_', '-')})\b"
    return re.sub(options, lambda found: f"`{found[1].replace('-', '_')}`", message)
