"""What either route hands to `demodulate`."""

from dataclasses import dataclass, field

from ihte._checks import Flags, Floats


@dataclass(frozen=True)
class Doubts:
    """What the search for a rhythm left open."""

    evidence: float = float("inf")  # that there is a rhythm at all; 0 or less for none
    rival: float | None = None  # the period of another rhythm that might have been meant
    pattern: int = 1  # after so many cycles, a faint difference between them repeats


@dataclass(eq=False)
class Estimate:
    """y = baseline + amplitude * S(theta) at every sample, in the units of the `Record`."""

    theta: Floats
    speed: Floats  # d theta / d clock
    standard_error: Floats
    baseline: Floats
    amplitude: Floats
    shape: Floats  # S at even steps from theta = 0
    reliable: Flags  # False where the route itself knows that it guessed
    errors: list[float]
    converged: bool
    doubts: Doubts = field(default_factory=Doubts)
