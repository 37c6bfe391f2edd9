"""A part of the record whose waveform is the negative of the usual one."""

import numpy as np
from scipy import ndimage

from ihte._checks import Flags
from ihte._models.candidate import Candidate, local_mean
from ihte._models.priors import NEIGHBOURS, SIZE_SCATTER

# Two parts are mirror images if their asymmetries, which are at most about 1, are of this size,
# opposite within this share, and each lasts this many cycles.
_MIN_ASYMMETRY, _OPPOSITE, _MIN_CYCLES = 0.08, 0.6, 8
# That must hold for this share of each part; the rest is the transition.
_MIRRORED = 0.7
# The sizes of their harmonics have this cosine.
_SAME_SIZES = 0.95


def flipped_frames(rhythm: Candidate) -> Flags:
    """Where the waveform is the negative of the usual one, as when two leads were swapped.

    For its harmonics `c`, the sum over j and k of c[j] c[k] conj(c[j + k]) measures skewness and
    asymmetry. It does not depend on where the alignment put the cycle, and changes sign with the
    signal.
    """
    c = rhythm.shapes
    triples = sum(c[j] * np.sum(c[: -j - 1] * c[j + 1 :].conj(), axis=0) for j in range(len(c) - 1))
    none = np.zeros(rhythm.cycles.size, bool)
    if len(c) < 2 or c.shape[1] < 2 * _MIN_CYCLES:
        return none
    local = local_mean(np.asarray(triples))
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
    gain = np.interp(rhythm.middles, np.arange(rhythm.cycles.size), rhythm.frames.gain[0])
    gains = np.median(gain[minor]) / np.median(gain[~minor])
    if np.sum(sizes[0] * sizes[1]) < _SAME_SIZES or abs(np.log(gains)) > SIZE_SCATTER:
        return none
    return rhythm.at_frames(ndimage.maximum_filter1d(minor, NEIGHBOURS // 2 - 1).astype(float)) > 0
