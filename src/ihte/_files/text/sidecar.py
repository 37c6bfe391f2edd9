"""The JSON file beside a table that gives its rate and names, as BIDS has it."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from ihte._files.channel import Rate
from ihte._files.text.encoding import to_utf8
from ihte._files.times.rates import distinct

# BIDS lets a table inherit from the folders of its session, subject and data set.
_LEVELS = 4


@dataclass(frozen=True)
class Sidecar:
    """What the `files` say about a table."""

    names: list[str] = field(default_factory=list)
    rate: Rate | None = None
    files: list[Path] = field(default_factory=list)


def side_files(path: Path) -> list[Path]:
    """The most general first. In BIDS, they have the table's suffix and some of its labels."""
    stem = path.stem.removesuffix(".tsv").removesuffix(".csv").removesuffix(".txt")
    *labels, suffix = stem.split("_")
    if suffix not in ("physio", "stim"):
        return [
            file for file in [path.with_name(f"{stem}.json")] if file.is_file() and file != path
        ]
    return [
        file
        for folder in reversed(path.absolute().parents[:_LEVELS])
        for file in sorted(folder.glob(f"*{suffix}.json"), key=lambda file: len(file.name))
        if set(file.stem.split("_")) <= {*labels, suffix}
    ]


def read_sidecar(path: Path) -> Sidecar:
    """`SamplingFrequency` and `Columns`, if a JSON file of the same name has them."""
    files = side_files(path)
    settings: dict[str, object] = {}
    for file in files:
        try:
            settings |= json.loads(to_utf8(file.read_bytes()))
        except (ValueError, TypeError):
            if path.stem.removesuffix(".tsv").endswith(("physio", "stim")):
                raise ValueError(
                    f"its side file {file.name} is not valid JSON; move it, and pass --fs"
                ) from None
    rate, names = settings.get("SamplingFrequency"), settings.get("Columns")
    return Sidecar(
        list(map(str, names)) if isinstance(names, list) else [],
        distinct([rate]) if isinstance(rate, int | float) else None,
        files,
    )
