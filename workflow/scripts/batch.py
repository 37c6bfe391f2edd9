"""Score the points of a batch."""

import os

import numba

from flow import job
from flow.studies.scores import score
from flow.tables import read_json, write_json

# The peers' own pools would otherwise take every core of the node.
numba.set_num_threads(1)
os.environ["SSQ_PARALLEL"] = "0"
points = read_json(job.inputs[0])
write_json(job.outputs[0], {key: score(point) for key, point in points.items()})
