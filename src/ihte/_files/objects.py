"""Recordings that other libraries hold: MNE's `Raw`, and xarray's arrays. Neither is imported."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ihte._checks import zone_of
from ihte._files.channel import MAX_CHANNELS, Channel, Clock, Column, Contents, Hints, Rate, held
from ihte._files.table import channels_of
from ihte._files.times.names import is_time_name, may_be_time
from ihte._files.times.rates import stated_rate


def of_raw(raw: Any) -> Contents:
    """MNE's samples are in SI units. Its time starts at the first one, as in `raw.times`."""

    def read(k: int, rows: slice) -> NDArray[Any]:
        start, stop, _ = rows.indices(raw.n_times)
        return np.asarray(raw.get_data([k], start, stop, "NaN", verbose="error")[0])

    date, rate = raw.info["meas_date"], Rate((float(raw.info["sfreq"]),))
    origin = date.timestamp() + raw.first_time if date else np.nan
    channels = [
        Channel(name, int(raw.n_times), partial(read, k), rate, origin=origin)
        for k, name in enumerate(raw.ch_names)
    ]
    spans = raw.annotations
    bad = sum(s["duration"] > 0 and s["description"].lower().startswith("bad") for s in spans)
    return Contents(channels, [f"{bad} spans that are marked as bad were left out"] * (bad > 0))


def _rows(array: Any, rows: slice) -> NDArray[Any]:
    values = np.asarray(array[rows])
    return values / np.timedelta64(1, "s") if values.dtype.kind == "m" else values


def _along(array: Any) -> str:
    """The dimension of time: by its coordinate's type, or by its name, or else the longest."""

    def rank(dim: str) -> tuple[bool, bool, int]:
        named = may_be_time(str(dim), array[dim].attrs.get("units")) and dim != "x"
        return array[dim].dtype.kind in "mM", named, array.sizes[dim]

    return str(max(array.dims, key=rank))


def _coordinate(times: Any) -> Column:
    index, kind = times.to_index(), times.dtype.kind
    zone, unit = zone_of(index), "s" if kind == "m" else times.attrs.get("units")
    # Dates of another calendar are objects, which are read as text.
    values = np.asarray(
        index.tz_convert(None) if zone else index.astype(str) if kind == "O" else index
    )
    return Column(
        str(times.name), times.size, partial(_rows, values), unit, kind in "MOU", zone=zone
    )


def _clock(array: Any, dim: str, hints: Hints) -> Clock | None:
    columns = [_coordinate(own) for own in array.coords.values() if own.dims == (dim,)]
    columns.append(Column("signal", array.sizes[dim], held(np.zeros(array.sizes[dim], np.int8))))
    if (channel := channels_of(columns, hints)[-1]).block:
        raise ValueError(f"the coordinate {dim!r} starts again; select one part of it")
    return channel.clock


def _of_arrays(arrays: list[Any], attributes: dict[Any, Any], hints: Hints) -> list[Channel]:
    """Those of xarray's `arrays` that hold one series, or one for each entry of a dimension."""
    channels: list[Channel] = []
    for array in (array.squeeze() for array in arrays):
        if array.dtype.kind not in "biufc" or array.ndim not in (1, 2):
            continue
        if array.size > MAX_CHANNELS * (size := array.sizes[dim := _along(array)]):
            continue
        rate = stated_rate(f"{k}: {v}"[:200] for k, v in (attributes | array.attrs).items())
        clock, name = _clock(array, dim, hints), "0" if array.name is None else str(array.name)
        if array.ndim == 1:
            channels.append(Channel(name, size, partial(_rows, array), rate, clock))
        for other in set(array.dims) - {dim}:
            for k, label in enumerate(map(str, array[other].values)):
                read, full = partial(_rows, array.isel({other: k})), f"{name}[{label}]"
                channels.append(
                    Channel(full if arrays[1:] else label, size, read, rate, clock, label)
                )
    return channels


def of_dataset(dataset: Any, hints: Hints) -> list[Channel]:
    """The variables of an xarray `Dataset`. Its times need not be a coordinate."""
    times = [k for k, own in dataset.data_vars.items() if own.ndim == 1 and is_time_name(str(k))]
    return _of_arrays(list(dataset.set_coords(times).data_vars.values()), dataset.attrs, hints)


def of_object(given: Any, hints: Hints) -> Contents:
    """What a user passed in place of a path."""
    if hasattr(given, "ch_names") and hasattr(given, "n_times"):
        return of_raw(given)
    if hasattr(given, "ch_names"):
        raise ValueError(
            "only a continuous Raw has a phase; read that, and take the epochs with phase_at, as "
            "the recipe for inter-trial coherence in docs/recipes.md does"
        )
    if not (hasattr(given, "dims") and hasattr(given, "coords")):
        raise ValueError("this is no path, MNE Raw or xarray DataArray; pass it to demodulate")
    whole = hasattr(given, "data_vars")
    if not (channels := of_dataset(given, hints) if whole else _of_arrays([given], {}, hints)):
        raise ValueError(
            "it holds no numbers over time and at most one more dimension; select such a part"
        )
    return Contents(channels)
