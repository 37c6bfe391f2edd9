"""What is run beside the paper: the user's signals, the article's trials and the dynamics."""

from collections.abc import Mapping
from itertools import product
from typing import Any

from flow.planning import sweeps
from flow.planning.paper_runs import COSINE, add_paper
from flow.planning.plan import Plan

Settings = Mapping[str, Any]
STUDY_TABLES = ("coupling", "coupling_maps", "coupling_pair", "coupling_van_der_pol")
STUDY_TABLES += ("response", "real_time", "real_time_traces")
OWN_PARTS = ("summary", "errors", "trace", "curves", "waveform")
#: Small studies whose numbers the article quotes. Its text is about just these, so they are fixed.
ARTICLE_TRIALS = {
    "analytic_onset": {
        "method": ["paper"], "proxi": ["analytic"], "step": [0.02],
        "R": [0.5, 0.6, 0.7, 0.8, 1, 2], "periods": [12, 24, 95],
    },
    "analytic_shallow": {
        "method": ["paper"], "proxi": ["analytic"], "step": [0.02], "R": [1, 8], "depth": [0.25],
    },
    # The signal of Matsuki et al.'s first figure.
    "sequel_extended_hilbert": {
        "method": ["line", "hilbert", "extended_hilbert", "paper"], "family": ["two_frequency"],
        "depth": [0.2], "f": [2**0.5], "g": [3**0.5], "noise": [0, 0.05],
    },
    "sequel_oscillator": {
        "method": ["one_step", "paper"], "family": ["stuart_landau"],
        "mu": [0.2, 25], "nu": [2.41], "periods": [48],
    },
}  # fmt: skip


def own_job(name: str) -> str:
    """The job that measures a user's signal."""
    return f"signal-{name}"


def _add_own_signals(plan: Plan, settings: Settings) -> None:
    for name, block in settings.get("signals", {}).items():
        way = {key: block[key] for key in ("proxi", "max_reversal")}
        way["scheme"] = block.get("scheme", settings["scheme"])
        description = {
            key: value for key, value in block.items() if key not in (*way, "iterations")
        }
        description |= {"family": "own", "waveform": settings["waveforms"][block["waveform"]]}
        sizes = [f"signals.{name}.step", f"signals.{name}.periods"]
        plan.add_task(
            own_job(name),
            "own_signal.examine",
            {part: part for part in OWN_PARTS},
            {},
            plan.add_signal(name, description, sizes, waveform=block["waveform"]),
            (way["proxi"], way),
            shown=[0, 1, block["iterations"]],
            iterations=block["iterations"],
        )


def _add_article_trials(plan: Plan) -> None:
    for table, study in ARTICLE_TRIALS.items():
        for point in sweeps.expand(study, {"waveforms": {"simple": COSINE}}):
            labels = {key: point["labels"][key] for key in study}
            plan.add_task(
                "article", "studies.scores.of_point", {table: "scores"}, labels, point=point
            )


def _add_coupling(plan: Plan, settings: Settings) -> None:
    block = settings["coupling"]

    def add(measure: str, tables: dict[str, str], labels: dict[str, Any], **signal: Any) -> None:
        shape = settings["waveforms"][labels["waveform"]] if "waveform" in labels else COSINE
        description = {
            "waveform": shape,
            "step": block["step"],
            "periods": block["periods"],
        } | signal
        names = (str(value) for key, value in labels.items() if key != "oscillator")
        plan.sizes.append((["coupling.step", "coupling.periods"], description))
        plan.add_task(
            "-".join([measure.partition(".")[0], signal["family"], *names]),
            f"studies.{measure}",
            tables,
            labels,
            description=description,
            order=block["order"],
            scheme="demodulate",
        )

    if "van_der_pol" in block:
        tables, labels = {"coupling_van_der_pol": "scores"}, {"case": "van_der_pol"}
        pair = {"family": "van_der_pol", **block["van_der_pol"]}
        add("coupling.compare_van_der_pol", tables, labels, **pair)
        labels = {"oscillator": "van der Pol", "mu": pair["mu"], "observable": "x"}
        add("response.of_van_der_pol", {"response": "curves"}, labels, **pair)
    for waveform in block["waveforms"]:
        if "pair" in block:
            tables = {"coupling_pair": "scores"}
            add("coupling.compare", tables, {"waveform": waveform}, family="pair", **block["pair"])
        for mu in block["mu"]:
            tables = {"coupling": "errors", "coupling_maps": "maps"}
            oscillator = {"family": "stuart_landau", "mu": mu, **block["oscillator"]}
            add("coupling.recover", tables, {"waveform": waveform, "mu": mu}, **oscillator)
            labels = {"oscillator": "Stuart-Landau", "mu": mu, "observable": waveform}
            shape = settings["waveforms"][waveform]
            add(
                "response.of_stuart_landau",
                {"response": "curves"},
                labels,
                **oscillator,
                waveform=shape,
            )


def _add_real_time(plan: Plan, settings: Settings) -> None:
    block, modulation = settings["real_time"], settings["convergence"]["modulation"]
    for waveform, R in product(block["waveforms"], block["R"]):
        description = {
            "family": "quasiperiodic",
            "waveform": settings["waveforms"][waveform],
            "R": R,
        }
        description |= modulation | {key: block[key] for key in ("step", "periods", "noise")}
        plan.sizes.append((["real_time.step", "real_time.periods"], description))
        plan.add_task(
            "real_time",
            "studies.live.compare",
            {"real_time": "scores", "real_time_traces": "trace"},
            {"waveform": waveform, "R": R},
            description=description | {"seed": 0},
            scheme="demodulate",
        )


def shared_tables(plan: Plan) -> dict[str, list[str]]:
    """The jobs that fill each table, but for the tables that each user's signal has to itself."""
    return {name: jobs for name, jobs in plan.tables.items() if name not in OWN_PARTS}


def whole_plan(settings: Settings) -> Plan:
    """All that the configuration asks for, but for its recordings and its sweeps."""
    plan = add_paper(Plan(), settings)
    _add_own_signals(plan, settings)
    _add_article_trials(plan)
    if "coupling" in settings:
        _add_coupling(plan, settings)
    if "real_time" in settings:
        _add_real_time(plan, settings)
    return plan
