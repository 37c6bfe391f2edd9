"""Which channels share a rhythm, and the rough phase that they agree on."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ihte._checks import Flags, Floats
from ihte._paper.protophase import TURN
from ihte._record.record import Record

# Two phases are of one rhythm if their difference has at least this mean resultant length; one
# is a harmonic of the other from the second value on.
_AGREE, _HARMONIC = 0.6, 0.9
# So many rhythms are followed up, the strongest first.
_RHYTHMS = 3
# Where a channel is not valid, its phase keeps this share of its weight: enough to bridge a stretch
# that no channel sees.
_GUESS = 1e-6
# A channel follows a phase if the waves of so many parts of the record agree with this F ratio.
# Noise of any colour reaches it in one of these harmonics about once in 100,000 times.
_PARTS, _HARMONICS, _FOLLOWS = 16, 5, 21.0


@dataclass(frozen=True, eq=False)
class Finding:
    """The phase of one channel by itself, at common times. `strength` is the explained share."""

    theta: Floats
    valid: Flags
    precision: float
    strength: float

    def weights(self) -> Floats:
        """Of each time."""
        return np.where(self.valid, self.precision, _GUESS * self.precision)


def _gather(leader: int, findings: dict[int, Finding]) -> tuple[list[int], Floats]:
    """The channels that agree with `leader`, and their mean phase.

    The mean of unit vectors lets the others carry the count where one is lost or slips.
    """
    first = findings[leader]
    members, total = [leader], first.weights() * np.exp(1j * first.theta)
    for k, other in findings.items():
        if k != leader:
            own = other.weights() * np.exp(1j * other.theta)
            # Only weight that both have counts, and one very precise channel does not drown it.
            product = total * own.conj() / np.maximum(np.abs(total), np.abs(own))
            if abs(offset := product.sum()) > _AGREE * np.abs(product).sum():
                members.append(k)
                total += own * offset / abs(offset)
    return members, np.maximum.accumulate(np.unwrap(np.angle(total)))


def common_rhythms(findings: dict[int, Finding]) -> list[tuple[list[int], Floats]]:
    """Groups of channels with their mean phase; the group that explains most comes first."""
    left = dict(sorted(findings.items(), key=lambda item: -item[1].strength))
    groups: list[tuple[list[int], Floats]] = []
    while left and len(groups) < _RHYTHMS:
        groups.append(_gather(next(iter(left)), left))
        left = {k: finding for k, finding in left.items() if k not in groups[-1][0]}

    def support(theta: Floats, valid: Flags) -> float:
        """A channel that shows only a harmonic speaks for the fundamental."""
        total = 0.0
        for members, other in groups:
            both = valid & findings[members[0]].valid
            locked = (np.exp(1j * (k * theta - other)[both]) for k in range(1, _HARMONICS + 1))
            if both.any() and any(abs(z.mean()) > _HARMONIC for z in locked):
                total += sum(findings[k].strength for k in members)
        return total

    return sorted(groups, key=lambda group: -support(group[1], findings[group[0][0]].valid))


def slow_level(record: Record, period: float) -> Floats:
    """The mean of y over about two cycles."""
    width = max(1, round(2 * period * record.y.size / (record.clock[-1] + 1)))
    total, count = (ndimage.uniform_filter1d(a, width) for a in (record.y, 1.0 * record.usable))
    return np.asarray(total / np.maximum(count, 1 / width))


def follows(record: Record, theta: Floats, present: Flags, period: float) -> bool:
    """Whether a channel that did not show this rhythm by itself still has it."""
    kept = np.flatnonzero(record.usable & present)
    if kept.size < _PARTS or np.ptp(theta[kept]) < _PARTS * TURN / 2:
        return False
    wave = (record.y - slow_level(record, period))[kept].astype(complex)
    turn, starts = np.exp(-1j * theta[kept]), np.arange(_PARTS) * kept.size // _PARTS
    for _ in range(int(np.clip(period / 2, 1, _HARMONICS))):
        wave *= turn
        parts = np.add.reduceat(wave, starts)
        if _PARTS * abs(parts.mean()) ** 2 > _FOLLOWS * np.var(parts, ddof=1):
            return True
    return False
