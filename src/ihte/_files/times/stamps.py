"""The fields of dates and times that are written as text, read without a loop over the rows.

With each digit replaced by 0, a column has few distinct cells. Each such *shape* is matched once,
and its fields then stand at the same places in all of its rows.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ihte._checks import Floats

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH = rf"(?i:{'|'.join(MONTHS)})[a-z]*\.?"
_SECOND = r"(?P<second>00?)(?:(?:[.,]|:(?=000(?!0)))(?P<fraction>0*))?"
_HALF = r" ?(?:(?P<half>[ap])\.? ?(?:m\.?)?)?"
_ZONE = (
    r" ?(?P<zone>[a-z]{1,5})? ?(?:(?P<sign>[-+])(?P<east>00?):?(?P<east_minute>00)?)?"
    r"(?: ?[(\[]?[a-z][a-z/_ -]*\)?)?"
)
#: A time of day or a duration. Two fields alone may be hours and minutes, or minutes and seconds.
TIME = re.compile(
    r"(?:(?P<days>0+)(?: ?d(?:ays?)?,? ?|\.(?=00:00:)))?"
    rf"(?P<hour>0+):(?P<minute>00)(?:\.(?P<of_minute>0*)|:{_SECOND})?{_HALF}"
)
#: Which of `a`, `b` and `c` is the day is left open. `packed` has no marks between them.
DATE = re.compile(
    rf"(?:[a-z]{{3,9}}\.?,? )??(?:(?P<packed>0{{8}})|(?P<a>0000|00?|{MONTH})(?:[-/.: _年]|\. |  )?"
    rf"(?P<b>(?<!0)00?|{MONTH})(?:[-/.: _月]|[.,] )?(?P<c>(?<!0)(?:0000|00?))[.日]?)"
    rf"(?:[-t_,: ]+(?P<hour>00?)(?:[-:._h]?(?P<minute>00)(?:[-:._m]?{_SECOND})?)?{_HALF}{_ZONE})?"
)
#: What an empty cell looks like as text.
BLANK = ("", "nan", "nat", "none", "<na>")
_LONGEST, _CHUNK = 80, 2**16
_TO_SHAPE = str.maketrans("123456789\n\u202f\xa0", "000000000   ")

Fields = defaultdict[str, Floats]


class ShapeError(ValueError):
    """Its argument is the first cell that does not match."""


def _values(found: re.Match[str], codes: NDArray[np.uint32]) -> Iterator[tuple[str, Any]]:
    """Each field of the rows `codes`, whose shape was `found`."""
    for name, text in found.groupdict().items():
        if not text:
            continue
        if text[0] == "0":
            digits = codes[:, slice(*found.span(name))] - ord("0")
            value = (digits * 10.0 ** np.arange(len(text))[::-1]).sum(axis=1)
            yield name, value / 10.0 ** len(text) if name in ("fraction", "of_minute") else value
            if name in "ac":
                yield f"{name}_digits", len(text)
        elif name in "ab":
            yield from ((name, MONTHS.index(text[:3]) + 1), (f"{name}_is_month", 1))
        elif name == "zone":  # only whether it changes matters
            yield name, int(text, 36)
        else:
            yield name, {"a": 0, "p": 12, "-": -1, "+": 1}[text]


def fields_of(cells: NDArray[Any], pattern: re.Pattern[str]) -> Fields:
    """The named groups of `pattern` as numbers, which are NaN in the rows that lack them."""
    fields: Fields = defaultdict(partial(np.full, len(cells), np.nan))
    for start in range(0, len(cells), _CHUNK):
        texts = [str(cell)[:_LONGEST] for cell in cells[start : start + _CHUNK]]
        codes = np.array(texts)[:, None].view(np.uint32)
        shapes = "\0".join(texts).translate(_TO_SHAPE).split("\0")
        numbers, distinct = pd.factorize(np.array(shapes, object))
        for number, shape in enumerate(map(str.lower, distinct)):
            if shape.strip(" '") in BLANK:
                continue
            rows = np.flatnonzero(numbers == number)
            span = len(shape) - len(shape.lstrip(" '[")), len(shape.rstrip(" ']"))
            if (found := pattern.fullmatch(shape, *span)) is None:
                raise ShapeError(texts[rows[0]])
            for name, values in _values(found, codes[rows]):
                fields[name][start + rows] = values
    return fields


def seconds_of(fields: Fields) -> Floats:
    """The time since midnight, or the duration; a field that is not there counts as 0."""
    hour = np.where(np.isnan(fields["half"]), fields["hour"], fields["hour"] % 12 + fields["half"])
    lengths = {"days": 86400, "minute": 60, "second": 1, "fraction": 1}
    rest = (length * np.nan_to_num(fields[name]) for name, length in lengths.items())
    return np.asarray(sum(rest, 3600 * np.nan_to_num(hour)))
