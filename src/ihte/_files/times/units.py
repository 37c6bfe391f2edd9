"""The unit of a time column that states none."""

import numpy as np

from ihte._checks import Floats
from ihte._files.channel import Clock
from ihte._files.times.dates import packed_dates
from ihte._files.times.names import is_date_name
from ihte._units import SECONDS

# A stated rate and a time column agree if they are this close.
AGREEMENT = 0.02
# Counts of years or days that lie between about 1500 and 2200, or 1950 and 2090.
_CALENDARS = {
    "decimal years": (1500, 2200, "yr"),
    "spreadsheet or modified Julian days": (18_000, 70_000, "d"),
    "MATLAB date numbers": (693_000, 767_000, "d"),
    "Julian days": (2_400_000, 2_500_000, "d"),
}
#: Seconds since 1970 that lie between 2001 and 2096.
UNIX = (1e9, 4e9)


def typical_steps(values: Floats) -> Floats:
    """The median and the mean step. Gaps spoil the second, and a coarse clock the first."""
    steps = np.diff(values[:100_000])
    mean = (values[-1] - values[0]) / (values.size - 1)
    return np.array([np.median(steps) if np.mean(steps > 0) > 0.9 else mean, mean])


def fits(steps: Floats, unit: float, rate: float) -> bool:
    """Whether one of `steps`, in a unit of so many seconds, is the step of `rate`."""
    return bool(np.any(np.abs(steps * unit * rate - 1) < AGREEMENT))


def guess_unit(clock: Clock, first: float, last: float, step: float) -> tuple[str, str]:
    """The unit of such a column and what it was taken for; or the question, as a ValueError."""
    name = clock.name
    if clock.unknown_unit:
        raise ValueError(
            f"column {name!r} is in {clock.unknown_unit!r}, which is no known unit of time; pass "
            f"--time-unit with one of {', '.join(SECONDS)}, or --time-column none and --fs"
        )
    if 0 < last - first < 24 and step >= 1 and packed_dates(np.array([first, last]), 4) is not None:
        raise ValueError(
            f"column {name!r} starts at {first:.14g}, which may be a date or a count; "
            "pass --date-format, such as %Y%m%d%H, or --time-unit"
        )
    for meaning, (low, high, unit) in _CALENDARS.items():
        if low <= first and last <= high:
            if is_date_name(name) or (meaning == "Julian days" and step % 1):
                return unit, meaning
            raise ValueError(
                f"column {name!r} starts at {first:.10g}, so it may hold {meaning}; pass "
                f"--time-unit {unit} if so, or else its unit, from {', '.join(SECONDS)}"
            )
    # A Unix time in a finer unit is only believed at over one sample a second; a clock that counts
    # from its own start in a yet finer unit would seem slower.
    for unit in ("s", "ms", "us", "ns"):
        if UNIX[0] < first * SECONDS[unit] < UNIX[1] and (unit == "s" or step * SECONDS[unit] < 1):
            return unit, "seconds" if unit == "s" else f"Unix time in {unit}"
    # Fractions of a unit are seconds by custom. Whole steps may be anything.
    if step < 0.499 and not is_date_name(name):
        return "s", "seconds"
    raise ValueError(
        f"column {name!r} steps by {step:g}, in no stated unit; "
        f"pass --time-unit with one of {', '.join(SECONDS)}, or --fs"
    )
