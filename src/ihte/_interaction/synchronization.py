"""Whether two rhythms are locked n:m, when, and at what lag."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ihte._checks import Floats
from ihte._interaction.course import Course, course_of
from ihte._interaction.locking import Strobe, strongest_locking
from ihte._interaction.pair import SIGNIFICANT, Ratio, on_common_times
from ihte._interaction.rhythm import both_rhythms, not_cycles
from ihte._result.result import Demodulation

# With fewer cycles of the slower rhythm, any index is large.
_FEW_CYCLES = 10
# Above this index, a reader would take the rhythms for locked.
_LOOKS_LOCKED = 0.8


@dataclass(frozen=True)
class Synchronization:
    """How firmly two rhythms are locked.

    Attributes
    ----------
    index
        The length of the mean of exp(i (n phase_a - m phase_b)): 1 if locked, near 0 if free.
    ratio
        (n, m): `a` makes m cycles while `b` makes n.
    p_value
        The chance of as much evidence for a restoring force on n phase_a - m phase_b if there is
        none, at any ratio that was tried.
    warnings
        What limits this result, in words.
    lag
        The angle of that mean, in (-pi, pi].
    episodes
        Rows of (start, stop) in which the rhythms are locked; none unless `p_value` is under 0.05.
    """

    index: float
    ratio: Ratio
    p_value: float
    warnings: tuple[str, ...] = ()
    lag: float = np.nan
    episodes: Floats = field(default_factory=lambda: np.empty((0, 2)), compare=False)
    _course: Course | None = field(default=None, compare=False, repr=False)


def _checked(ratio: Ratio) -> Ratio:
    numbers = np.asarray(ratio)
    if numbers.shape != (2,) or numbers.dtype.kind not in "iu" or numbers.min() < 1:
        raise ValueError(f"ratio must be (n, m), two positive whole numbers, got {ratio!r}")
    return int(numbers[0]), int(numbers[1])


def synchronization(
    a: Demodulation | ArrayLike, b: Demodulation | ArrayLike, ratio: Ratio | None = None
) -> Synchronization:
    """The n:m locking of two rhythms, over the time in which both are valid.

    Parameters
    ----------
    a, b
        Results of `demodulate` on one clock, at any two sampling rates. Either may instead be an
        array with one time for each cycle, such as beats or spikes.
    ratio
        (n, m), to test n phase_a - m phase_b. If omitted, the best of the simple ratios near that
        of the frequencies; the p-value then allows for this search.
    """
    first, second = both_rhythms(a, b)
    pair = on_common_times(first, second)
    ratios = pair.near_ratios() if ratio is None else [_checked(ratio)]
    strobes = [Strobe.of(pair, each) for each in ratios]
    best, p_value = strongest_locking(strobes)
    episodes = np.empty((0, 2))
    if locked := p_value < SIGNIFICANT:
        episodes = strobes[best].episodes()
    else:
        best = int(np.argmax([abs(pair.resultant(each)) for each in ratios]))
    episodes.flags.writeable = False
    (n, m), strobe = ratios[best], strobes[best]
    warnings = not_cycles(first, "a") + not_cycles(second, "b")
    mean = pair.resultant((n, m))
    error = np.hypot(n * first.standard_error(), m * second.standard_error())
    if (cycles := min(pair.cycles())) < _FEW_CYCLES:
        warnings.append(f"only {cycles:.0f} cycles are valid in both: any index is then large")
    elif locked and np.std(np.diff(strobe.difference)[strobe.known]) < error:
        warnings.append(
            "the difference of the phases varies no more than their errors, so a restoring force "
            "cannot be told from one common clock; perturb one rhythm, or change its rate"
        )
    elif not locked and abs(mean) > _LOOKS_LOCKED:
        warnings.append(
            f"the index is {abs(mean):.2f}, but no restoring force shows; equal rates or a common "
            "drift give that too, and a longer record may tell"
        )
    lag = float(np.pi - (np.pi - np.angle(mean)) % (2 * np.pi))
    course = course_of((first, second), pair, (n, m))
    return Synchronization(abs(mean), (n, m), p_value, tuple(warnings), lag, episodes, course)
