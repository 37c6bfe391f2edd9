"""Taking out of x what other signals explain, such as an accelerometer beside a pulse wave.

x is regressed on those signals at each frequency of its short-time spectra. First one response
holds for a long stretch. Then a local one takes up what is left, as a sensor's coupling changes.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, signal

from ihte._checks import Flags, Floats, as_series, magnitude
from ihte._record.faults import wild_samples
from ihte._record.pyramid import Pyramid
from ihte._rhythm.search import search

Spectra = NDArray[np.complex128]

# A window holds so many cycles of the rhythm, so that it resolves rates a tenth apart.
_WINDOW_CYCLES = 15
# But the record holds at least so many windows, or the regression would explain anything.
_MIN_WINDOWS = 6
# A window has at least so many samples.
_MIN_WINDOW = 8
# Windows overlap so many times.
_OVERLAP = 4
# The local response is that over so many of them: about 60 cycles.
_LOCAL_WINDOWS = 15
# The ridge of the local regression, as a share of the interference's power. It follows only the
# strong lines, since a few windows would fit the rest by chance.
_LOCAL_RIDGE = 0.006
# The local response fades out where it explains under this share of the power, as chance does.
_LOCAL_CHANCE = 0.03
# The ridge of the lasting regression, which only keeps it defined.
_LASTING_RIDGE = 1e-5
# The lasting response counts at a frequency if it explains this many times what chance would.
_SIGNIFICANT = 3.0
# A long record is taken in blocks of so many windows.
_BLOCK_WINDOWS = 200
# The period of the rhythm is sought in at most so many samples.
_SURVEY = 2**18


def as_interference(interference: ArrayLike, size: int) -> list[Floats]:
    """The columns of the user's array, for an x of this `size`."""
    table = (
        interference if isinstance(interference, np.ma.MaskedArray) else np.asarray(interference)
    )
    if table.ndim not in (1, 2) or len(table) != size or not table.size:
        raise ValueError(
            f"interference has the shape {table.shape}; it needs one row for each of the {size} "
            "samples of x, as (samples,) or (samples, signals)"
        )
    columns = table.T if table.ndim == 2 else [table]
    return [as_series(column, "interference", allow_missing=True) for column in columns]


def _good(values: Floats) -> Flags:
    """The samples that are neither missing nor outliers; none if they do not vary."""
    good = np.isfinite(values)
    if not good.any() or values[good].min() == values[good].max():
        return np.zeros(values.size, bool)
    good[good] = ~wild_samples(values[good] / magnitude(values))
    return good


def _on_grid(t: Floats, values: Floats, good: Flags, grid: Floats) -> tuple[Floats, float]:
    """The `good` samples at even times, centred and of unit size; and that size."""
    if not good.any():
        return np.zeros(grid.size), 0.0
    unit = magnitude(values)
    even = np.interp(grid, t[good], values[good] / unit)
    size = float(even.std()) + 1e-300
    return (even - even.mean()) / size, size * unit


def _regressed(gram: Spectra, shared: Spectra, ridge: Floats) -> Spectra:
    """The response to each signal, from the sums of products."""
    eye = np.eye(gram.shape[-1]) * (ridge + 1e-30)[..., None, None]
    return np.asarray(np.linalg.solve(gram + eye, shared[..., None])[..., 0], complex)


def _explained(x: Floats, others: Floats, window: int) -> Floats:
    """The part of x that the rows of `others` explain, all at even times."""
    transform = signal.ShortTimeFFT(signal.get_window("hann", window), window // _OVERLAP, 1.0)
    # What is slower than a window is a level, and its leakage would hide the rest.
    x, others = (a - ndimage.uniform_filter1d(a, window) for a in (x, others))
    own, theirs = transform.stft(x), np.moveaxis(transform.stft(others), 0, -1)
    products = theirs[..., :, None].conj() * theirs[..., None, :]
    power = np.sum(np.abs(theirs) ** 2, axis=(0, 2))

    shared = np.sum(theirs.conj() * own[..., None], axis=1)
    response = _regressed(products.sum(axis=1), shared, _LASTING_RIDGE * power.sum())
    lasting = np.sum(response[:, None] * theirs, axis=-1)
    share = np.sum(np.abs(lasting) ** 2, axis=1) / (np.sum(np.abs(own) ** 2, axis=1) + 1e-300)
    chance = 2 * len(others) / own.shape[1]  # about every other window is independent
    odds = share / (1 - share).clip(1e-9) * max(1 - chance, 1e-9) / chance
    lasting *= (1 - _SIGNIFICANT / odds.clip(_SIGNIFICANT))[:, None]

    def local(values: Spectra, axis: int = 1) -> Spectra:
        return np.asarray(ndimage.uniform_filter1d(values, _LOCAL_WINDOWS, axis, mode="constant"))

    shared = local(theirs.conj() * (own - lasting)[..., None])
    response = _regressed(local(products), shared, _LOCAL_RIDGE * local(power, 0).real)
    changing = np.sum(response * theirs, axis=-1)
    part, whole = (local(a * a.conj()).real.clip(0) for a in (changing, own))
    share = part / (np.maximum(whole, part) + 1e-30)
    changing *= share**2 / (share**2 + _LOCAL_CHANCE**2)
    return np.asarray(transform.istft(lasting + changing, k1=x.size))


def _period(x: Floats) -> float:
    """Of whatever rhythm x has, in samples; it may be the interference's own."""
    middle = x[max(0, x.size - _SURVEY) // 2 :][:_SURVEY]
    found = middle.any() and search(Pyramid(np.arange(middle.size, dtype=float), middle), None)
    return found[0].period if found else middle.size / (_WINDOW_CYCLES * _LOCAL_WINDOWS)


def explained_part(x: Floats, interference: list[Floats], t: Floats, rate: float | None) -> Floats:
    """What the `interference` explains of x(t), for a rhythm of about this `rate`, if known."""
    steps = np.diff(t)
    step = max(float(np.median(steps[steps > 0])), (t[-1] - t[0]) / (4 * t.size))
    grid = np.linspace(t[0], t[-1], round((t[-1] - t[0]) / step) + 1)
    even, size = _on_grid(t, x, good := _good(x), grid)
    others = [_on_grid(t, z, _good(z), grid)[0] for z in interference]
    period = _period(even) if rate is None else 1 / (rate * step)
    longest = grid.size / max(_MIN_WINDOWS, 2 * len(others))
    if longest < _MIN_WINDOW:
        raise ValueError(f"x has {x.size} samples, too few to take {len(others)} signals out of it")
    window = int(np.clip(_WINDOW_CYCLES * period, _MIN_WINDOW, longest))
    count = max(1, round(grid.size * _OVERLAP / (_BLOCK_WINDOWS * window)))
    edges, reach = np.linspace(0, grid.size, count + 1).astype(int), 3 * window
    part = np.empty(grid.size)
    for start, stop in pairwise(edges):
        wide = slice(max(0, start - reach), stop + reach)
        own = _explained(even[wide], np.array([z[wide] for z in others]), window)
        part[start:stop] = own[start - wide.start : stop - wide.start]
    # A fill value stays as it is, so that it is still known for one.
    return np.asarray(size * np.interp(t, grid, part) * good)
