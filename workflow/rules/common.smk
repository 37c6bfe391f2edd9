import json
import os
import sys
from pathlib import Path

# The jobs import the checkout's own code, whether or not it is installed.
ROOT = Path(workflow.basedir)
SOURCES = [str(ROOT / "src"), str(ROOT / "workflow")]
sys.path[:0] = SOURCES
os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [*SOURCES, os.getenv("PYTHONPATH")])))

from flow import costs, digests, guard, plan, recordings, settings, sweep

SETTINGS = settings.load_or_exit(
    ROOT, workflow.config_settings.configfiles, workflow.config_settings.config
)
config.update(SETTINGS)
RESULTS, FIGURES = (os.path.normpath(SETTINGS["output"][key]) for key in ("results", "figures"))
WORK = f"{RESULTS}/work"
STARTED = guard.first_run_stamp()
PLAN = plan.Plan(SETTINGS)
RECORDINGS = recordings.list_jobs(SETTINGS.get("recordings", []))
SWEEP = sweep.Sweep(SETTINGS, Path(WORK) / "batches")


onstart:
    guard.claim_folders(Path(RESULTS), Path(FIGURES))


def table(name):
    """The large point clouds stay out of git."""
    return f"{WORK}/arrays/{name}.csv" if name in plan.CLOUDS else f"{RESULTS}/{name}.csv"


def as_text(value):
    """Snakemake notices a change to a parameter only if it is plain text or numbers."""
    return json.dumps(value, sort_keys=True)


def paper_tables():
    return [table(name) for name in PLAN.tables if name not in plan.STUDY_TABLES]


def paper_targets():
    figures = expand(f"{FIGURES}/{{name}}.{{suffix}}", name=plan.FIGURES, suffix=["png", "pdf"])
    return [*figures, *paper_tables(), *rules.claims.output, *rules.provenance.output]


def recording_targets():
    return rules.recording_summary.output if RECORDINGS else []


def study_targets():
    figures = expand(rules.study_figure.output.png, study=SWEEP.studies)
    return figures + (rules.coupling_figure.output if "coupling" in SETTINGS else [])
