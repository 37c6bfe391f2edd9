"""Which runs the configuration asks for, and which tables they fill."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from flow import digests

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
STUDY_TABLES = ("coupling", "coupling_maps")
CLAIM_TABLES = (
    "embeddings", "error_spectra", "linear_theory", "convergence", "outcomes",
    "arbitrary_error", "protophase", "precision_by_step",
)  # fmt: skip
COSINE = {"cos": [1]}
# The arbitrary frequency is defined over this many periods of the carrier.
ARBITRARY_PERIODS = 200


class Source(NamedTuple):
    """Rows of a table: one `part` of a `run`, behind columns with these `labels`."""

    run: str
    part: str
    labels: dict[str, Any]


class Plan:
    """`runs` are named by their parameters alone, so a change reruns only those that it touches."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._settings = settings
        self.runs: dict[str, dict[str, Any]] = {}
        self.origins: dict[str, str] = {}
        self.tables: dict[str, list[Source]] = defaultdict(list)
        self._embeddings()
        self._theory()
        self._convergence()
        self._single_signals()
        self._precision()
        if "coupling" in settings:
            self._coupling()

    def _add(
        self, origin: str, labels: dict[str, Any], parts: Mapping[str, str], **spec: Any
    ) -> None:
        """`parts` says which table gets which part of the measurement."""
        words = [
            origin,
            *(f"{key}{value}" if key == "R" else str(value) for key, value in labels.items()),
        ]
        name = "-".join([*words, digests.of_value(spec)[:8]])
        self.runs[name], self.origins[name] = spec, origin
        for table, part in parts.items():
            self.tables[table].append(Source(name, part, labels))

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
                measure="traces.embeddings",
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
            measure="spectra.cascade",
            **self._settings["mode_damping"],
        )
        for name, case in block["cases"].items():
            self._add(
                "error_spectra",
                {"case": name} | {key: case[key] for key in "afbg"},
                {"error_spectra": "lines"},
                measure="spectra.components",
                signal=self._signal(block, "two_frequency", None, **case),
                iterations=block["iterations"],
                **self._method("analytic", "tolerant_reversal"),
            )
        for proxi in ("analytic", "length"):
            self._add(
                "error_spectra",
                {"proxi": proxi},
                {"linear_theory": "responses"},
                measure="spectra.responses",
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
                        measure="traces.convergence",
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
            measure="traces.arbitrary",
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
            measure="traces.protophase",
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
                    measure="traces.precision",
                    signal=self._quasiperiodic(block["waveform"], block["R"], step=step),
                    iterations=block["iterations"],
                    proxi="length",
                    scheme=scheme,
                )

    def _coupling(self) -> None:
        block = self._settings["coupling"]
        for waveform in block["waveforms"]:
            for mu in block["mu"]:
                self._add(
                    "coupling",
                    {"waveform": waveform, "mu": mu},
                    {"coupling": "errors", "coupling_maps": "maps"},
                    measure="coupling.recover",
                    signal=self._signal(
                        block, "stuart_landau", waveform, mu=mu, **block["oscillator"]
                    ),
                    order=block["order"],
                    scheme="demodulate",
                )
