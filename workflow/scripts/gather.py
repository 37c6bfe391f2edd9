"""Gather one part of several runs into a table."""

from flow import job
from flow.tables import exact, read_json, write_table

runs = {path.stem: read_json(path) for path in job.inputs}
write_table(
    job.outputs[0],
    (
        exact(labels) | row
        for run, task, part, labels in job.params
        for row in runs[run][task][part]
    ),
)
