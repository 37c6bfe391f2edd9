import json
import os
import sys
from pathlib import Path

# The jobs import the checkout's own code, whether or not it is installed.
ROOT = Path(workflow.basedir)
SOURCES = [str(ROOT / "src"), str(ROOT / "workflow")]
sys.path[:0] = SOURCES
os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [*SOURCES, os.getenv("PYTHONPATH")])))

# Without these, glibc hands each large array back to the system, and pays to get it again.
for name in ("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"):
    os.environ.setdefault(name, str(2**25 if "MMAP" in name else 2**28))

from flow.planning import code_hashes, paper_runs, progress, needs, recordings, restart
from flow.planning import settings, sweeps

SETTINGS = settings.load_or_exit(
    ROOT, workflow.config_settings.configfiles, workflow.config_settings.config
)
config.update(SETTINGS)
RESULTS, FIGURES = SETTINGS["output"]["results"], SETTINGS["output"]["figures"]
WORK = f"{RESULTS}/work"
STARTED = restart.first_run_stamp()
PLAN = paper_runs.Plan(SETTINGS)
RECORDINGS = recordings.list_jobs(SETTINGS.get("recordings", []))
SWEEP = sweeps.Sweep(SETTINGS, Path(WORK) / "batches")
# In the environment and not in a parameter, so that moving the project reruns nothing.
os.environ.update(
    IHTE_PYTHON="python" if workflow.deployment_settings.deployment_method else sys.executable,
    IHTE_SCRIPTS=str(ROOT / "workflow" / "scripts"),
)


def summarise():
    progress.summarise(Path(RESULTS), Path(FIGURES), bool(RECORDINGS))


if os.getenv("IHTE_BRIEF") and not workflow.output_settings.dryrun:
    progress.be_brief(logger, summarise)


onstart:
    restart.claim_folders(Path(RESULTS), Path(FIGURES))


onsuccess:
    summarise()


def call(name, inputs="{input:q}"):
    """The command that runs a script, which reads its arguments with flow/job.py."""
    arguments = f"{inputs} -- {{output:q}} <<< {{params.job:q}} 2> {{log:q}}"
    return f'"$IHTE_PYTHON" "$IHTE_SCRIPTS/{name}.py" {arguments}'


def table(name):
    """The large point clouds stay out of git."""
    return f"{WORK}/arrays/{name}.csv" if name in paper_runs.CLOUDS else f"{RESULTS}/{name}.csv"


def as_text(value):
    """Snakemake notices a change to a parameter only if it is plain text or numbers.

    Parameters also go into the script of the report as they are, where a "<" could end it.
    """
    return json.dumps(value).replace("<", "\\u003c")


def fixed(value):
    """A parameter that is the same for all jobs of a rule. In plain text, braces would be wildcards."""
    return lambda _: as_text(value)


def compiled(stage):
    """The mark that the kernels of this stage, and of those before it, are in numba's cache."""
    return f"{WORK}/kernels/{stage}"


def kernels_of(run):
    schemes = {task.get("scheme") for task in run["tasks"].values()}
    if run["signal"] and run["signal"]["family"] in ("stuart_landau", "pair"):
        return compiled("noisy")
    return compiled("precise" if schemes & {"precise", "demodulate"} else "paper")


def paper_tables():
    return [table(name) for name in PLAN.tables if name not in paper_runs.STUDY_TABLES]


def paper_targets():
    figures = expand(
        f"{FIGURES}/{{name}}.{{suffix}}", name=paper_runs.FIGURES, suffix=["png", "pdf"]
    )
    return [*figures, *paper_tables(), *rules.claims.output, *rules.provenance.output]


def recording_targets():
    return rules.recording_summary.output if RECORDINGS else []


def study_targets():
    figures = expand(rules.study_figure.output.png, study=SWEEP.studies)
    figures += [table(name) for name in PLAN.tables if name in paper_runs.STUDY_TABLES]
    return figures + (rules.coupling_figure.output if "coupling" in SETTINGS else [])
