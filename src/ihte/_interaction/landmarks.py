"""Whether a waveform marks the phase all through its cycle, or only once.

A heartbeat has nearly the same duration whatever the interval, and the pause takes up the rest. Its
fitted phase then varies in the pause alone, wherever in the cycle the heart was really pushed.
"""

import numpy as np
from scipy import ndimage

from ihte._checks import Floats
from ihte._interaction.pair import Pair
from ihte._interaction.readings import Samples
from ihte._interaction.rhythm import Rhythm, events_of
from ihte._interaction.series import as_columns
from ihte._paper.protophase import TURN

# Each cycle is timed at so many phases.
_POINTS = 16
# A half of the cycle takes up half of a change in its length. It is rigid below this share,
_RIGID_SHARE = 0.25
# unless b moves it by this share of the cycle's own variation: then it is seen to respond.
_RESPONDS = 0.4
# Without noise, a rigid half moves by less than this share.
_STILL = 0.1
_HARMONICS = 2


def _steepest(channel: Samples) -> float:
    """The phase at which the waveform says most about the time."""
    size = channel.slope.size
    information = ndimage.gaussian_filter1d(channel.slope**2, size / _POINTS, mode="wrap")
    return float(TURN * np.argmax(information) / size)


def rigid_beats(pair: Pair, phase: Floats, channel: Samples) -> Rhythm | None:
    """One event for each cycle of the `phase`, if half of the waveform keeps its duration."""
    phase = np.maximum.accumulate(phase)
    events = events_of(pair.t, phase, pair.valid[1:] & pair.valid[:-1], _steepest(channel))
    starts = events.phase[:-1][events.known]
    times = np.interp(starts[:, None] + TURN * np.arange(_POINTS + 1) / _POINTS, phase, pair.t)
    if len(times) <= _POINTS:
        return events
    lengths, half = times[:, -1] - times[:, 0], _POINTS // 2
    halves = times[:, half:-1] - times[:, :half]
    spans = np.column_stack([lengths, halves, lengths[:, None] - halves])
    spans -= spans.mean(axis=0)
    b = np.interp(times[:, half], pair.t, pair.b)
    basis = as_columns(np.exp(1j * np.outer(b, np.arange(1, _HARMONICS + 1))))
    own = spans - basis @ np.linalg.lstsq(basis, spans)[0]
    share = own[:, 0] @ own / (own[:, 0] @ own[:, 0] + 1e-300)
    moved = spans.std(axis=0) / (spans[:, 0].std() + 1e-300)
    # Where b explains nearly all, the share is that of a mere rest, and the movement must decide.
    bar = min(_RESPONDS, _STILL + 2 * own[:, 0].std() / (spans[:, 0].std() + 1e-300))
    return events if np.any((share < _RIGID_SHARE) & (moved < bar)) else None
