"""What the phase means when the waveform changes: gradually, or by a flip of its sign."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ihte._checks import Flags, Floats
from ihte._models.candidate import Candidate
from ihte._models.evidence import harmonics_of
from ihte._models.frames import smooth
from ihte._paper.protophase import TURN

# The local waveform is a mean with this standard deviation, in cycles.
_WIDTH = 3.0
# A statement holds throughout if it holds for this share of the cycles.
_THROUGHOUT = 0.8
# The fundamental can carry the phase if it has this share of the power, and repeats so well.
_MIN_SHARE, _MIN_COHERENCE = 0.15, 0.95
# It may drift against the template by this share of a cycle before the phase follows it.
_PLAY = 0.03
# Two parts are mirror images if their asymmetries, which are at most about 1, are of this size,
# opposite within this share, and each lasts this many cycles.
_MIN_ASYMMETRY, _OPPOSITE, _MIN_CYCLES = 0.08, 0.6, 8
# That must hold for this share of each part; the rest is the transition.
_MIRRORED = 0.7
# The sizes of their harmonics have this cosine.
_SAME_SIZES = 0.95

Complexes = NDArray[np.complex128]


def _at_frames(rhythm: Candidate, values: Floats) -> Floats:
    """`values` of the present cycles, at each frame."""
    edges, present = rhythm.score.edges, rhythm.score.presence > 0.5
    return np.interp(np.arange(rhythm.cycles.size), ((edges[1:] + edges[:-1]) / 2)[present], values)


def present_harmonics(rhythm: Candidate) -> Complexes:
    """Of the value, by harmonic from the first and by present cycle; each cycle of unit size."""
    values = harmonics_of(rhythm.frames, rhythm.cycles).values[rhythm.score.presence > 0.5, 0, 1:].T
    return np.asarray(values / (np.linalg.norm(values, axis=0) + 1e-300))


def _local(values: Complexes) -> Complexes:
    return np.asarray(smooth(values.real, _WIDTH) + 1j * smooth(values.imag, _WIDTH))


def on_the_fundamental(rhythm: Candidate, first: Complexes) -> Floats:
    """The phase in cycles, tied to the `first` harmonic if the others drift against it.

    No one template fits such a rhythm, and the alignment follows whichever harmonic is strongest.
    """
    local, power = _local(first), smooth(np.abs(first) ** 2, _WIDTH)
    clear = (np.abs(local) ** 2 > _MIN_COHERENCE**2 * power) & (power > _MIN_SHARE)
    if clear.mean() < _THROUGHOUT:
        return rhythm.cycles
    drift = np.unwrap(np.angle(local)) / TURN
    drift -= np.median(drift)
    excess = drift - drift.clip(-_PLAY, _PLAY)
    return np.maximum.accumulate(rhythm.cycles + _at_frames(rhythm, excess))


def flipped_frames(rhythm: Candidate, c: Complexes) -> Flags:
    """Where the waveform is the negative of the usual one, as when two leads were swapped.

    For its harmonics `c`, the sum over j and k of c[j] c[k] conj(c[j + k]) measures skewness and
    asymmetry. It does not depend on where the alignment put the cycle, and changes sign with the
    signal.
    """
    triples = sum(c[j] * np.sum(c[: -j - 1] * c[j + 1 :].conj(), axis=0) for j in range(len(c) - 1))
    none = np.zeros(rhythm.cycles.size, bool)
    if len(c) < 2 or c.shape[1] < 2 * _MIN_CYCLES:
        return none
    local = _local(np.asarray(triples))
    along = (local * np.exp(-0.5j * np.angle(np.mean(local**2)))).real
    minor = along < 0 if np.mean(along < 0) < 0.5 else along > 0
    size = np.median(np.abs(along))
    if size < _MIN_ASYMMETRY or minor.sum() < _MIN_CYCLES or np.count_nonzero(np.diff(minor)) > 2:
        return none
    usual = np.median(local[~minor].real) + 1j * np.median(local[~minor].imag)
    mirrored = np.abs(np.where(minor, -local, local) - usual) < _OPPOSITE * size
    if min(mirrored[minor].mean(), mirrored[~minor].mean()) < _MIRRORED:
        return none
    sizes = [np.sqrt(np.mean(np.abs(c[:, part]) ** 2, axis=1)) for part in (minor, ~minor)]
    if np.sum(sizes[0] * sizes[1]) < _SAME_SIZES:
        return none
    return (
        _at_frames(rhythm, ndimage.maximum_filter1d(minor, 2 * int(_WIDTH) - 1).astype(float)) > 0
    )
