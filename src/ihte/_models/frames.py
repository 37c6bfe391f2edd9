"""A record seen along a proposed rate: a fixed number of frames a cycle, in two channels."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage

from ihte._checks import Floats
from ihte._kernels.averages import triple_box
from ihte._record.pyramid import Pyramid

# The least number of frames a cycle.
_MIN_FRAMES = 8
# The greatest shows 15 harmonics; finer detail enters through the envelope.
_MAX_FRAMES = 32
# A standard deviation in cycles. The filter passes the carrier and removes a tenth of its
# frequency.
_BASELINE_WIDTH = 0.7
# A standard deviation in cycles: the gain follows the power over about three.
_GAIN_WIDTH = 1.2
# This share of a slower mean of the power is added, so that the noise in a short pause is not
# blown up to the size of the rhythm.
_SLOW_SHARE = 0.1
# The standard deviation of that mean, in cycles.
_SLOW_WIDTH = 4.0
# An envelope with under this share of the value's power only mirrors the speed of a smooth wave.
_FAINT_ENVELOPE = 0.01
# An excerpt has this many pieces.
_PIECES = 4
# Each lasts six coherence times, but at least this many cycles.
_PIECE_CYCLES = 24


@dataclass(frozen=True, eq=False)
class Proposal:
    """A proposed `period` at some `times`, whose phase holds for about `coherence` cycles."""

    times: Floats
    period: Floats
    coherence: int
    typical: float  # the period
    amplitude: Floats | None = None  # of the comb at `times`; 0 where it has no evidence
    power: float = 0.0  # its mean square
    evidence: float = 0.0
    steadier: tuple["Proposal", ...] = ()  # the ridges of longer windows in the same band

    @classmethod
    def constant(cls, period: float, coherence: int = 1) -> "Proposal":
        """One period for the whole record."""
        return cls(np.zeros(1), np.array([period]), coherence, period)


@cache
def bell(width: float, truncate: float = 4.0) -> Floats:
    """The weights of a Gaussian of standard deviation `width`."""
    reach = int(truncate * width + 0.5)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    return np.asarray(weights / weights.sum())


def blur(values: Floats, width: float, mode: str, truncate: float = 4.0) -> Floats:
    """scipy's `gaussian_filter1d`, which spends most of a short call on making its weights."""
    return np.asarray(ndimage.correlate1d(values, bell(width, truncate), mode=mode))


def smooth(values: Floats, width: float) -> Floats:
    """A near-Gaussian mean of standard deviation `width` along the last axis."""
    if width < 2:
        return blur(values, width, "reflect", 3)
    values, reach = np.array(values, float, order="C"), round(width)
    triple_box(values.reshape(-1, values.shape[-1]), reach, np.empty(values.shape[-1] + 2 * reach))
    return values


def level(values: Floats, per_cycle: int) -> Floats:
    """Subtract all that is much slower than a cycle of frames."""
    for _ in range(2):
        values = values - smooth(values, _BASELINE_WIDTH * per_cycle)
    return values


@dataclass(frozen=True, eq=False)
class Frames:
    """`per_cycle` frames for each expected cycle, at `times` that are `steps` apart.

    The rows of `raw` are the channels: the value and, if a cycle has enough samples, the envelope.
    `z` is the same, levelled and divided by the slow `gain`. `cover` is 0 in a gap. In an excerpt,
    each frame stands for `share` frames of the record.
    """

    times: Floats
    steps: Floats
    per_cycle: int
    raw: Floats
    z: Floats
    gain: Floats
    cover: Floats
    share: Floats
    of_envelope: bool = False  # the value is itself an envelope

    @property
    def whole(self) -> bool:
        """Whether these frames are no excerpt."""
        return bool(np.all(self.share == 1))


def _pieces(pyramid: Pyramid, proposal: Proposal, edges: Floats) -> tuple[Floats, Floats]:
    """A few of the pieces between `edges`, and how many pieces each stands for.

    The chance of a piece follows its amplitude, so that one note in a long silence is not missed.
    """
    if proposal.amplitude is None:
        weight = pyramid.loudness(edges, proposal.typical)
        weight = weight.clip(max=np.quantile(weight, 0.75))  # the loudest may be artefacts
    else:
        total = np.cumsum(proposal.amplitude * np.gradient(proposal.times))
        weight = np.diff(np.interp(edges, proposal.times, total))
    weight = np.maximum(weight, 0) + 1e-9 * weight.max() + 1e-300
    weight /= weight.sum()
    picks = np.searchsorted(np.cumsum(weight), (np.arange(_PIECES) + 0.5) / _PIECES)
    picks, repeats = np.unique(picks, return_counts=True)
    return picks.astype(float), repeats / _PIECES / weight[picks]


def take_frames(pyramid: Pyramid, proposal: Proposal, *, excerpt: bool = False) -> Frames:
    """Frames along `proposal`: of the whole record, or of an excerpt if the record is long."""
    inner = proposal.times[(proposal.times > 0) & (proposal.times < pyramid.span)]
    knots = np.concatenate([[0], inner, [pyramid.span]])
    knots = np.interp(np.arange(4 * knots.size - 3) / 4, np.arange(knots.size), knots)
    period = np.exp(
        np.interp((knots[1:] + knots[:-1]) / 2, proposal.times, np.log(proposal.period))
    )
    passed = np.append(0, np.cumsum(np.diff(knots) / period))
    size = int(np.clip(2 ** np.ceil(np.log2(1.2 * proposal.typical)), _MIN_FRAMES, _MAX_FRAMES))

    length = max(_PIECE_CYCLES, 6 * proposal.coherence)
    count = int(passed[-1] / length)
    if excerpt and count > _PIECES + 1:
        each = passed[-1] / count
        picks, share = _pieces(
            pyramid, proposal, np.interp(each * np.arange(count + 1), passed, knots)
        )
        at = (each * picks[:, None] + np.arange(length * size) / size).ravel()
        share = (share * each / length).repeat(length * size)
    else:
        at = np.arange(0, max(passed[-1], 2), 1 / size)
        share = np.ones(at.size)
    times = np.interp(at, passed, knots)
    steps = period[np.searchsorted(knots[1:-1], times)] / size

    value, detail, cover = pyramid.read(times, steps)
    raw = np.array([value, np.sqrt(detail)]) if size == _MAX_FRAMES else value[None]
    centred = level(raw, size)
    power = smooth(centred**2, _GAIN_WIDTH * size)
    power += _SLOW_SHARE * smooth(power, _SLOW_WIDTH * size)
    power[1:] += _FAINT_ENVELOPE * power[0]
    gain = np.sqrt(np.maximum(power, 1e-12 * power.max() + 1e-30))
    return Frames(times, steps, size, raw, centred / gain, gain, cover, share, pyramid.of_envelope)
