"""A study's points with their scores, in an order that does not depend on the batches."""

import json
import math

from flow.logs import log_to
from flow.sweep import DEFAULTS, expand, key_of
from flow.tables import exact, read_json, write_table

log_to(snakemake.log[0])

scores = {key: row for batch in snakemake.input.batches for key, row in read_json(batch).items()}
points = list(expand(json.loads(snakemake.params.lists), json.loads(snakemake.params.waveforms)))
used = {key for point in points for key in point["labels"]}
blank = dict.fromkeys(key for key in DEFAULTS if key in used)
write_table(
    snakemake.output[0],
    (
        blank
        | exact(p["labels"])
        | {"samples_per_cycle": 2 * math.pi / p["labels"]["step"]}
        | scores[key_of(p)]
        for p in points
    ),
)
