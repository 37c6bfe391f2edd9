"""Score the points of a batch."""

import os

import numba

from flow.logs import log_to
from flow.points import score
from flow.tables import read_json, write_json

log_to(snakemake.log[0])

# The peers' own pools would otherwise take every core of the node.
numba.set_num_threads(snakemake.threads)
os.environ["SSQ_PARALLEL"] = "0"
points = read_json(snakemake.input.points)
write_json(snakemake.output[0], {key: score(point) for key, point in points.items()})
