"""One row for each job of the recordings."""

from typing import Any

from flow import job
from flow.tables import read_json, write_table


def flat(summary: dict[str, Any]) -> dict[str, Any]:
    """A pair gives its main numbers, and any list one cell."""
    if locking := summary.pop("synchronization", None):
        del summary["channels"]
        summary |= {"index": locking["index"], "ratio": "{} to {}".format(*locking["ratio"])}
        summary |= {"p_value": locking["p_value"], "lag": locking["lag"]}
        for side, effect in zip("ab", summary.pop("coupling"), strict=True):
            summary |= {f"{key}_on_{side}": effect[key] for key in ("strength", "p_value", "error")}
    return {k: " | ".join(map(str, v)) if isinstance(v, list) else v for k, v in summary.items()}


rows = [flat(read_json(folder / "summary.json")) for folder in job.inputs]
write_table(job.outputs[0], rows)
for row in rows:
    if row["problem"]:
        print(f"recording {row['name']} failed: {row['problem']}")
