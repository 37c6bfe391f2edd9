"""The `recordings` list as jobs: one for each file and channel, pair or joint set of channels."""

import glob
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

from flow.planning import code_hashes
from flow.planning.extents import channel_names

_CHOICES = ("path", "channels", "combine")
_SUFFIXES = {"joint": "joint", "pairs": "coupling"}
# The files that hold the samples of a header.
_SAMPLES = {".vhdr": (".eeg", ".dat", ".vmrk"), ".set": (".fdt",)}


def _paths(pattern: str) -> list[Path]:
    """A pattern that matches nothing stays, to be reported as a missing file."""
    path = Path(pattern).expanduser()
    return (
        [path]
        if path.exists()
        else sorted(map(Path, glob.glob(str(path), recursive=True))) or [path]
    )


def _files(path: Path) -> list[tuple[str, int, int]]:
    """Names, sizes and dates of the file, and of its side file or the others of its record."""
    record = path.suffix in ("", ".hea", ".dat", ".atr") and path.name
    family = {path, *(path.with_suffix(suffix) for suffix in (".hea", ".dat") if record)}
    family |= {path.with_suffix(suffix) for suffix in _SAMPLES.get(path.suffix.lower(), ())}
    family |= {path.parent / f"{path.name.partition('.')[0]}.json"}
    return [(str(p), p.stat().st_size, p.stat().st_mtime_ns) for p in sorted(family) if p.is_file()]


def _with_marks(options: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """The sizes and dates of the files that `marks` may name, so that a correction is noticed."""
    if "marks" not in options:
        return {"options": options}
    marks = str(Path(options["marks"]).expanduser())
    pattern = glob.escape(marks.replace("{file}", path.stem)).replace("{channel}", "*")
    stamps = [stamp for name in sorted(glob.glob(pattern)) for stamp in _files(Path(name))]
    return {"options": {**options, "marks": marks}, "marks": stamps}


def _safe(words: str) -> str:
    """Letters, marks and digits of any script, in few enough bytes for a file's name."""
    kept = "".join(c if c in "-_" or unicodedata.category(c)[0] in "LMN" else " " for c in words)
    name = re.sub(" +", "_", kept)
    return name[:80].encode()[:160].decode(errors="ignore").strip("_-") or "recording"


def _groups(path: Path, entry: Mapping[str, Any], options: Mapping[str, Any]) -> list[list[str]]:
    """The channels of each job of one file."""
    names, combine = list(map(str, entry.get("channels", []))), entry.get("combine", "each")
    if names == ["all"] or (not names and combine != "each"):
        names = channel_names(path, options)
    if combine == "each":
        return [[name] for name in names] or [[]]
    groups = [names] if combine == "joint" else list(map(list, combinations(names, 2)))
    return groups or [names]  # the job will say what is wrong


def list_jobs(entries: Sequence[Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    """Jobs by a name that is safe in a path; names that would clash get a hash."""
    jobs = []
    for entry in entries:
        options = {key: value for key, value in entry.items() if key not in _CHOICES}
        combine = entry.get("combine", "each")
        for path in _paths(entry["path"]):
            for group in _groups(path, entry, options):
                job: dict[str, Any] = {"path": str(path), "options": options}
                if combine == "each":
                    job["channel"] = group[0] if group else None
                else:
                    job |= {"channels": group, "combine": combine}
                words = [path.stem, *group, *([] if combine == "each" else [_SUFFIXES[combine]])]
                jobs.append((_safe("-".join(words)), job))
    uses = Counter(name.casefold() for name, _ in jobs)
    return {
        name if uses[name.casefold()] == 1 else f"{name}-{code_hashes.of_value(job)[:6]}": job
        | {"files": _files(Path(job["path"]))}
        | _with_marks(job["options"], Path(job["path"]))
        for name, job in jobs
    }
