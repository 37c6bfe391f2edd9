import atexit
import gc
import json
import os
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

if not workflow.current_basedir.is_local:
    raise WorkflowError(
        "the jobs of ihte import its Python code, so clone it and give the path of its Snakefile"
    )

# The jobs import the checkout's own code, whether or not it is installed.
ROOT = Path(workflow.current_basedir).parents[1]
SOURCES = [str(ROOT / "src"), str(ROOT / "workflow")]
sys.path[:0] = SOURCES
os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [*SOURCES, os.getenv("PYTHONPATH")])))

# Without these, glibc hands each large array back to the system, and pays to get it again.
for name in ("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"):
    os.environ.setdefault(name, str(2**25 if "MMAP" in name else 2**28))

from flow.launch import server

# Its imports take a while, so it starts before the planning.
DEPLOYED = bool(workflow.deployment_settings.deployment_method)
server.start(workflow.is_main_process and not workflow.output_settings.dryrun and not DEPLOYED)

from flow.planning import batches, code_hashes, needs, other_runs, paper_runs, progress
from flow.planning import published, recordings, restart, settings, sweeps

if workflow.modifier.is_main_snakefile():
    SETTINGS = settings.load_or_exit(
        [settings.base_file(ROOT), *workflow.config_settings.configfiles],
        workflow.config_settings.config,
    )
    config.update(SETTINGS)
    # Or else Snakemake searches its lasting objects for garbage, for a second at its exit alone.
    gc.freeze()
    atexit.register(gc.freeze)
else:  # a module: config.yaml and the command line belong to the other project
    SETTINGS = config = settings.load_or_exit([ROOT / "config.yaml"], config)
RESULTS, FIGURES = SETTINGS["output"]["results"], SETTINGS["output"]["figures"]
WORK = f"{RESULTS}/work"
STARTED = local(restart.first_run_stamp())
PLAN = other_runs.whole_plan(SETTINGS)
TABLES = other_runs.shared_tables(PLAN)
RECORDINGS = recordings.list_jobs(SETTINGS.get("recordings", []))
# A module's `prefix` moves the files of its rules, so these must move with them.
SWEEP = batches.Sweep(SETTINGS, Path(workflow.modifier.modify_path(f"{WORK}/batches")))

# In the environment and not in a parameter, so that moving the project reruns nothing.
os.environ.update(
    IHTE_PYTHON="python" if DEPLOYED else sys.executable,
    IHTE_WORKFLOW=str(ROOT / "workflow"),
    # Snakemake removes PYTHONPATH from a job that has its own environment.
    IHTE_PATH=os.pathsep.join(SOURCES) if DEPLOYED else os.getenv("PYTHONPATH"),
)


wildcard_constraints:
    signal=r"(extra/)?[\w.+-]+",


def summarise():
    progress.summarise(Path(RESULTS), Path(FIGURES), bool(RECORDINGS))


if os.getenv("IHTE_BRIEF") and not workflow.output_settings.dryrun:
    progress.be_brief(logger, summarise)


onstart:
    restart.claim_folders(Path(RESULTS), Path(FIGURES))


onsuccess:
    summarise()


def call(name, inputs="{input:q}", forked=True):
    """The command that runs a script, which reads its arguments with flow/job.py.

    Most are `forked` from flow/launch/server.py. Not so those that start before it is ready, those
    whose process is measured, and those that start another.
    """
    client = '-IS "$IHTE_WORKFLOW/flow/launch/client.py" ' if forked else ""
    arguments = f"{inputs} -- {{output:q}} <<< {{params.job:q}} 2> {{log:q}}"
    script = f'"$IHTE_WORKFLOW/scripts/{name}.py"'
    return f'PYTHONPATH="$IHTE_PATH" "$IHTE_PYTHON" {client}{script} {arguments}'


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


def named(known, name, kind):
    """What the configuration says of a wildcard's value."""
    if name not in known:
        raise WorkflowError(f"the configuration has no {kind} {name!r}")
    return known[name]


def iterations_of(wildcards):
    """Each way of iterating on a signal, as `needs` takes it."""
    ways = named(PLAN.ways, wildcards.signal, "signal").values()
    return [{"signal": PLAN.signals[wildcards.signal], "options": way} for way in ways]


def tasks_of(wildcards):
    """Each task of a measurement, as `needs` takes it."""
    tasks = named(PLAN.measurements, wildcards.job, "measurement")
    return [{"signal": task["description"], "options": task["options"]} for task in tasks]


def compiled(stage):
    """The mark that the kernels of this stage, and of those before it, are in numba's cache."""
    return f"{WORK}/kernels/{stage}"


def kernels_for(specs):
    """The marks that a job waits for."""
    if any(spec.get("method") == "demodulate" or "order" in spec["options"] for spec in specs):
        return [compiled("noisy")]
    if any(spec["options"].get("scheme") in ("precise", "demodulate") for spec in specs):
        return [compiled("precise")]
    return [compiled("transform"), compiled("error")]


def signal_targets():
    return [*expand(rules.signal.output, signal=PLAN.index), *rules.signal_index.output]


def paper_tables():
    return [table(name) for name in TABLES if name not in other_runs.STUDY_TABLES]


def paper_targets():
    return [
        *expand(rules.iterate.output, signal=PLAN.index),
        *paper_tables(),
        *expand(f"{FIGURES}/{{name}}.{{suffix}}", name=paper_runs.FIGURES, suffix=["png", "pdf"]),
        *expand(rules.signal_figure.output, signal=SETTINGS.get("signals", {})),
        *rules.claims.output,
        *rules.article.output,
        *rules.provenance.output,
    ]


def recording_targets():
    return rules.recording_summary.output if RECORDINGS else []


def study_targets():
    figures = expand(rules.study_figure.output.png, study=SWEEP.studies)
    figures += [table(name) for name in TABLES if name in other_runs.STUDY_TABLES]
    if "coupling" in SETTINGS:
        figures += [*rules.coupling_figure.output, *rules.response_figure.output]
    return figures + (rules.real_time_figure.output if "real_time" in SETTINGS else [])
