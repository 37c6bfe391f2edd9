"""Input checks that every public function shares."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Complexes = NDArray[np.complex128]

# Between restarts a clock runs for so many samples, and then falls by this part of its range.
_MIN_RUN, _MAX_RESTART_SHARE = 8, 16
_HUGE = 2.0**900
NO_DATE = np.datetime64("NaT", "s")


def as_series(
    values: ArrayLike, name: str, *, min_length: int = 2, allow_missing: bool = False
) -> Floats:
    """Return `values` as a contiguous one-dimensional float64 array, or say why not."""
    array: NDArray[Any] = np.asarray(values)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} is complex ({array.dtype}); pass {name}.real")
    if array.dtype.kind in "mM":
        raise ValueError(f"{name} holds dates or durations ({array.dtype}); convert it to numbers")
    try:
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers: {error}") from None
    if isinstance(values, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(values), np.nan, array)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise ValueError(
            f"{name} must be one-dimensional, got shape {array.shape}; go channel by channel, "
            f"passing {name}[:, k] for column k or {name}[k] for row k"
        )
    if array.size < min_length:
        found = f"has {array.size} samples" if array.size else "is empty"
        raise ValueError(f"{name} {found}; at least {min_length} samples are needed")
    if not allow_missing and not np.isfinite(array).all():
        index = int(np.argmin(np.isfinite(array)))
        raise ValueError(f"{name}[{index}] is {array[index]}; remove or fill such samples first")
    return np.ascontiguousarray(array)


def _as_numpy_times(values: Any) -> Any:
    """Dates and durations of pandas or Python as NumPy's, in UTC; anything else as it is."""
    array = np.asarray(values) if getattr(values, "dtype", None) is None else values
    if array.dtype.kind not in "OM" or np.ndim(array) != 1 or not len(array):
        return values
    if isinstance(array, np.ndarray) and array.dtype.kind == "M":
        return array
    import pandas as pd

    kind = pd.api.types.infer_dtype(array)
    if kind == "period":
        return pd.PeriodIndex(array).asfreq("us", "start").asi8.astype("M8[us]")
    if kind in ("datetime", "date") and not zone_of(array) and not pd.isna(array).any():
        return np.array(array, "M8[us]")  # pandas 2 would refuse a year such as 1659
    if kind in ("datetime", "datetime64", "date"):
        return pd.DatetimeIndex(pd.to_datetime(array, utc=True)).tz_localize(None).to_numpy()
    return pd.TimedeltaIndex(array).to_numpy() if kind == "timedelta" else values


def as_seconds(values: Any, clock: Any = None) -> Any:
    """Durations as seconds, and dates as seconds since the first date of `clock`, or their own."""
    values = _as_numpy_times(values)
    if not np.size(values) or np.asarray(values).dtype.kind not in "mM":
        return values
    times = np.asarray(values)
    if np.datetime_data(times.dtype)[0] in ("Y", "M"):  # these have no fixed length
        times = times.astype(f"{times.dtype.kind}8[s]")
    if times.dtype.kind == "M":
        origin = times if clock is None else np.asarray(_as_numpy_times(clock))
        if origin.dtype.kind != "M":
            raise ValueError("dates need a t of dates; give both as dates, or both as numbers")
        times = times - origin.flat[0]
    return times / np.timedelta64(1, "s")


def first_date(times: Any) -> np.datetime64:
    """The date from which `as_seconds` counts; NaT if the `times` are no dates."""
    first = np.asarray(_as_numpy_times(times)).ravel()[:1]
    if first.dtype.kind != "M" or not first.size:
        return NO_DATE
    date: np.datetime64 = first[0] + np.timedelta64(0, "s")
    return date


def zone_of(times: Any) -> str:
    """The time zone of dates of pandas or Python, by its name or else its first offset; or ""."""
    if getattr(times, "dtype", np.dtype(object)).kind not in "OM" or np.ndim(times) != 1:
        return ""
    first = next(iter(times), None)
    if (zone := getattr(first, "tzinfo", None)) is None:
        return ""
    offset = f"{first:%z}"
    return str(getattr(zone, "key", getattr(zone, "zone", f"{offset[:3]}:{offset[3:5]}")))


def as_dates(seconds: Floats, origin: np.datetime64, zone: str) -> "pd.DatetimeIndex":
    """The dates so many `seconds` after the `origin`, to a microsecond."""
    import pandas as pd

    dates = pd.DatetimeIndex(origin.astype("M8[us]") + np.rint(1e6 * seconds).astype("m8[us]"))
    return dates.tz_localize("UTC").tz_convert(zone) if zone else dates


def as_times(values: ArrayLike, name: str, origin: np.datetime64) -> Floats:
    """Numbers, durations or dates of any shape, as seconds since the date `origin`."""
    flat = values if np.ndim(values) == 1 else np.ravel(values)
    times = np.asarray(_as_numpy_times(flat))
    if times.dtype.kind == "M" and np.isnat(origin):
        raise ValueError(f"{name} holds dates, but the result has none; give numbers on its clock")
    seconds = as_series(
        as_seconds(times, np.array([origin])), name, min_length=0, allow_missing=True
    )
    return seconds.reshape(np.shape(values))


def as_grid(values: ArrayLike, name: str, length: int, *, allow_repeats: bool = False) -> Floats:
    """Return `values` as an increasing grid of `length` points, or say why not."""
    grid = as_series(as_seconds(values), name, min_length=0)
    if grid.size != length:
        raise ValueError(f"{name} has {grid.size} values but x has {length}; give one a sample")
    wrong = grid[1:] < grid[:-1] if allow_repeats else grid[1:] <= grid[:-1]
    if wrong.any():
        k = int(np.argmax(wrong))
        advice = "sort the samples" + ("" if allow_repeats else " and merge repeated ones")
        if restarts(grid).size:
            advice = "if a counter wraps there, unwrap it (numpy.unwrap); else split the record"
        raise ValueError(
            f"{name} must increase, but {name}[{k + 1}] = {grid[k + 1]} follows "
            f"{name}[{k}] = {grid[k]}; {advice}"
        )
    return grid


def restarts(values: Floats) -> NDArray[np.int64]:
    """Where values that otherwise rise start again, as a counter does that wraps."""
    after = np.flatnonzero(values[1:] < values[:-1]) + 1
    if not 0 < after.size < values.size / _MIN_RUN:
        return after[:0]
    far = values[after - 1] - values[after] > np.ptp(values) / _MAX_RESTART_SHARE
    return after if far.all() else after[:0]


def magnitude(x: Floats) -> float:
    """What to divide x by so that its squares and sums cannot overflow: exact, and mostly 1."""
    if max(-x.min(), x.max()) < _HUGE:
        return 1.0
    return 2.0**768 if np.abs(x[np.isfinite(x)]).max(initial=0) >= _HUGE else 1.0


def as_positive(value: Any, name: str) -> float:
    """Return `value` as a positive finite number, or say why not."""
    array = np.asarray(value)
    if array.ndim or array.dtype.kind not in "iuf" or not 0 < array < np.inf:
        shown = f"an array of shape {array.shape}" if array.ndim else repr(value)
        raise ValueError(f"{name} must be one positive finite number, got {shown}")
    return float(array)


def check_choice(value: str, name: str, choices: Sequence[str]) -> None:
    """Refuse a `value` that is none of `choices`."""
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")


def check_varies(x: Floats) -> None:
    """Refuse a signal without any variation."""
    if x.min() == x.max():
        raise ValueError(f"x is constant ({x[0]}), so it has no phase; check the channel")
