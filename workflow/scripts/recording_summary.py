"""One row for each recording and channel."""

from flow.logs import log_to
from flow.tables import read_json, write_table

log_to(snakemake.log[0])

rows = [read_json(f"{folder}/summary.json") for folder in snakemake.input.folders]
write_table(
    snakemake.output[0],
    (
        {key: " | ".join(map(str, v)) if isinstance(v, list) else v for key, v in row.items()}
        for row in rows
    ),
)
for row in rows:
    if row["problem"]:
        print(f"recording {row['name']} failed: {row['problem']}")
