"""The files that a command writes: their names, and the check that they destroy nothing."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from ihte._files.writing import check_writable

_PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
# A channel's name is cut to so many characters in that of a file.
_LONGEST_NAME = 60


def _identity(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_dev, path.stat().st_ino) if path.exists() else None


class Outputs:
    """Refuses an output that is an input, that is named twice, or that could not be written."""

    def __init__(self, plot: Path | None, inputs: Iterable[Path | None]) -> None:
        if plot and plot.suffix.lower() not in _PLOT_SUFFIXES:
            raise ValueError(f"--plot {plot} must end in one of {', '.join(_PLOT_SUFFIXES)}")
        self._inputs: set[tuple[int, int] | None] = set()
        self._claimed: dict[Path, tuple[int, int] | None] = {}
        self.protect(inputs)

    def protect(self, inputs: Iterable[Path | None]) -> None:
        """Count these among the inputs."""
        found = {_identity(path) for path in inputs if path} - {None}
        for path, identity in self._claimed.items() if found else ():
            if identity in found:
                raise _replaces(path)
        self._inputs |= found

    def claim(self, paths: Iterable[Path | None]) -> None:
        """Check these outputs."""
        for path in filter(None, paths):
            if _identity(path) in self._inputs:
                raise _replaces(path)
            if path.resolve() in self._claimed:
                raise ValueError(f"{path} is named for two outputs")
            check_writable(path)
            self._claimed[path.resolve()] = _identity(path)


def _replaces(path: Path) -> ValueError:
    return ValueError(f"the output {path} would replace the input; choose another name")


def _differ(names: Sequence[str]) -> bool:
    """Also on a disk that ignores case."""
    return len({name.casefold() for name in names}) == len(names)


def _numbered(names: Sequence[str]) -> list[str]:
    return list(names) if _differ(names) else [f"{k}_{name}" for k, name in enumerate(names)]


def file_labels(paths: Sequence[Path]) -> list[str]:
    """What {file} stands for: the stem, with the folders and the suffix if stems repeat."""
    whole = [Path(os.path.abspath(path)) for path in paths]
    common = os.path.commonpath([path.parent for path in whole])
    for names in (
        [path.stem for path in whole],
        ["_".join((*path.parent.relative_to(common).parts, path.stem)) for path in whole],
        ["_".join(path.relative_to(common).parts).replace(".", "_") for path in whole],
    ):
        if _differ(names):
            break
    return _numbered(names)


def channel_labels(names: Sequence[str]) -> list[str]:
    """What {channel} stands for: the name, without what a path cannot hold."""
    return _numbered([re.sub(r"[^\w-]+", "_", n).strip("_")[:_LONGEST_NAME] or "_" for n in names])


def is_pattern(path: Path | None) -> bool:
    """Whether it holds {file} or {channel}."""
    return bool(re.search(r"\{(file|channel)\}", str(path)))


def filled(pattern: Path | None, **labels: str) -> Path | None:
    """The path for one file and channel."""
    return pattern and Path(re.sub(r"\{(file|channel)\}", lambda m: labels[m[1]], str(pattern)))
