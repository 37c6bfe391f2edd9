"""Even samples from a list of changes: of levels that hold, or of events."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ihte._checks import Floats, as_positive
from ihte._files.channel import Channel, Rate, check_samples, held
from ihte._files.events import Events
from ihte._held import integrals

# Unless the user gives a rate, the median interval gets so many samples,
_AN_INTERVAL = 40
# as long as that makes no more than so many in all.
_MOST = 2**24
# An event becomes a Gaussian pulse with a standard deviation of so many samples,
_PULSE = 2.0
# and the record reaches so many samples beyond the first and the last.
_MARGIN = 20


def _rate(t: Floats, fs: float | None) -> float:
    steps, span = np.diff(t), float(t[-1] - t[0])
    own = min(_AN_INTERVAL / float(np.median(steps[steps > 0])), _MOST / span)
    check_samples(int(span * (rate := own if fs is None else as_positive(fs, "--fs"))))
    return rate


def held_evenly(x: Floats, t: Floats, fs: float | None) -> tuple[Floats, Floats]:
    """Samples and times, if each `x` holds until the next `t`. A sample is a mean over its step."""
    rate = _rate(t, fs)
    edges = t[0] + np.arange(int((t[-1] - t[0]) * rate) + 1) / rate
    means, missing = (
        rate * integrals(values, t, edges) for values in (np.nan_to_num(x), np.isnan(x))
    )
    return np.where(missing > 0, np.nan, means), edges[:-1] + 0.5 / rate


def of_events(events: Events, fs: float | None) -> Channel:
    """A pulse for each event, on the events' own clock."""
    rate = _rate(events.t, fs)
    before, share = np.divmod(_MARGIN + (events.t - events.t[0]) * rate, 1)
    size, before = int(before[-1]) + _MARGIN, before.astype(np.int64)
    x = np.bincount(before, 1 - share, size) + np.bincount(before + 1, share, size)
    t = events.t[0] + (np.arange(size) - _MARGIN) / rate
    x = rate * ndimage.gaussian_filter1d(x, _PULSE)
    for start, stop in np.searchsorted(t, events.gaps):
        x[start:stop] = np.nan
    clock = replace(events.clock, read=held(t), unit="s")
    return Channel("events", size, held(x), Rate((rate,)), clock)
