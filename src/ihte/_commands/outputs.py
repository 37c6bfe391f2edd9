"""The files that a command writes: their names, and the check that they destroy nothing."""

import glob
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import takewhile
from pathlib import Path, PurePath

from ihte._files.writing import check_writable, real, remove_partials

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
        self._partials: dict[Path, list[Path]] = {}
        self.protect(inputs)

    def protect(self, inputs: Iterable[Path | None]) -> None:
        """Count these among the inputs."""
        found = {_identity(path) for path in inputs if path} - {None} - self._inputs
        self._inputs |= found
        for path, identity in self._claimed.items() if found else ():
            if identity in found:
                raise _replaces(path)

    def is_input(self, path: Path) -> bool:
        """Under whatever name."""
        return _identity(path) in self._inputs

    def is_claimed(self, path: Path | None) -> bool:
        """Whether it is an output of this run."""
        return path is not None and real(path) in self._claimed

    def set_aside(self, paths: Iterable[Path | None]) -> None:
        """Rename what an earlier run left there, so that it cannot pass for a new result."""
        for path in filter(None, paths):
            with suppress(OSError):
                if path.is_file() and not self.is_input(path):
                    path.replace(stale(path))

    def claim(self, paths: Iterable[Path | None]) -> None:
        """Check these outputs."""
        for path in filter(None, paths):
            if self.is_input(path):
                raise _replaces(path)
            if self.is_claimed(path):
                raise ValueError(f"{path} is named for two outputs")
            check_writable(path)
            self._claimed[real(path)] = _identity(path)
            if (folder := real(path).parent) not in self._partials:
                self._partials[folder] = list(folder.glob(".*.partial"))
            remove_partials(path, self._partials[folder])


def stale(path: Path) -> Path:
    """Where an output of an earlier run goes when its job fails."""
    return path.with_name(f"{path.name}.stale")


def _replaces(path: Path) -> ValueError:
    return ValueError(f"the output {path} would replace the input; choose another name")


def _differ(names: Sequence[str]) -> bool:
    """Also on a disk that ignores case."""
    return len({name.casefold() for name in names}) == len(names)


def _numbered(names: Sequence[str]) -> list[str]:
    return list(names) if _differ(names) else [f"{k}_{name}" for k, name in enumerate(names)]


def file_labels(paths: Sequence[PurePath]) -> list[str]:
    """What {file} stands for: the stem, with the folders and the suffix if stems repeat.

    The `paths` are absolute. On Windows they may lie on several drives.
    """
    levels = zip(*(path.parent.parts for path in paths), strict=False)
    common = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    folders = [[re.sub(r"[:\\/]", "", n) for n in path.parent.parts[common:]] for path in paths]
    pairs = list(zip(folders, paths, strict=True))
    for names in (
        [path.stem for path in paths],
        ["_".join((*folder, path.stem)) for folder, path in pairs],
        ["_".join((*folder, path.name)).replace(".", "_") for folder, path in pairs],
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


def matching(pattern: Path | None, label: str) -> list[Path]:
    """The files that a pattern names for the file with this label, and for any channel."""
    if pattern is None:
        return []
    escaped = Path(glob.escape(str(pattern)))
    return list(map(Path, glob.glob(str(filled(escaped, file=glob.escape(label), channel="*")))))
