"""What a script gets from its rule: `script.py INPUT... -- OUTPUT...`, and JSON on standard input.

Snakemake's own `script:` would import Snakemake again in each job, and fails on a path that has
a space.
"""

import atexit
import gc
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flow.tables import read_table

if TYPE_CHECKING:
    import pandas as pd

# The libraries make a million lasting objects. Searching them for garbage would take a third of a
# short job.
gc.set_threshold(500_000)
atexit.register(gc.freeze)

_SPLIT = sys.argv.index("--")
inputs = [Path(word) for word in sys.argv[1:_SPLIT]]
outputs = [Path(word) for word in sys.argv[_SPLIT + 1 :]]
params: Any = json.loads(sys.stdin.buffer.read())


def table(name: str) -> "pd.DataFrame":
    """The input table of this name."""
    (path,) = (path for path in inputs if path.stem == name)
    return read_table(path)
