"""What the paper's figures and claims need: which signals, iterations and measurements."""

import math
from collections.abc import Mapping
from typing import Any

from flow.planning.plan import EXTRA, Plan, Spec

#: The tables that each figure draws.
FIGURES = {
    "paper_signals": ["signal_excerpts"],
    "fig1_embeddings": ["embeddings", "embedding_curves"],
    "fig2_mode_damping": ["mode_damping"],
    "fig3_error_spectra": ["error_spectra"],
    "fig4_error_simple": ["convergence", "convergence_tolerant", "outcomes"],
    "fig5_error_complex": ["convergence"],
    "fig6_arbitrary_frequency": ["arbitrary_error", "arbitrary_omega", "arbitrary_curves"],
    "fig7_protophase_correction": ["protophase", "protophase_points"],
    "fig8_precision": ["precision_by_iteration", "precision_by_step", "precision_by_distance"],
}
CLOUDS = (
    "signal_excerpts", "embedding_curves", "arbitrary_curves", "protophase_points", "coupling_maps",
    "real_time_traces",
)  # fmt: skip
CLAIM_TABLES = (
    "embeddings", "error_spectra", "linear_theory", "convergence", "outcomes", "modulation_range",
    "arbitrary_error", "protophase", "precision_by_step",
)  # fmt: skip
COSINE = {"cos": [1]}
# The arbitrary frequency is defined over this many periods of the carrier.
ARBITRARY_PERIODS = 200
# Appendix B's spectrum is a comb of this many lines, 2 apart.
_COMB_START, _COMB_LINES = 1.5, 16
# The tests of the theory need less than figure 3's sampling. A line that stands alone is read to
# four digits from so many periods. An RMS needs the whole record, but only this step.
_LINE_PERIODS, _RMS_STEP = 95, 0.01


class _PaperRuns:
    def __init__(self, plan: Plan, settings: Mapping[str, Any]) -> None:
        self._plan, self._settings = plan, settings

    def _signal(self, name: str, key: str, family: str, waveform: str | None, **rest: Any) -> str:
        """A signal that is sampled as the block `key` says. Without a waveform, it is a cosine."""
        block = self._settings[key]
        sampling = {size: block[size] for size in ("step", "periods") if size in block}
        sizes = rest.pop("sizes", [f"{key}.{size}" for size in sampling])
        shape = COSINE if waveform is None else self._settings["waveforms"][waveform]
        description = {"family": family, "waveform": shape, **sampling, **rest}
        return self._plan.add_signal(name, description, sizes, waveform=waveform or "cosine")

    def _quasiperiodic(self, waveform: str, R: float, step: float | None = None) -> str:
        block, name = self._settings["convergence"], f"quasiperiodic-{waveform}-R{R}"
        rest = {"R": R, **block["modulation"]}
        if step not in (None, block["step"]):
            name = f"{EXTRA}{name}-step{step}"
            rest |= {"step": step, "sizes": ["precision.steps", "convergence.periods"]}
        return self._signal(name, "convergence", "quasiperiodic", waveform, **rest)

    def _way(
        self, proxi: str, bridged: bool = False, scheme: str | None = None
    ) -> tuple[str, Spec]:
        """The name and the arguments of an iteration, by default with the figures' scheme."""
        if scheme not in (None, self._settings["scheme"]):
            return scheme, {"proxi": proxi, "scheme": scheme}
        way = {"proxi": proxi, "scheme": self._settings["scheme"]}
        if proxi == "length":
            return proxi, way
        name, limit = ("bridged", "tolerant_reversal") if bridged else (proxi, "max_reversal")
        return name, way | {"max_reversal": self._settings["analytic"][limit]}

    def embeddings(self) -> None:
        block = self._settings["embeddings"]
        for waveform in self._settings["waveforms"]:
            proxi = "analytic" if waveform in self._settings["analytic"]["waveforms"] else "length"
            name = f"embeddings-{waveform}"
            self._plan.add_task(
                "embeddings",
                "paper.embeddings.panels",
                {"embeddings": "shown", "embedding_curves": "curves"},
                {"waveform": waveform, "proxi": proxi},
                self._signal(name, "embeddings", "two_frequency", waveform, **block["modulation"]),
                self._way(proxi),
                shown=sorted(block["shown"]),
                iterations=max(block["shown"]),
            )

    def spectra(self) -> None:
        block = self._settings["error_spectra"]
        self._plan.add_task(
            "mode_damping",
            "paper.spectra.cascade",
            {"mode_damping": "lines"},
            {},
            **self._settings["mode_damping"],
        )
        for name, case in block["cases"].items():
            self._plan.add_task(
                "error_spectra",
                "paper.spectra.components",
                {"error_spectra": "lines"},
                {"case": name} | {key: case[key] for key in "afbg"},
                self._signal(f"spectra-{name}", "error_spectra", "two_frequency", None, **case),
                self._way("analytic", bridged=True),
                shown=list(range(1, block["iterations"] + 1)),
                iterations=block["iterations"],
            )

    def linear_theory(self) -> None:
        block, sampling = self._settings["linear_theory"], self._settings["error_spectra"]
        size, fast, last = block["amplitude"], block["fast"], block["iterations"]
        comb = [
            (_COMB_START + 2 * k, math.exp(-2 * k * block["alpha"])) for k in range(_COMB_LINES)
        ]
        # For each signal: its lines; two steps; the frequencies of the error that are compared.
        tests = {
            "slow": ([(block["slow"], 1)], [0, 1], {"slow": block["slow"]}),
            "fast": ([(fast, 1)], [0, 1], {"A": fast, "B": fast - 2}),
            "comb": (comb, [last - 1, last], {"rate": _COMB_START}),
            "harmonic": ([(block["harmonic"], 1)], [0, last], {"harmonic": None}),
        }
        for proxi in ("analytic", "length"):
            for name, (lines, shown, quantities) in tests.items():
                weak = {"lines": [[omega, size * share] for omega, share in lines]}
                if all(quantities.values()):
                    weak["periods"] = min(sampling["periods"], _LINE_PERIODS)
                else:
                    weak["step"] = max(sampling["step"], _RMS_STEP)
                self._plan.add_task(
                    "linear_theory",
                    "paper.spectra.responses",
                    {"linear_theory": "responses"},
                    {"proxi": proxi, "modulation": name},
                    self._signal(f"{EXTRA}weak-{name}", "error_spectra", "lines", None, **weak),
                    self._way(proxi, bridged=True),
                    shown=shown,
                    iterations=shown[-1],
                    quantities=quantities,
                )

    def convergence(self) -> None:
        block, analytic = self._settings["convergence"], self._settings["analytic"]
        strict, bridged = self._way("analytic"), self._way("analytic", bridged=True)
        for _, way in (strict, bridged):
            way["until_chaotic"] = way["max_reversal"] > 0
        if analytic["max_reversal"] == 0:
            bridged[1]["bridges"] = strict[0]
        for waveform in self._settings["waveforms"]:
            kinds = [(self._way("length"), None, "convergence")]
            if waveform in analytic["waveforms"]:
                kinds.append((strict, "max_reversal", "convergence"))
                kinds.append((bridged, "tolerant_reversal", "convergence_tolerant"))
            for way, policy, table in kinds:
                for R in sorted(block["R"]):
                    self._plan.add_task(
                        "convergence",
                        "paper.convergence.errors",
                        {table: "errors", "outcomes": "outcome"},
                        {
                            "waveform": waveform,
                            **{k: way[1][k] for k in ("proxi", "scheme")},
                            "R": R,
                        },
                        self._quasiperiodic(waveform, R),
                        way,
                        iterations=block["iterations"],
                        policy=policy,
                    )
        waveform = analytic["waveforms"][0]
        for R in sorted(block["R"]):
            signal = self._quasiperiodic(waveform, R)
            tables = {"modulation_range": "range"}
            self._plan.add_task("convergence", "paper.signals.rates", tables, {"R": R}, signal)

    def arbitrary_frequency(self) -> None:
        block = self._settings["arbitrary_frequency"]
        shape = block["waveform"]
        self._plan.add_task(
            "arbitrary_frequency",
            "paper.convergence.arbitrary",
            {"arbitrary_error": "errors", "arbitrary_omega": "omega", "arbitrary_curves": "curves"},
            {},
            self._signal(
                "arbitrary", "arbitrary_frequency", "arbitrary", shape, periods=ARBITRARY_PERIODS
            ),
            self._way("length"),
            shown=[0, block["iterations"]],
            iterations=block["iterations"],
        )

    def protophase(self) -> None:
        block = self._settings["protophase"]
        self._plan.add_task(
            "protophase",
            "paper.convergence.protophase",
            {"protophase": "deviations", "protophase_points": "points"},
            {"waveform": block["waveform"], "R": block["R"]},
            self._quasiperiodic(block["waveform"], block["R"]),
            self._way("length"),
            iterations=block["iterations"],
        )

    def precision(self) -> None:
        block = self._settings["precision"]
        for scheme in ("paper", "precise", "demodulate"):
            # `demodulate` runs apart, so that an edit to it leaves the paper's iterations alone.
            iterated = scheme != "demodulate"
            for step in sorted(block["steps"]):
                tables = {"precision_by_step": "floor"}
                if iterated:
                    tables["precision_by_iteration"] = "errors"
                if step == min(block["steps"]):
                    tables["precision_by_distance"] = "profile"
                self._plan.add_task(
                    "precision" if iterated else "demodulate",
                    "paper.convergence.precision",
                    tables,
                    {"scheme": scheme, "step": step},
                    self._quasiperiodic(block["waveform"], block["R"], step),
                    self._way("length", scheme=scheme) if iterated else None,
                    iterations=block["iterations"],
                    scheme=scheme,
                )

    def excerpts(self) -> None:
        speeds, waveform = (
            self._settings["convergence"]["R"],
            self._settings["protophase"]["waveform"],
        )
        names = [
            f"embeddings-{self._settings['analytic']['waveforms'][0]}",
            f"embeddings-{waveform}",
        ]
        names += [self._quasiperiodic(waveform, R) for R in (min(speeds), max(speeds))]
        for name in dict.fromkeys([*names, "arbitrary"]):
            tables = {"signal_excerpts": "excerpt"}
            self._plan.add_task("excerpts", "paper.signals.excerpt", tables, {"name": name}, name)


def add_paper(plan: Plan, settings: Mapping[str, Any]) -> Plan:
    """Add all that the figures and the claims need."""
    runs = _PaperRuns(plan, settings)
    runs.embeddings()
    runs.spectra()
    runs.linear_theory()
    runs.convergence()
    runs.arbitrary_frequency()
    runs.protophase()
    runs.precision()
    runs.excerpts()
    return plan
