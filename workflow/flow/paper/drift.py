"""Compare the tables in results/ with the committed ones: `python -m flow.paper.drift`."""

import math
import re
import subprocess
import sys
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

# Other processors and library versions round differently. That moves an error by far less than
# this share, unless it is itself near rounding: ε below the first floor, or a phase error (its
# square root) below the second.
RELATIVE, FLOOR, PHASE_FLOOR = 0.05, 1e-13, 1e-6
_NUMBER = re.compile(r"(\d+\.?\d*(?:e[-+]?\d+)?)")
_PHASE_COLUMNS = ("phase_error", "amplitude", "value", "deviation")


def differences(old: str, new: str) -> Iterator[str]:
    """Lines whose text differs, or whose numbers differ beyond the tolerance."""
    columns = old.partition("\n")[0].split(",")
    for number, (before, after) in enumerate(
        zip_longest(old.splitlines(), new.splitlines(), fillvalue=""), 1
    ):
        cells = zip_longest(columns, before.split(","), after.split(","), fillvalue="")
        if not all(
            _same(a, b, PHASE_FLOOR if name.endswith(_PHASE_COLUMNS) else FLOOR)
            for name, a, b in cells
        ):
            yield f"line {number}: {before!r} became {after!r}"


def _same(old: str, new: str, floor: float) -> bool:
    before, after = _NUMBER.split(old), _NUMBER.split(new)
    return before[::2] == after[::2] and all(
        math.isclose(float(a), float(b), rel_tol=RELATIVE, abs_tol=floor)
        for a, b in zip(before[1::2], after[1::2], strict=True)
    )


def main() -> int:
    """Print the first differences of each table; return 1 if there are any."""

    def git(*arguments: str) -> str:
        return subprocess.run(
            ["git", *arguments], check=True, capture_output=True, encoding="utf-8"
        ).stdout

    names = [
        name
        for name in git("ls-tree", "-r", "--name-only", "HEAD", "results").split()
        if name.endswith(".csv")
    ]
    drifted = 0
    for name in names:
        new = Path(name).read_text("utf-8") if Path(name).exists() else ""
        found = list(differences(git("show", f"HEAD:{name}"), new))
        drifted += bool(found)
        for difference in found[:3]:
            print(f"{name}: {difference}")
    print(f"{drifted} of {len(names)} committed tables drifted by more than {RELATIVE:.0%}")
    return int(drifted > 0 or not names)


if __name__ == "__main__":
    sys.exit(main())
