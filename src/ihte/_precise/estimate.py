"""The model of a record at each of its samples, from the iteration or from a fit."""

from dataclasses import dataclass

import numpy as np

from ihte._checks import Flags, Floats
from ihte._kernels.splines import read_shape
from ihte._paper.protophase import TURN


@dataclass(eq=False)
class Estimate:
    """y = baseline + amplitude * S(theta) at every sample, in the units of the working copy."""

    theta: Floats
    speed: Floats  # d theta / d clock
    standard_error: Floats
    baseline: Floats
    amplitude: Floats
    shape: Floats  # S at even steps from theta = 0
    reliable: Flags  # False where the phase is known to be a guess
    errors: list[float]
    converged: bool
    modes: int | None = None  # that theta can have in its unevenness; None for any number
    steady: bool = False  # theta is a straight line, so it also holds across gaps
    local: Floats | None = None  # each sample's own waveform, where that changes
    fit: str = "folded waveform"  # the second half of `Demodulation.method`

    def waveform(self) -> Floats:
        """S at each sample."""
        return read_shape(self.shape, self.theta / TURN)[0] if self.local is None else self.local

    def waves(self) -> Floats:
        """The rhythm about its baseline, at each sample."""
        return np.asarray(self.amplitude * self.waveform())
