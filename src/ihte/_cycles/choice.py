"""Which of several rhythms a user means.

The constants are preferences, not measurements. `benchmarks/calibrate.py scan` shows how the
generated kinds of signal fare with other values.
"""

import numpy as np

from ihte._cycles.candidate import Candidate
from ihte._cycles.evidence import PENALTIES
from ihte._cycles.pyramid import Pyramid
from ihte._cycles.ridges import Proposal

# Salience is energy * (evidence a cycle)**_SURE * cycles**_MANY.
_SURE, _MANY = 0.55, 0.33
# A rhythm at least `_FASTER` times as fast is meant unless its log salience is lower by more than
# `_SHORTER`: the slower one is then a few of its cycles. Beyond `_UNRELATED` times it is not, and
# more cycles no longer count, or hum would beat everything.
_SHORTER, _FASTER, _UNRELATED = 0.4, 1.7, 10.0
# Candidates are versions of one rhythm if their log periods and their energies agree so well.
_SAME_PERIOD, _SAME_ENERGY = 0.2, 0.6
_MAX_VERSIONS = 3
# Nats a cycle: from the first on, a rhythm spares hopeless proposals; a heartbeat has the second.
_CLEAR, _RICH = 3.0, 30.0
# A rhythm has at most this many times the power of its ridge, which sees eight harmonics only.
_BEYOND_RIDGE = 3.0
# Beats in a pattern that a rich rhythm may be made of, with room for the spacing of the proposals.
_MAX_BEATS = 4.2


def _saliences(found: list[Candidate]) -> dict[Candidate, float]:
    """The log of how much each rhythm stands out: its energy, weighed by how surely it repeats."""
    most = _UNRELATED * max(found, key=lambda one: one.energy).count
    saliences = {}
    for one in found:
        each = one.evidence / one.count
        # Warping explains some energy of anything, about in proportion to its penalty.
        kept = each / (each + PENALTIES[one.proposal.coherence][-2])
        saliences[one] = np.log(one.energy * (each * kept) ** _SURE * min(one.count, most) ** _MANY)
    return saliences


def _quartiles(one: Candidate, other: Candidate) -> tuple[float, float]:
    ratios = one.ratios(other)
    return ratios[ratios.size // 4], ratios[3 * ratios.size // 4]


def choose(found: list[Candidate]) -> list[Candidate]:
    """The shortest rhythm that is nearly the most salient: its best version at each coherence."""
    salience = _saliences(found)
    ranked = sorted(found, key=salience.__getitem__, reverse=True)
    top = best = ranked[0]
    parts = [
        one
        for one in ranked[1:]
        if salience[one] > salience[top] - _SHORTER
        and one.energy > _SAME_ENERGY * top.energy
        and _quartiles(top, one)[0] < _UNRELATED
    ]
    while parts := [one for one in parts if _quartiles(best, one)[0] > _FASTER]:
        best = parts.pop(0)
    versions = {best.proposal.coherence: best}
    for one in ranked:
        same_period = np.abs(np.log(_quartiles(best, one))).max() < _SAME_PERIOD
        if same_period and one.energy > _SAME_ENERGY * best.energy:
            versions.setdefault(one.proposal.coherence, one)
    return list(versions.values())[:_MAX_VERSIONS]


def best_version(versions: list[Candidate]) -> Candidate:
    """The version of one rhythm that explains most, and most surely."""
    return max(versions, key=lambda one: one.energy * max(one.evidence, 0) ** _SURE)


def cannot_win(proposal: Proposal, found: list[Candidate], pyramid: Pyramid) -> bool:
    """Whether `choose` would pass a proposal over even if it explained all the power that it can
    reach, and repeated as surely as the best so far. This only saves time."""
    if not found:
        return False
    top = max(found, key=_saliences(found).__getitem__)
    each, own = top.evidence / top.count, top.energy / pyramid.span
    if each < _CLEAR:
        return False
    share = pyramid.power_up_to(proposal.typical) / min(own, pyramid.power_up_to(top.period))
    if proposal.amplitude is not None:
        share = min(share, _BEYOND_RIDGE * proposal.power / own)
    ratio = top.period / proposal.typical
    if ratio < 1 / _UNRELATED:  # the best so far may be hum
        return bool(share * max(1, _RICH / each) ** _SURE < _UNRELATED**_MANY)
    if ratio < 1 / _FASTER:
        return bool(share * ratio**_MANY < np.exp(_SHORTER))
    if ratio > _MAX_BEATS and each > _RICH / 2:
        return True
    outshines = ratio > _FASTER and share * min(ratio, _UNRELATED) ** _MANY > 1
    return bool(share < _SAME_ENERGY and not outshines)
