"""Which runs the configuration asks for, and which tables they fill."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from flow.planning import code_hashes

#: The tables that each figure draws.
FIGURES = {
    "fig1_embeddings": ["embeddings", "embedding_curves"],
    "fig2_mode_damping": ["mode_damping"],
    "fig3_error_spectra": ["error_spectra"],
    "fig4_error_simple": ["convergence", "convergence_tolerant", "outcomes"],
    "fig5_error_complex": ["convergence"],
    "fig6_arbitrary_frequency": ["arbitrary_error", "arbitrary_omega", "arbitrary_curves"],
    "fig7_protophase_correction": ["protophase", "protophase_points"],
    "fig8_precision": ["precision_by_iteration", "precision_by_step", "precision_by_distance"],
}
CLOUDS = ("embedding_curves", "arbitrary_curves", "protophase_points", "coupling_maps")
STUDY_TABLES = ("coupling", "coupling_maps", "coupling_pair", "coupling_van_der_pol")
CLAIM_TABLES = (
    "embeddings", "error_spectra", "linear_theory", "convergence", "outcomes",
    "arbitrary_error", "protophase", "precision_by_step",
)  # fmt: skip
COSINE = {"cos": [1]}
# The arbitrary frequency is defined over this many periods of the carrier.
ARBITRARY_PERIODS = 200
_IN_NAMES = ("waveform", "R", "case", "step", "mu")
_SIZES = {
    "arbitrary_frequency": ["arbitrary_frequency.step"],
    "protophase": ["convergence.step", "convergence.periods"],
    "precision": ["precision.steps", "convergence.periods"],
}


class Source(NamedTuple):
    """Rows of a table: one `part` of a `task` of a `run`, behind columns with these `labels`."""

    run: str
    task: str
    part: str
    labels: dict[str, Any]


class Plan:
    """A run is all that is measured on one signal, so that equal iterations are computed once.

    Runs are named by their parameters alone, so a change reruns only those that it touches.
    `sizes` are the keys of the configuration that set the number of samples of each.
    """

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._settings = settings
        self._runs: dict[str, dict[str, Any]] = {}
        self._origins: dict[str, tuple[str, list[str]]] = {}
        self._tables: dict[str, list[Source]] = defaultdict(list)
        self._embeddings()
        self._theory()
        self._convergence()
        self._single_signals()
        self._precision()
        if "coupling" in settings:
            self._coupling()
        names = {
            key: f"{self._origins[key][0]}-{code_hashes.of_value(run)[:8]}"
            for key, run in self._runs.items()
        }
        self.runs = {names[key]: run for key, run in self._runs.items()}
        self.sizes = {names[key]: keys for key, (_, keys) in self._origins.items()}
        self.tables = {
            table: [source._replace(run=names[source.run]) for source in sources]
            for table, sources in self._tables.items()
        }

    def _add(
        self,
        origin: str,
        labels: dict[str, Any],
        parts: Mapping[str, str],
        signal: dict[str, Any] | None = None,
        **task: Any,
    ) -> None:
        """`parts` says which table gets which part of the measurement."""
        # `demodulate` runs apart, so that an edit to it leaves the paper's iterations alone. The
        # tests of the theory make signals of their own, and share nothing.
        own = task["measure"].endswith("responses") and task["proxi"]
        key = code_hashes.of_value([signal, task.get("scheme") == "demodulate", own])
        told = {name: value for name, value in labels.items() if name in _IN_NAMES or own}
        words = [f"{name}{value}" if name == "R" else str(value) for name, value in told.items()]
        words += ["demodulate"] * (origin == "precision" and task["scheme"] == "demodulate")
        sizes = _SIZES.get(origin, [f"{origin}.step", f"{origin}.periods"])
        self._origins.setdefault(key, ("-".join([origin, *words]), sizes))
        name = code_hashes.of_value(task)[:8]
        self._runs.setdefault(key, {"signal": signal, "tasks": {}})["tasks"][name] = task
        for table, part in parts.items():
            self._tables[table].append(Source(key, name, part, labels))

    def _signal(
        self, block: Mapping[str, Any], family: str, waveform: str | None, **rest: Any
    ) -> dict[str, Any]:
        sampling = {key: block[key] for key in ("step", "periods") if key in block}
        shape = COSINE if waveform is None else self._settings["waveforms"][waveform]
        return {"family": family, "waveform": shape, **sampling, **rest}

    def _quasiperiodic(self, waveform: str, R: float, **rest: Any) -> dict[str, Any]:
        block = self._settings["convergence"]
        return self._signal(block, "quasiperiodic", waveform, R=R, **block["modulation"], **rest)

    def _method(self, proxi: str, limit: str = "max_reversal") -> dict[str, Any]:
        policy = {"max_reversal": self._settings["analytic"][limit]} if proxi == "analytic" else {}
        return {"proxi": proxi, "scheme": self._settings["scheme"], **policy}

    def _embeddings(self) -> None:
        block = self._settings["embeddings"]
        for waveform in self._settings["waveforms"]:
            proxi = "analytic" if waveform in self._settings["analytic"]["waveforms"] else "length"
            self._add(
                "embeddings",
                {"waveform": waveform, "proxi": proxi},
                {"embeddings": "shown", "embedding_curves": "curves"},
                measure="paper.convergence.embeddings",
                signal=self._signal(block, "two_frequency", waveform, **block["modulation"]),
                shown=sorted(block["shown"]),
                iterations=max(block["shown"]),
                **self._method(proxi),
            )

    def _theory(self) -> None:
        block, theory = self._settings["error_spectra"], self._settings["linear_theory"]
        self._add(
            "mode_damping",
            {},
            {"mode_damping": "lines"},
            measure="paper.spectra.cascade",
            **self._settings["mode_damping"],
        )
        for name, case in block["cases"].items():
            self._add(
                "error_spectra",
                {"case": name} | {key: case[key] for key in "afbg"},
                {"error_spectra": "lines"},
                measure="paper.spectra.components",
                signal=self._signal(block, "two_frequency", None, **case),
                iterations=block["iterations"],
                **self._method("analytic", "tolerant_reversal"),
            )
        for proxi in ("analytic", "length"):
            self._add(
                "error_spectra",
                {"proxi": proxi},
                {"linear_theory": "responses"},
                measure="paper.spectra.responses",
                signal=self._signal(block, "lines", None),
                **theory,
                **self._method(proxi, "tolerant_reversal"),
            )

    def _convergence(self) -> None:
        block = self._settings["convergence"]
        for waveform in self._settings["waveforms"]:
            kinds = [("length", "max_reversal", "convergence")]
            if waveform in self._settings["analytic"]["waveforms"]:
                kinds.append(("analytic", "max_reversal", "convergence"))
                kinds.append(("analytic", "tolerant_reversal", "convergence_tolerant"))
            for proxi, limit, table in kinds:
                for R in sorted(block["R"]):
                    self._add(
                        "convergence",
                        {
                            "waveform": waveform,
                            "proxi": proxi,
                            "scheme": self._settings["scheme"],
                            "R": R,
                        },
                        {table: "errors", "outcomes": "outcome"},
                        measure="paper.convergence.errors",
                        signal=self._quasiperiodic(waveform, R),
                        iterations=block["iterations"],
                        policy=limit,
                        **self._method(proxi, limit),
                    )

    def _single_signals(self) -> None:
        block = self._settings["arbitrary_frequency"]
        self._add(
            "arbitrary_frequency",
            {},
            {
                "arbitrary_error": "errors",
                "arbitrary_omega": "frequency",
                "arbitrary_curves": "curves",
            },
            measure="paper.convergence.arbitrary",
            signal=self._signal(block, "arbitrary", block["waveform"], periods=ARBITRARY_PERIODS),
            shown=[0, block["iterations"]],
            iterations=block["iterations"],
            **self._method("length"),
        )
        block = self._settings["protophase"]
        self._add(
            "protophase",
            {"waveform": block["waveform"], "R": block["R"]},
            {"protophase": "deviations", "protophase_points": "points"},
            measure="paper.convergence.protophase",
            signal=self._quasiperiodic(block["waveform"], block["R"]),
            iterations=block["iterations"],
            **self._method("length"),
        )

    def _precision(self) -> None:
        block = self._settings["precision"]
        for scheme in ("paper", "precise", "demodulate"):
            for step in sorted(block["steps"]):
                parts = {"precision_by_step": "floor"}
                if scheme != "demodulate":
                    parts["precision_by_iteration"] = "errors"
                if math.isclose(step, min(block["steps"])):
                    parts["precision_by_distance"] = "profile"
                self._add(
                    "precision",
                    {"scheme": scheme, "step": step},
                    parts,
                    measure="paper.convergence.precision",
                    signal=self._quasiperiodic(block["waveform"], block["R"], step=step),
                    iterations=block["iterations"],
                    proxi="length",
                    scheme=scheme,
                )

    def _coupling(self) -> None:
        block = self._settings["coupling"]
        if "van_der_pol" in block:
            self._add(
                "coupling",
                {"case": "van_der_pol"},
                {"coupling_van_der_pol": "scores"},
                measure="studies.coupling.compare_van_der_pol",
                signal=self._signal(block, "van_der_pol", None, **block["van_der_pol"]),
                order=block["order"],
                scheme="demodulate",
            )
        for waveform in block["waveforms"]:
            if "pair" in block:
                self._add(
                    "coupling",
                    {"waveform": waveform},
                    {"coupling_pair": "scores"},
                    measure="studies.coupling.compare",
                    signal=self._signal(block, "pair", waveform, **block["pair"]),
                    order=block["order"],
                    scheme="demodulate",
                )
            for mu in block["mu"]:
                self._add(
                    "coupling",
                    {"waveform": waveform, "mu": mu},
                    {"coupling": "errors", "coupling_maps": "maps"},
                    measure="studies.coupling.recover",
                    signal=self._signal(
                        block, "stuart_landau", waveform, mu=mu, **block["oscillator"]
                    ),
                    order=block["order"],
                    scheme="demodulate",
                )
