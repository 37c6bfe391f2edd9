"""HDF5 files, and the NetCDF files that xarray reads."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ihte._files.binary.variables import Stored, from_variables
from ihte._files.channel import MAX_CHANNELS, Channel, Contents, Hints, import_extra, of_groups
from ihte._files.objects import of_dataset
from ihte._files.times.names import is_time_name


def _fetch(path: Path, key: str, index: tuple[Any, ...]) -> Any:
    with import_extra("h5py", "hdf5").File(path) as file:
        return np.asarray(file[key][index])


def _plain(value: Any) -> Any:
    """An array, in which bytes have become text."""
    array = np.asarray(value)
    if array.dtype.kind not in "OS":
        return array
    texts = [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in array.flat]
    return np.array(texts, str)


def _attributes(node: Any) -> dict[str, Any]:
    """Those that may be a setting or a list of labels."""
    found = {key: _plain(value) for key, value in node.attrs.items()}
    return {key: own for key, own in found.items() if own.size == 1 or own.dtype.kind == "U"}


def _groups(
    path: Path, group: Any, above: dict[str, Any], hints: Hints, seen: set[Any]
) -> Iterator[tuple[str, list[Channel]]]:
    """The channels in each group from this one down. It inherits the settings and times `above`."""
    seen.add(group.id)
    link = import_extra("h5py", "hdf5").HardLink
    nodes = {k: group[k] for k in group if isinstance(group.get(k, getlink=True), link)}
    sets = {key: node for key, node in nodes.items() if getattr(node, "shape", None) is not None}
    arrays, settings = {}, _attributes(group)
    for key, node in sets.items():
        if node.size == 1:  # NWB keeps the rate beside the starting time
            settings |= _attributes(node) | {key: _plain(node[()])}
        elif node.dtype.kind not in "OS":
            arrays[key] = Stored(node.shape, node.dtype, partial(_fetch, path, node.name))
        elif node.size <= MAX_CHANNELS:
            settings[key] = _plain(node[()])
    settings |= {f"{key}.{k}": v for key in arrays for k, v in _attributes(sets[key]).items()}
    if any(map(is_time_name, arrays)):
        above = {key: value for key, value in above.items() if not isinstance(value, Stored)}
    variables = above | settings | arrays
    yield group.name, from_variables(variables, hints).channels if arrays else []
    for node in nodes.values():
        if hasattr(node, "keys") and node.id not in seen:
            kept = {k: v for k, v in variables.items() if k not in arrays or is_time_name(k)}
            yield from _groups(path, node, kept, hints, seen)


def read_hdf5(path: Path, hints: Hints) -> Contents:
    """Every vector or table of numbers, with the rate that an attribute or a neighbour states."""
    with import_extra("h5py", "hdf5").File(path) as file:
        if "_NCProperties" not in file.attrs:
            return Contents(of_groups(dict(_groups(path, file, {}, hints, set()))))
    return read_netcdf(path, hints)


def read_netcdf(path: Path, hints: Hints) -> Contents:
    """The variables over time, decoded by the CF conventions."""
    xarray = import_extra("xarray", "netcdf")
    with path.open("rb") as stream:
        engine = "scipy" if stream.read(3) == b"CDF" else "h5netcdf"
    import_extra(engine, "netcdf")

    def opened(**options: Any) -> dict[str, Any]:
        if engine == "scipy":
            return {"": xarray.open_dataset(path, engine=engine, **options)}
        return dict(xarray.open_groups(path, engine=engine, **options))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            groups = opened()
        except (ValueError, ImportError):  # months, or another calendar: their units still serve
            groups = opened(decode_times=False)
    return Contents(of_groups({name: of_dataset(own, hints) for name, own in groups.items()}))
