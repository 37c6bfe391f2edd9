"""Make the measurements on one signal."""

from importlib import import_module

from flow import job
from flow.tables import write_json
from flow.trials import Trials

trials, found = Trials(job.params["signal"], job.params["tasks"].values()), {}
for name, task in job.params["tasks"].items():
    module, _, function = task["measure"].rpartition(".")
    found[name] = getattr(import_module(f"flow.{module}"), function)(task, trials)
write_json(job.outputs[0], found)
