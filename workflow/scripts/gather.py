"""Gather one part of several runs into a table."""

from flow.logs import log_to
from flow.tables import exact, read_json, write_table

log_to(snakemake.log[0])

sources = zip(snakemake.input.runs, snakemake.params.parts, snakemake.params.labels, strict=True)
write_table(
    snakemake.output[0],
    (exact(labels) | row for run, part, labels in sources for row in read_json(run)[part]),
)
