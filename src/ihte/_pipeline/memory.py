"""How much memory there is, and the refusal of a record that needs more."""

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

# Bytes for each sample of one channel while it is worked on. The most that was measured is 323.
_WORKING = 330
# Each further channel keeps its own fit meanwhile.
_WORKING_A_CHANNEL = 200
_GIGABYTE = 1e9
_PROC, _CGROUPS = Path("/proc"), Path("/sys/fs/cgroup")


class TooLongError(MemoryError, ValueError):
    """The record cannot be demodulated in the memory that there is."""


def working_bytes(samples: int, channels: int) -> int:
    """The memory that it takes to demodulate so many samples at once."""
    return samples * (_WORKING + _WORKING_A_CHANNEL * (channels - 1))


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="replace")
    return ""


def _number(path: Path, label: str = "") -> float:
    """The first number after `label` at the start of a line, or infinity if there is none."""
    found = re.search(rf"^{label}\s*(\d+)", _text(path), re.MULTILINE)
    return float(found[1]) if found else float("inf")


def _left_by_groups(own: float) -> Iterator[float]:
    """What each control group of this process, and each of its parents, still allows.

    The cache of files is not counted as used, since it gives way. Where a group does not say what
    it uses, that is taken to be our `own` memory.
    """
    for kinds, place in re.findall(r"(?m)^\d+:(|.*memory.*):/(.*)$", _text(_PROC / "self/cgroup")):
        root, limit, used = _CGROUPS, "memory.max", "anon "
        if kinds:
            root, limit, used = _CGROUPS / "memory", "memory.limit_in_bytes", "total_rss "
        for group in (Path(place), *Path(place).parents):
            taken = _number(root / group / "memory.stat", used)
            yield _number(root / group / limit) - (taken if taken < float("inf") else own)


def free_bytes() -> float:
    """What the system would still give this process."""
    free = float(psutil.virtual_memory().available)
    if sys.platform != "linux":  # these swap readily, and macOS adds swap space as it needs
        return free + float(max(psutil.swap_memory().free, free * (sys.platform == "darwin")))
    status, limits = _PROC / "self/status", _PROC / "self/limits"
    left = [free, *_left_by_groups(1024 * _number(status, "VmRSS:"))]
    for limit, used in (("Max address space", "VmSize:"), ("Max data size", "VmData:")):
        left.append(_number(limits, limit) - 1024 * _number(status, used))
    return max(0.0, min(left))


def spare_bytes(needed: int, samples: int) -> float:
    """What is left beyond the `needed` bytes; a `TooLongError` if they are not there."""
    if needed > (free := free_bytes()):
        raise TooLongError(
            f"x has {samples:,} samples, which need about {needed / _GIGABYTE:,.1f} GB of memory, "
            f"and {free / _GIGABYTE:,.1f} GB are free"
        )
    return free - needed
