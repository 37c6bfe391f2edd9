"""A Gaussian sum filter (Alspach and Sorenson 1972) with one component for each cell of the phase.

A component is an extended Kalman filter. One whose phase is known too poorly for the waveform to be
straight across it is split in three, and those that then lie in one cell are merged. So a smooth
waveform costs about one Kalman filter, and a sharp one a grid of them where that is needed.

A component is a square array: its covariance, with the mean as one more row, and the weight in the
corner. `_live/model.py` describes the states.
"""

import math

from ihte._checks import Floats
from ihte._kernels.jit import inlined, kernel

#: The states.
PHASE, RATE, SWING, SWUNG, BASELINE, GAIN, NOISE = range(STATES := 7)
#: The settings: each state's variance a step; and then these.
WHITE, COSINE, SINE, MEMORY, USUAL_RATE, LEAST_RATIO = range(STATES, SETTINGS := STATES + 6)
#: What the filter keeps beside its components. The first five are its answer.
ANGLE, VARIANCE, MEAN_RATE, MEAN_SWING, RATIO, MEAN_SWUNG, SCALE, POWER, LEFT, IDLE, GAINED = range(
    KEPT := 11
)

_TURN = 2 * math.pi
# A component is dropped under this share of the weight.
_NEGLIGIBLE = 1e-7
# It is split if the SD of its phase is over this share of a cell. The parts have half its variance.
_TOO_WIDE = 0.6
# The errors have Student's distribution with 7 degrees of freedom. A sample that is off by the
# root of this many SD moves the states no further, and starts new components.
_FREEDOM, _SURPRISE = 7.0, 10.0
# Those share this weight. They have these SD beyond the old one's: of the rate, as a share of it;
# and of the baseline and the gain.
_JUMP, _NEW_RATE, _NEW_LEVEL = 1e-3, 0.15, 0.3
# The rate stays within this factor of the usual one, and the gain above this.
_RATE_RANGE, _LEAST_GAIN = 3.0, 0.02
# The noise is scaled to the errors of so many samples, but never below this.
_SCALE_SAMPLES, _LEAST_SCALE = 40.0, 0.5


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for i in range(STATES + 1):
        for j in range(STATES + 1):
            target[i, j] = source[i, j]


@inlined
def _place(own: Floats, table: Floats) -> float:
    share = own[STATES, PHASE] / _TURN % 1
    return share * (len(table) - 2) if share >= 0 else 0.0  # NaN must not become an index


@inlined
def _predict(own: Floats, table: Floats, settings: Floats, scale: float) -> None:
    cosine, sine = settings[COSINE], settings[SINE]
    for i in range(STATES + 1):
        swing = own[i, SWING]
        own[i, PHASE] += own[i, RATE] + swing
        own[i, SWING] = cosine * swing + sine * own[i, SWUNG]
        own[i, SWUNG] = cosine * own[i, SWUNG] - sine * swing
        own[i, NOISE] *= settings[MEMORY]
    for j in range(STATES):
        swing = own[SWING, j]
        own[PHASE, j] += own[RATE, j] + swing
        own[SWING, j] = cosine * swing + sine * own[SWUNG, j]
        own[SWUNG, j] = cosine * own[SWUNG, j] - sine * swing
        own[NOISE, j] *= settings[MEMORY]
    for i in range(BASELINE):
        own[i, i] += settings[i]
    own[BASELINE, BASELINE] += settings[BASELINE] * scale
    own[GAIN, GAIN] += settings[GAIN] * max(own[STATES, GAIN], 0.5) ** 2
    own[NOISE, NOISE] += settings[NOISE] * scale * table[int(_place(own, table)), 3]


@inlined
def _correct(own: Floats, x: float, table: Floats, white: float) -> float:
    """Take in the sample `x`, and return its squared error in SD. The last column is scratch."""
    place = _place(own, table)
    k = int(place)
    part, gain = place - k, own[STATES, GAIN]
    shape = table[k, 0] + part * (table[k + 1, 0] - table[k, 0])
    slope = gain * (table[k, 1] + part * (table[k + 1, 1] - table[k, 1]))
    bend = gain * table[k, 2] * own[PHASE, PHASE] / 2
    for i in range(STATES):
        own[i, STATES] = (
            slope * own[i, PHASE] + own[i, BASELINE] + shape * own[i, GAIN] + own[i, NOISE]
        )
    variance = slope * own[PHASE, STATES] + own[BASELINE, STATES] + shape * own[GAIN, STATES]
    variance += own[NOISE, STATES] + white + 2 * bend * bend
    error = x - own[STATES, BASELINE] - gain * shape - bend - own[STATES, NOISE]
    squared = error * error / variance
    tail = 1 + squared / _FREEDOM
    own[STATES, STATES] /= math.sqrt(variance) * tail * tail * tail * tail
    share = 1 / (variance * max(1.0, squared / _SURPRISE))
    for i in range(STATES):
        own[STATES, i] += own[i, STATES] * share * error
        for j in range(STATES):
            own[i, j] -= own[i, STATES] * own[j, STATES] * share
    return squared


@inlined
def _deposit(own: Floats, cells: Floats) -> None:
    """Merge it into its cell, keeping the mean and the covariance of the two."""
    own[STATES, PHASE] %= _TURN
    if not (own[STATES, STATES] > 0 and own[STATES, PHASE] >= 0):
        return
    cell = cells[min(int(own[STATES, PHASE] / _TURN * len(cells)), len(cells) - 1)]
    if cell[STATES, STATES] == 0:
        _copy(own, cell)
        return
    cell[STATES, STATES] += own[STATES, STATES]
    new = own[STATES, STATES] / cell[STATES, STATES]
    for i in range(STATES):
        own[i, STATES] = own[STATES, i] - cell[STATES, i]
        cell[STATES, i] += new * own[i, STATES]
    for i in range(STATES):
        for j in range(STATES):
            cell[i, j] += new * (
                own[i, j] - cell[i, j] + (1 - new) * own[i, STATES] * own[j, STATES]
            )


@inlined
def _part(source: Floats, side: int, own: Floats) -> None:
    """One of the three parts into which a component is split along its phase."""
    _copy(source, own)
    own[STATES, STATES] *= 1 / 6 if side else 2 / 3
    half = 0.5 / source[PHASE, PHASE]
    for i in range(STATES):
        own[STATES, i] += side * math.sqrt(3 * half) * source[PHASE, i]
        for j in range(STATES):
            own[i, j] -= half * source[PHASE, i] * source[PHASE, j]


@inlined
def _anew(best: Floats, k: int, count: int, usual: float, own: Floats) -> None:
    """A component that has jumped to the cell k of `count`; or, for k = count, to another level."""
    _copy(best, own)
    if k == count:
        own[STATES, STATES] = _JUMP
        own[BASELINE, BASELINE] += 1 / _NEW_LEVEL**2
        own[GAIN, GAIN] += 1
        return
    for i in range(STATES):
        own[PHASE, i] = own[i, PHASE] = 0
    own[STATES, STATES], own[STATES, PHASE] = _JUMP / count, _TURN * (k + 0.5) / count
    own[PHASE, PHASE] = (_TURN / count / 2) ** 2
    own[RATE, RATE] += (_NEW_RATE * usual) ** 2
    own[BASELINE, BASELINE] += _NEW_LEVEL**2
    own[GAIN, GAIN] += _NEW_LEVEL**2


@inlined
def _summarise(new: Floats, cells: Floats, usual: float, kept: Floats) -> int:
    """Move the `new` components that matter to `cells`, their means to `kept`; return the best."""
    total, best = 1e-300, 0
    for k in range(len(new)):
        total += new[k, STATES, STATES]
        best = k if new[k, STATES, STATES] > new[best, STATES, STATES] else best
    real = imaginary = kept[MEAN_RATE] = kept[MEAN_SWING] = kept[MEAN_SWUNG] = 0.0
    for k in range(len(new)):
        weight, own = new[k, STATES, STATES] / total, cells[k]
        new[k, STATES, STATES] = own[STATES, STATES] = 0
        if weight > _NEGLIGIBLE or k == best:
            _copy(new[k], own)
            own[STATES, STATES] = max(weight, _NEGLIGIBLE)
            own[STATES, RATE] = min(
                max(own[STATES, RATE], usual / _RATE_RANGE), usual * _RATE_RANGE
            )
            own[STATES, GAIN] = max(own[STATES, GAIN], _LEAST_GAIN)
            length = weight * math.exp(-own[PHASE, PHASE] / 2)
            real += length * math.cos(own[STATES, PHASE])
            imaginary += length * math.sin(own[STATES, PHASE])
            kept[MEAN_RATE] += weight * own[STATES, RATE]
            kept[MEAN_SWING] += weight * own[STATES, SWING]
            kept[MEAN_SWUNG] += weight * own[STATES, SWUNG]
    kept[ANGLE] += (math.atan2(imaginary, real) - kept[ANGLE] + math.pi) % _TURN - math.pi
    kept[VARIANCE] = max(0.0, -math.log(real * real + imaginary * imaginary + 1e-12))
    return best


@inlined
def _restart(x: float, usual: float, cells: Floats, kept: Floats) -> None:
    """Forget all but the level `x`: any phase, and about the usual rate and gain."""
    for k in range(len(cells)):
        own = cells[k]
        for i in range(STATES + 1):
            for j in range(STATES + 1):
                own[i, j] = 0
        own[STATES, STATES], own[STATES, PHASE] = 1 / len(cells), _TURN * (k + 0.5) / len(cells)
        own[STATES, RATE], own[STATES, BASELINE], own[STATES, GAIN] = usual, x, 1
        own[PHASE, PHASE], own[RATE, RATE] = (math.pi / len(cells)) ** 2, (_NEW_RATE * usual) ** 2
        own[BASELINE, BASELINE], own[GAIN, GAIN] = 1 / _NEW_LEVEL**2, _NEW_LEVEL**2
    kept[GAINED], kept[POWER], kept[RATIO], kept[LEFT] = 1, 0, 0, 1


@kernel
def follow(
    x: Floats, table: Floats, settings: Floats, bank: Floats, kept: Floats, out: Floats
) -> None:
    """Take in the samples `x`, and write the first columns of `kept` to a row of `out` for each.

    `table` has the waveform, its two derivatives and the relative power of the coloured noise, from
    0 to 2 pi and one row more. `bank` has the components of all cells, as many empty ones, and
    three for scratch.
    """
    count, usual = (len(bank) - 3) // 2, settings[USUAL_RATE]
    cells, new, own, best = bank[:count], bank[count : 2 * count], bank[-1], bank[-2]
    widest, pace = (_TOO_WIDE * _TURN / count) ** 2, usual / _TURN
    for n in range(x.size):
        known, white = math.isfinite(x[n]), settings[WHITE] * kept[SCALE]
        total, errors, best[STATES, STATES] = 1e-300, 0.0, 0.0
        for cell in cells:
            if cell[STATES, STATES] > 0:
                _predict(cell, table, settings, kept[SCALE])
                if cell[STATES, STATES] > best[STATES, STATES]:
                    _copy(cell, best)
                reach = int(cell[PHASE, PHASE] > widest)
                for side in range(-reach, reach + 1):
                    if reach:
                        _part(cell, side, own)
                    else:
                        _copy(cell, own)
                    squared = _correct(own, x[n], table, white) if known else 0.0
                    total, errors = (
                        total + own[STATES, STATES],
                        errors + own[STATES, STATES] * squared,
                    )
                    _deposit(own, new)
        # While the rhythm is lost, new components start once a cycle, and at the usual rate.
        kept[IDLE] = kept[IDLE] + pace if kept[RATIO] < settings[LEAST_RATIO] else 0.0
        if known and (errors > _SURPRISE * total or kept[IDLE] > 1):
            if kept[IDLE] > 1:
                kept[IDLE], best[STATES, RATE] = 0.0, (best[STATES, RATE] + usual) / 2
            for k in range(count + 1):
                _anew(best, k, count, usual, own)
                _correct(own, x[n], table, white)
                _deposit(own, new)
        before = kept[ANGLE]
        first = cells[_summarise(new, cells, usual, kept)]
        kept[GAINED] += pace / 2 * ((kept[ANGLE] - before) / usual - kept[GAINED])
        if known:
            kept[SCALE] *= 1 + (min(errors / total, _SURPRISE) - 1) / _SCALE_SAMPLES
            kept[SCALE] = max(kept[SCALE], _LEAST_SCALE)
            place = int(_place(best, table) + 0.5)
            left = x[n] - best[STATES, BASELINE] - best[STATES, GAIN] * table[place, 0]
            power = (first[STATES, GAIN] - _LEAST_GAIN) ** 2
            kept[POWER] += 2 * pace * (power - kept[POWER])
            kept[LEFT] += pace * (
                min(left * left, _SURPRISE * (kept[LEFT] + kept[POWER])) - kept[LEFT]
            )
            kept[RATIO] = min(kept[POWER], 4 * power) / (kept[LEFT] + white + 1e-2 * _LEAST_GAIN)
            # A phase that stands still is only fitting noise on a steep flank.
            if kept[GAINED] < 1 / (2 * _RATE_RANGE):
                _restart(x[n], usual, cells, kept)
        for k in range(out.shape[1]):
            out[n, k] = kept[k]
