"""How much memory there is, and the refusal of a record that needs more."""

import re
from contextlib import suppress
from pathlib import Path

# Bytes for each sample of one channel while it is worked on. The most that was measured is 323.
_WORKING = 330
# Each further channel keeps its own fit meanwhile.
_WORKING_A_CHANNEL = 200
_GIGABYTE = 1e9


class TooLongError(MemoryError, ValueError):
    """The record cannot be demodulated in the memory that there is."""


def working_bytes(samples: int, channels: int) -> int:
    """The memory that it takes to demodulate so many samples at once."""
    return samples * (_WORKING + _WORKING_A_CHANNEL * (channels - 1))


def _number(path: str, label: str = "") -> float:
    """The first number after `label` at the start of a line, or infinity if there is none."""
    with suppress(OSError):
        if found := re.search(rf"^{label}\s*(\d+)", Path(path).read_text(), re.MULTILINE):
            return float(found[1])
    return float("inf")


def free_bytes() -> float:
    """What Linux would still give this process. Other systems swap rather than refuse."""
    free = [1024 * _number("/proc/meminfo", "MemAvailable:")]
    for limit, used in (
        (_number("/proc/self/limits", "Max address space"), "VmSize:"),
        (_number("/proc/self/limits", "Max data size"), "VmData:"),
        (_number("/sys/fs/cgroup/memory.max"), "VmRSS:"),
        (_number("/sys/fs/cgroup/memory/memory.limit_in_bytes"), "VmRSS:"),
    ):
        if limit < float("inf"):
            free.append(limit - 1024 * _number("/proc/self/status", used))
    return max(0.0, min(free))


def spare_bytes(needed: int, samples: int) -> float:
    """What is left beyond the `needed` bytes; a `TooLongError` if they are not there."""
    if needed > (free := free_bytes()):
        raise TooLongError(
            f"x has {samples:,} samples, which need about {needed / _GIGABYTE:,.1f} GB of memory, "
            f"and {free / _GIGABYTE:,.1f} GB are free"
        )
    return free - needed
