"""One channel as it was read."""

from dataclasses import dataclass

import numpy as np

from ihte._checks import NO_DATE, Floats


@dataclass(frozen=True, eq=False)
class Signal:
    """The samples `x` of the channel `name` at the times `t`, in seconds, and what was assumed.

    If the file has dates, `origin` is the Unix time of t = 0, and `zone` any time zone of theirs.
    """

    x: Floats
    t: Floats
    name: str
    notes: tuple[str, ...]
    origin: float = np.nan
    zone: str = ""


def clock_of(signal: Signal) -> tuple[np.datetime64, str]:
    """The date of t = 0, or NaT; and the time zone."""
    if np.isnan(signal.origin):
        return NO_DATE, ""
    return np.datetime64(round(1e6 * signal.origin), "us"), signal.zone
