"""Rows that repeat the same text around their numbers, such as "x=1 y=2" or "0.1 (1 2 3)"."""

import re
from collections import Counter
from itertools import pairwise

from ihte._files.text.columns import Text
from ihte._files.text.notation import find_delimiter, is_data, is_number, split
from ihte._files.times.names import is_unit

_STAMP = r"\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]+(?:Z|[-+]\d\d:?\d\d)?|(?<!:)\d\d?:\d\d:[\d.]+"
_LABEL = re.compile(r"""([^\W\d]\w*(?: ?[(\[][^()\[\]]+[)\]])?)["']? *[:=][ (\["]*$""")
_SUFFIX = re.compile(r" ?([^\s,;|()\[\]{}\"'-]+)(?:[\s,;|)\]]|$)")
# So many rows show the template, and it is at most so long.
_SAMPLE, _LONGEST = 50, 2000


def _value(decimal: str | None) -> str:
    point = re.escape(decimal or ".")
    number = rf"[-+]?(?:\d+(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"
    return rf"(?<![\w.])({_STAMP}|{number}|(?i:[-+]?(?:nan|null|inf)\b))"


def _needs_template(rows: list[str]) -> bool:
    """Whether the rows are no table as they stand: they lack numbers, or brackets span cells."""
    cells = split(rows[-1], find_delimiter(rows))
    spanned = any(len(re.findall(r"[(\[]", c)) != len(re.findall(r"[)\]]", c)) for c in cells)
    plain = sum(is_data([cell]) for cell in cells)
    return spanned or (plain < 2 and plain < len(cells)) or not any(map(is_number, cells))


def _names(gaps: list[str]) -> list[str]:
    """The label before each value, with the unit after it."""
    names = []
    for before, after in pairwise(gaps):
        label, unit = _LABEL.search(before), _SUFFIX.match(_LABEL.sub("", after))
        names.append(
            (label[1] if label else "") + (f" ({unit[1]})" if unit and is_unit(unit[1]) else "")
        )
    return [name.strip() for name in names]


def without_template(
    raw: Text, rows: list[str], decimal: str | None
) -> tuple[bytes, list[str]] | None:
    """The text with such rows as quoted values between spaces, and the names; None for a table."""
    rows, value = [row.strip()[:_LONGEST] for row in rows[-_SAMPLE:]], _value(decimal)
    shapes = [tuple(re.sub(r"\s+", " ", gap) for gap in re.split(value, row)[::2]) for row in rows]
    ((gaps, count),) = Counter(shapes).most_common(1)
    like = [row for row, shape in zip(rows, shapes, strict=True) if shape == gaps]
    labelled = [bool(_LABEL.search(gap)) for gap in gaps[:-1]]
    bracketed = bool(re.search(r"[(\[] ?\0 ?,? ?\0", "\0".join(gaps)))
    # Without a label of its own, a number may be the decimals of the one before.
    if not (bracketed or (any(labelled) and all(labelled[1:]))) or not (
        all(labelled) or _needs_template(like)
    ):
        return None
    if count < 0.8 * len(rows):
        return None
    # Numbers that are padded to one width have a space before some of them only.
    texts = (r"[ \t]*".join(["", *map(re.escape, gap.split()), ""]) for gap in gaps)
    row = re.compile(rf"(?m)^{value.join(texts)}\r?$")
    text = row.sub(lambda found: '"' + '" "'.join(found.groups()) + '"', raw[:].decode())
    return text.encode(), _names(list(gaps))
