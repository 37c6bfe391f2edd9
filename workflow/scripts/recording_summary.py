"""One row for each recording and channel."""

from flow import job
from flow.tables import read_json, write_table

rows = [read_json(f"{folder}/summary.json") for folder in job.inputs]
write_table(
    job.outputs[0],
    (
        {key: " | ".join(map(str, v)) if isinstance(v, list) else v for key, v in row.items()}
        for row in rows
    ),
)
for row in rows:
    if row["problem"]:
        print(f"recording {row['name']} failed: {row['problem']}")
