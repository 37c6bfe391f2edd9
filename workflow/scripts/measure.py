"""Run the measurement that the job names."""

import json
from importlib import import_module

from flow.logs import log_to
from flow.tables import write_json

log_to(snakemake.log[0])

spec = json.loads(snakemake.params.spec)
module, function = spec["measure"].split(".")
write_json(snakemake.output[0], getattr(import_module(f"flow.{module}"), function)(spec))
