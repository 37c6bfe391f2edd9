"""How many samples a recording's job will demodulate, and how much it loads to get them."""

import gzip
import json
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

# Below this size, the bound of a sample in every two bytes asks for little enough.
_SMALL = 4e6
_HEAD = 2**22
_SEEKING = ".npy .npz .wav .flac .ogg .mp3 .aif .aiff .edf .bdf .hea .dat .atr .parquet"
_SEEKING += " .h5 .hdf5 .nwb .nc .nc4 .tdms .vhdr .eeg .fif .set .acq .fits .xdf"
# Formats that are read whole and cannot be sampled: bytes of file a sample, of memory a byte.
_OPAQUE = {".mat": (2, 8), ".xlsx": (5, 60), ".xlsm": (5, 60), ".bz2": (1, 40), ".xz": (1, 40)}
# Text is held, and parsed into eight bytes a number and more a word.
_TEXT_MEMORY = 5
_READING = ("fs", "time_column", "time_unit", "decimal", "encoding", "sheet")
_READING += ("skip_rows", "names_row", "delimiter", "date_format", "missing")
_READING += ("transpose", "hold", "event_times")


class Extent(NamedTuple):
    """The `samples` of the stretch, and the bytes that are `loaded` to read them."""

    samples: float
    loaded: float


def command(verb: str, path: str | Path, options: Mapping[str, Any]) -> list[str]:
    """The `ihte` command for a file and the options of an entry of `recordings`."""
    words = [sys.executable, "-m", "ihte", verb, "--json"]
    for key, value in options.items():
        flag = f"--{key.replace('_', '-')}"
        if isinstance(value, bool):
            words += [flag] * value
        elif isinstance(value, list) and key != "missing":
            words += [flag, *map(str, value)]
        else:  # a mark may start with a dash
            words += [f"{flag}={each}" for each in (value if isinstance(value, list) else [value])]
    return [*words, "--", str(path)]


@cache
def _channels(path: Path, options: str, text: bool) -> tuple[list[dict[str, Any]], float]:
    """What `ihte info` lists; for text, of its head, which holds the returned share of the file."""
    share = 1.0
    with tempfile.TemporaryDirectory() as folder:
        if text:
            with path.open("rb") as file:
                head = (gzip.GzipFile(fileobj=file) if path.suffix == ".gz" else file).read(_HEAD)
                share = file.tell() / path.stat().st_size
            (path := Path(folder) / "head.txt").write_bytes(head[: head.rfind(b"\n") + 1])
        line = command("info", path, json.loads(options))
        done = subprocess.run(line, capture_output=True, check=False)
    return (json.loads(done.stdout)["channels"] if done.returncode == 0 else []), share


def _reading(options: Mapping[str, Any]) -> str:
    return json.dumps({key: options[key] for key in _READING if key in options})


def _is_long_text(path: Path) -> bool:
    binary = path.suffix.lower() in (*_SEEKING.split(), *_OPAQUE)
    return path.is_file() and path.stat().st_size > _HEAD and not binary


def channel_names(path: Path, options: Mapping[str, Any]) -> list[str]:
    """All channels but the interference: by name, or by number if names repeat. None if unread."""
    # The head of a compressed table would lose the side file that names its columns.
    text = _is_long_text(path) and path.suffix != ".gz"
    listed = _channels(path, _reading(options), text)[0]
    rows = [row for row in listed if row["block"] == options.get("block", 0)]
    disturbing = {str(name).casefold() for name in options.get("interference", ())}
    rows = [row for row in rows if not {row["name"].casefold(), str(row["number"])} & disturbing]
    names = [row["name"] for row in rows]
    return names if len(set(names)) == len(names) else [str(row["number"]) for row in rows]


def extent(job: Mapping[str, Any]) -> Extent:
    """From the format, the channel and the stretch. What cannot be told is bounded by the size."""
    path, options = Path(job["path"]), job["options"]
    size, suffix = float(sum(size for _, size, _ in job["files"])), path.suffix.lower()
    seeks = suffix in _SEEKING.split() or any(name.endswith(".hea") for name, *_ in job["files"])
    each, factor = _OPAQUE.get(suffix, (2, 0 if seeks else _TEXT_MEMORY))
    samples, rate, loaded = size / each, options.get("fs"), size * factor
    if size > _SMALL and suffix not in _OPAQUE:
        with suppress(OSError, EOFError):  # the job will say what is wrong with the file
            channels, share = _channels(path, _reading(options), not seeks)
            wanted = str(job.get("channel")).casefold()
            named = [c for c in channels if wanted in (c["name"].casefold(), str(c["number"]))]
            if chosen := max(named or channels, key=lambda c: c["samples"], default=None):
                samples, rate = chosen["samples"] / share, chosen["rate"] or rate
            loaded *= 1 if suffix != ".gz" else _HEAD / (share * size)
    start, stop = options.get("start", 0), options.get("stop", float("inf"))
    if rate and not isinstance(start, str) and not isinstance(stop, str):
        samples = max(0.0, min(samples, rate * stop) - rate * start)
    return Extent(samples * max(1, len(job.get("channels", ()))), loaded)
