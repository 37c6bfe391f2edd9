"""One table of the rows that the command wrote for each job of the recordings."""

import csv
from pathlib import Path
from typing import Any

from flow import job
from flow.tables import read_json, write_table


def row_of(folder: Path) -> dict[str, Any]:
    """A command that was killed or refused at once has written no row."""
    summary, table = read_json(folder / "summary.json"), folder / "summary.csv"
    ours = {key: summary[key] for key in ("name", "file", "channel", "status", "problem")}
    if not table.exists():
        return ours
    with table.open(encoding="utf-8", newline="") as stream:
        return ours | next(csv.DictReader(stream))


rows = list(map(row_of, job.inputs))
write_table(job.outputs[0], rows)
for row in rows:
    if row["problem"]:
        print(f"recording {row['name']} failed: {row['problem']}")
