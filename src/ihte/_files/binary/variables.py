"""Named arrays as channels, with the rates and labels that other variables give them."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ihte._files.channel import (
    MAX_CHANNELS,
    MIN_SAMPLES,
    Channel,
    Column,
    Contents,
    Hints,
    Rate,
    part,
    too_many_columns,
)
from ihte._files.table import channels_of
from ihte._files.times.rates import distinct, in_hertz

_RATE = r"fs|sr|s?rate|sfreq|fsample|sampl(?:e|ing)[_ ]?(?:rate|freq(?:uency)?)(?:_?hz)?"
_RATE_NAME = re.compile(_RATE, re.I)
# "fs_resp", "respFs" or "fs2". A bare "rate" may be that of a heart, and "Fs" starts other words.
_SAMPLING = rf"(?i:(?!rate)(?:{_RATE}|dt))"
_RATE_OF = re.compile(
    rf"({_SAMPLING})(?:_|(?<=[a-z])(?=[A-Z])|(?=\d))(\w+)"
    rf"|(\w+?)(?:_|(?<=[a-z])(?=[A-Z]))({_SAMPLING})"
)
_INTERVAL_NAME = re.compile(
    r"isi|dt|ts|t_?interval|(sampl(e|ing)_?)?interval|sampl(e|ing)_?period", re.I
)
_LABEL_NAME = re.compile(r"(chan(nel)?_?|ch_)?(labels?|titles?|names)", re.I)


@dataclass(frozen=True)
class Stored:
    """An array that is still in its file. `fetch` takes an index, as an array would."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fetch: Callable[[tuple[Any, ...]], NDArray[Any]]

    def __getitem__(self, index: tuple[Any, ...]) -> NDArray[Any]:
        return self.fetch(index)


Variables = Mapping[str, Any]  # arrays, or what has their `shape` and `dtype` and can be indexed


def _size(array: Any) -> int:
    return int(np.prod(array.shape, dtype=object))


def _small(array: Any, kinds: str = "iuf") -> NDArray[Any]:
    """The values of a setting; none if the array is too large for one, or of another kind."""
    if array is None or array.dtype.kind not in kinds or not 0 < _size(array) <= MAX_CHANNELS:
        return np.zeros(0)
    return np.asarray(array[(...,)])


def _vector(array: Any, index: list[Any], along: int, field: str | None, rows: slice) -> Any:
    values = np.asarray(array[(*index[:along], rows, *index[along + 1 :])])
    values = values if field is None else values[field]
    return values / np.timedelta64(1, "s") if values.dtype.kind == "m" else values


def _columns(name: str, array: Any) -> Iterator[Column]:
    """The vectors in an array; samples run along its longer side."""
    axes = sorted((k for k, n in enumerate(array.shape) if n != 1), key=lambda k: -array.shape[k])
    if (
        not 0 < len(axes) <= 2
        or not _size(array)
        or (axes[1:] and array.shape[axes[1]] > MAX_CHANNELS)
    ):
        return
    for field in array.dtype.names or [None]:
        kind = (array.dtype if field is None else array.dtype[field]).kind
        for k in range(array.shape[axes[1]] if axes[1:] else 1) if kind in "biufcmM" else ():
            index = [k * (axis in axes[1:]) for axis in range(len(array.shape))]
            own = field or name
            yield Column(
                own and f"{own}[{k}]" if axes[1:] else own,
                array.shape[axes[0]],
                partial(_vector, array, index, axes[0], field),
                unit="s" if kind == "m" else None,
                is_text=kind == "M",
            )


def _scope(name: str) -> str:
    return name.rpartition(".")[0]


def _parts(name: str) -> tuple[str, str]:
    """A name such as "fs_resp" as the setting and the signal that it is of, which may be none."""
    last = name.rpartition(".")[2]
    if _RATE_NAME.fullmatch(last) or not (found := _RATE_OF.fullmatch(last)):
        return last, ""
    return found[1] or found[4], (found[2] or found[3]).casefold()


def _is_of(owner: str, name: str) -> bool:
    """Whether "resp" means this variable, such as "resp", "Respiration" or "raw_resp"."""
    last = name.rpartition(".")[2].casefold()
    word = rf"(?<!\d){owner}$" if owner.isdecimal() else rf"(?<![a-z]){owner}(?!\d)"
    return bool(re.search(word, last)) or (len(last) > 2 and owner.startswith(last))


def _rates(name: str, variables: Variables) -> Iterator[tuple[float, bool]]:
    """The rate that a variable states, and whether its name leaves no doubt."""
    last = _parts(name)[0]
    is_rate = bool(_RATE_NAME.fullmatch(last))
    if not (is_rate or _INTERVAL_NAME.fullmatch(last)):
        return
    values = np.unique(_small(variables[name]))
    units = (
        _small(variables.get(name + end), "U") for end in ("_units", "_unit", "units", "Units")
    )
    unit = next((str(unit.flat[0]) for unit in units if unit.size), None)
    for value in values.tolist() if values.size == 1 else ():
        if unit is not None:
            yield from ((rate, is_rate) for rate in in_hertz(value, unit) or ())
        elif is_rate or 0 < value < 1:  # fractions of a unit are seconds by custom
            yield value if is_rate else 1 / value, is_rate


def _rate_for(
    name: str, stated: dict[str, list[tuple[float, bool]]], lengths: dict[str, int]
) -> Rate | None:
    """The rate that is named after the variable; or else that of its struct, or of the file."""
    # An attribute of an array is named as if that were its struct.
    shared = [other for other in stated if not _scope(other) or _scope(other) not in lengths]
    near = [other for other in stated if name and _scope(other) == name]
    near = near or [other for other in shared if _scope(other) == _scope(name)] or shared
    owners = {other: owner for other in near if (owner := _parts(other)[1])}
    last = name.rpartition(".")[2].casefold()
    own = [other for other, owner in owners.items() if owner == last]
    own = own or [other for other, owner in owners.items() if _is_of(owner, name)]
    if not own:
        own = [other for other in near if other not in owners]
        # Where lengths differ, a rate whose signal we cannot tell may be this one's.
        if not own or len(set(lengths.values())) > 1:
            own += [o for o, owner in owners.items() if not any(_is_of(owner, n) for n in lengths)]
    pairs = [pair for other in own for pair in stated[other]]
    if any(other in owners for other in own):
        return distinct((rate for rate, _ in pairs), all(firm for _, firm in pairs))
    firm = distinct(rate for rate, firm in pairs if firm)
    return firm or distinct((rate for rate, _ in pairs), firm=False)


def _labels(name: str, count: int, variables: Variables) -> list[str]:
    for other, array in variables.items():
        beside = _scope(other) in (name, _scope(name)) and _LABEL_NAME.fullmatch(
            other.rpartition(".")[2]
        )
        if beside and (labels := _small(array, "U")).size == count:
            return [str(label).strip() for label in labels.flat]
    return [""] * count


def _end_to_end(whole: Column, variables: Variables) -> list[Channel]:
    """Channels (rows) and blocks (columns) that lie one after the other in one vector.

    Arrays named after the vector give the first and the last sample of each, counted from 1.
    """
    starts, ends = (
        _small(variables.get(whole.name + end, variables.get(f"{whole.name}_{end}")))
        for end in ("start", "end")
    )
    if not starts.size or starts.shape != ends.shape or ends.max() > whole.length:
        return []
    # Axes of length 1 may have been dropped; then a single title tells that these are blocks.
    count = 1 if any(_labels(whole.name, 1, variables)) else len(np.atleast_1d(starts))
    starts, ends = starts.reshape(count, -1), ends.reshape(count, -1)
    tables = (_small(array) for name, array in variables.items() if _RATE_NAME.fullmatch(name))
    rates = next((t.reshape(starts.shape) for t in tables if t.size == starts.size), None)
    labels = _labels(whole.name, count, variables)
    return [
        Channel(
            labels[k] or f"{whole.name}[{k}]",
            int(ends[k, block] - start) + 1,
            part(whole.read, int(start) - 1, int(ends[k, block])),
            whole.rate if rates is None else distinct([float(rates[k, block])]),
            listed=bool(1 <= start <= ends[k, block]),
            block=block,
        )
        for (k, block), start in np.ndenumerate(starts)
    ]


def from_variables(variables: Variables, hints: Hints) -> Contents:
    """The channels among `variables`; a dot in a name sets off the struct that holds it."""
    stated = {name: rates for name in variables if (rates := list(_rates(name, variables)))}
    found = {
        name: vectors for name in variables if (vectors := list(_columns(name, variables[name])))
    }
    lengths = {name: v[0].length for name, v in found.items() if v[0].length >= MIN_SAMPLES}
    sides = (min(array.shape) for array in variables.values() if len(array.shape) == 2)
    if not lengths and (width := max(sides, default=0)) > MAX_CHANNELS:
        raise too_many_columns(width)
    columns = []
    for name, vectors in found.items():
        rate, labels = _rate_for(name, stated, lengths), _labels(name, len(vectors), variables)
        units = (_small(variables.get(f"{name}.{key}"), "U") for key in ("units", "unit"))
        unit = next((str(own.flat[0]) for own in units if own.size), None)
        vectors = [
            replace(v, rate=rate, label=label, unit=v.unit or unit)
            for v, label in zip(vectors, labels, strict=True)
        ]
        if len(vectors) == 1 and (channels := _end_to_end(vectors[0], variables)):
            return Contents(channels)
        columns += vectors
    return Contents(channels_of([replace(c, position=k) for k, c in enumerate(columns)], hints))
