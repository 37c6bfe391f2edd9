"""What the user's options change in a text before it is read. Lines keep their numbers."""

import re
from dataclasses import dataclass

from ihte._files.channel import Hints
from ihte._files.text.notation import WHITESPACE

_SPELT = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class Skipped:
    """The `lines` to leave out, counted from 0, and whether also those that do not fit."""

    lines: list[slice]
    bad: bool


def skipped(hints: Hints) -> Skipped:
    """What `--skip-rows` says."""
    words = [] if hints.skip_rows is None else str(hints.skip_rows).replace(" ", "").split(",")
    lines = []
    for word in words:
        if word.isdecimal():
            lines.append(slice(0, int(word)))
        elif (found := re.fullmatch(r"([1-9]\d*)-(\d*)", word)) and not (
            found[2] and int(found[2]) < int(found[1])
        ):
            lines.append(slice(int(found[1]) - 1, int(found[2]) if found[2] else None))
        elif word != "bad":
            raise ValueError(
                f"--skip-rows takes a count such as 3, lines such as 40-42, or bad; got {word!r}"
            )
    return Skipped(lines, "bad" in words)


def given_delimiter(hints: Hints) -> str | None:
    """The delimiter of the `edited` text. The parser needs one byte, so others become a tab."""
    if hints.delimiter is None:
        return None
    if not hints.delimiter or re.search(r'[\d"\r\n]', hints.delimiter):
        raise ValueError(f"--delimiter cannot be {hints.delimiter!r}; give a mark, tab or space")
    mark = _SPELT.get(hints.delimiter.lower(), hints.delimiter)
    return mark if len(mark.encode()) == 1 else "\t"


def _without_words(lines: list[bytes], words: list[str], delimiter: str) -> list[bytes]:
    """With "nan" for each cell that is one of `words`, except in lines of names."""
    apart = rf"""\s,;|"'{re.escape(delimiter)}"""
    cell = re.compile(
        rf"(?<![^{apart}])(?:{'|'.join(map(re.escape, words))})(?![^{apart}])".encode()
    )
    named = re.compile(rb"[^\W\d]")
    number = re.compile(rb"(?<!\w)\d")
    return [
        cell.sub(b"nan", line)
        if cell.search(line) and (number.search(line) or not named.search(cell.sub(b"", line)))
        else line
        for line in lines
    ]


def edited(raw: bytes, hints: Hints) -> bytes:
    """The text with skipped lines blank, a plain delimiter, and "nan" for the user's words."""
    delimiter, spans = given_delimiter(hints), skipped(hints).lines
    if hints.delimiter and delimiter == "\t" and hints.delimiter.lower() not in _SPELT:
        raw = raw.replace(hints.delimiter.encode(), b"\t")
    words = hints.missing_words
    if not (spans or words):
        return raw
    lines = raw.split(b"\n")
    for span in spans:
        for k in range(len(lines))[span]:
            lines[k] = lines[k] if k + 1 == hints.names_row else b""
    if words:
        lines = _without_words(lines, sorted(words, key=len)[::-1], delimiter or "")
    return b"\n".join(lines)
