"""Text in the encodings that people save it in."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_HEAD = 65536
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]")


def _guess(raw: bytes) -> str:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    head = raw[:_HEAD]
    # UTF-16 without a mark: digits and Latin letters have a zero in every other byte.
    even, odd = head[::2].count(0), head[1::2].count(0)
    digits = max(len(re.findall(rb"[0-9A-Za-z]", half)) for half in (head[::2], head[1::2]))
    if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.05 * len(head) < digits / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _refuse_binary(raw: bytes, skipping: bool) -> None:
    found = _CONTROL.search(raw, 0, _HEAD)
    at = found.start() if found else raw.find(b"\0")
    if (
        at >= 0
        and raw[:at].isascii()
        and b"\n" in raw[:at]
        and len(_CONTROL.findall(raw[:_HEAD])) < len(raw[:_HEAD]) / 100
    ):
        if skipping:
            return
        line = raw.count(b"\n", 0, at) + 1
        raise ValueError(
            f"line {line} holds the binary byte {raw[at : at + 1]!r}; pass --skip-rows bad"
        )
    if at >= 0:
        raise ValueError(
            f"this is a binary format that ihte does not read (it starts with {raw[:8]!r}); "
            "export the signal as CSV, WAV, EDF or NPY, or pass --encoding if it is text"
        )


def to_utf8(raw: bytes, encoding: str | None = None, skipping: bool = False) -> bytes:
    """`raw` as UTF-8 without a byte-order mark, from UTF-8, UTF-16, UTF-32 or else cp1252.

    If the user is `skipping` lines, stray binary bytes become text that fits no table.
    """
    if encoding or not raw.isascii() or b"\0" in raw[:_HEAD]:
        encoding = encoding or _guess(raw)
        if not re.search("16|32", encoding):
            _refuse_binary(raw, skipping)
        try:
            raw = raw.decode(encoding).lstrip("\ufeff").encode()
        except LookupError:
            raise ValueError(
                f"unknown encoding {encoding!r}; give --encoding a name such as latin-1"
            ) from None
        except UnicodeError as error:
            raise ValueError(
                f"truncated, or in an encoding other than {encoding} "
                f"(at byte {getattr(error, 'start', 0)}); pass the right --encoding"
            ) from None
    _refuse_binary(raw, skipping)
    raw = _CONTROL.sub(b"~", raw) if skipping else raw
    return raw.removesuffix(b"\x1a")  # the end-of-file mark of DOS
