"""The paper's checkable statements, each with a verdict that a stated tolerance decides."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ihte import theory

REPRODUCED, DIFFERS, EXCEEDED, NOT_RUN = "reproduced", "differs", "exceeded", "not run"
Finding = tuple[str, str]  # what was measured, and the verdict


class Claim(NamedTuple):
    claim: str
    paper: str
    measured: str
    verdict: str
    tolerance: str


class _NotRunError(Exception):
    """The configuration leaves out a run that a claim needs."""


def _verdict(holds: bool) -> str:
    return REPRODUCED if holds else DIFFERS


def _some(rows: pd.DataFrame) -> pd.DataFrame:
    if rows.empty:
        raise _NotRunError
    return rows


class _Judge:
    def __init__(self, tables: Mapping[str, pd.DataFrame]) -> None:
        self._tables = tables

    def _where(self, table: str, **values: Any) -> pd.DataFrame:
        rows = _some(self._tables[table])
        for column, value in values.items():
            rows = rows[rows[column] == value]
        return _some(rows)

    def response(self, proxi: str, quantity: str) -> float:
        return float(self._where("linear_theory", proxi=proxi, quantity=quantity).value.iloc[0])

    def near(self, proxi: str, quantity: str, expected: float, share: float) -> Finding:
        value = self.response(proxi, quantity)
        return f"{value:.4f}", _verdict(abs(value / expected - 1) <= share)

    def slow(self) -> Finding:
        left = max(self.response(proxi, "slow") for proxi in ("analytic", "length"))
        return f"{left:.3%} is left", _verdict(left <= 0.01)

    def harmonic(self) -> Finding:
        analytic, length = (self.response(proxi, "harmonic") for proxi in ("analytic", "length"))
        return f"{analytic:.0%} stays (analytic), {length:.0%} (length)", _verdict(
            min(analytic, length) >= 0.1
        )

    def narrowing(self) -> Finding:
        ratios = self._where("embeddings", n=1).set_index("waveform").error
        ratios = (ratios / self._where("embeddings", n=10).set_index("waveform").error).fillna(0)
        return f"ε falls by a factor of {ratios.min():.0e} or more", _verdict(ratios.min() >= 100)

    def case_a(self) -> Finding:
        lines = _some(self._where("error_spectra", case="a").dropna(subset="theory"))
        worst = float(np.abs(lines.amplitude / lines.theory - 1).max())
        return f"off by at most {worst:.0%}", _verdict(worst <= 0.1)

    def case_b(self) -> Finding:
        line = self._where("error_spectra", case="b", n=1, component="f").iloc[0]
        share = line.amplitude / abs(line.a)
        return f"{share:.2%} is left", _verdict(1e-4 <= share <= 0.1)

    def analytic(self, fast: bool, policy: str) -> Finding:
        runs = self._where("outcomes", waveform="simple", proxi="analytic", policy=policy)
        runs = _some(runs[runs.R >= 2] if fast else runs[runs.R <= 1])
        broken = runs.outcome == "breakdown"
        words = [
            f"R = {run.R:g}: "
            + (
                f"turns back at n = {run.iterations + 1}"
                if failed
                else f"ε reaches {run.least_error_by_20:.0e}"
            )
            for run, failed in zip(runs.itertuples(), broken, strict=True)
        ]
        holds = broken.all() if fast else not broken.any() and runs.least_error_by_20.max() <= 1e-5
        return "; ".join(words), _verdict(holds)

    def length_wins(self) -> Finding:
        length, analytic = (
            self._where("convergence", waveform="simple", proxi=proxi, R=0.25).error.iloc[-1]
            for proxi in ("length", "analytic")
        )
        return f"{length:.0e} against {analytic:.0e}", _verdict(10 * length <= analytic)

    def bump(self, waveform: str, first: int, last: int) -> Finding:
        rows = self._where("convergence", waveform=waveform, proxi="length", R=8)
        error = rows.set_index("n").error
        if error.index[-1] < 20:
            raise _NotRunError
        rising = [n for n in error.index[error.diff() > 0] if first <= n <= last]
        if not rising:
            return f"ε falls at every step from n = {first} to {last}", DIFFERS
        return f"ε rises at n = {', '.join(map(str, rising))}", REPRODUCED

    def final(self, waveform: str) -> Finding:
        errors = self._where("convergence", waveform=waveform, proxi="length", n=100).error
        verdict = EXCEEDED if errors.max() < 1e-8 else _verdict(errors.max() <= 3e-7)
        return f"{errors.min():.0e} to {errors.max():.0e}", verdict

    def arbitrary(self) -> Finding:
        error = self._where("arbitrary_error", n=20).error.iloc[0]
        return f"{error:.1e}", EXCEEDED if error < 1e-8 else _verdict(error <= 9e-8)

    def floor(self) -> Finding:
        runs = self._where("precision_by_step", scheme="paper")
        if len(runs) < 2:
            raise _NotRunError
        power = np.polyfit(np.log(runs.step), np.log(runs.error), 1)[0]
        return f"as the step to the power {power:.1f}", _verdict(
            runs.error.is_monotonic_increasing and power >= 1
        )

    def linear(self) -> Finding:
        before, after = (
            self._where("protophase", kind=k).rms_deviation.iloc[0] for k in ("protophase", "phase")
        )
        return f"RMS deviation {after:.1e} rad, from {before:.2f}", _verdict(after <= 0.02)


def _statements(
    judge: _Judge, weak: Mapping[str, float]
) -> Iterator[tuple[str, str, str, Callable[[], Finding]]]:
    """The claim, the paper's value, the tolerance, and the test."""
    yield (
        "Ten iterations narrow the embedding to a line",
        "very narrow at n = 10",
        "ε falls 100-fold from n = 1",
        judge.narrowing,
    )
    yield (
        "Slow modulation is resolved in one step",
        "nothing is left",
        "at most 1 % is left",
        judge.slow,
    )
    fast, rate = weak["fast"], theory.eigenvalue(weak["alpha"])
    for proxi in ("analytic", "length"):
        a, b = (
            theory.damping_factors(fast, proxi)[0],
            abs(theory.damping_factors(fast - 2, proxi)[1]),
        )
        for what, quantity, value, share in (
            (f"a line at {fast:g} is damped by the factor A", "A", a, 0.02),
            ("it feeds a line shifted by 2 with the factor B", "B", b, 0.02),
            ("an exponential spectrum decays at the rate of Appendix B", "rate", rate, 0.05),
        ):
            test = partial(judge.near, proxi, quantity, value, share)
            yield (
                f"{proxi.capitalize()} proxi-phase: {what}",
                f"{value:.4f}",
                f"within {share:.0%}",
                test,
            )
    yield (
        "Case (a) follows the recursion for four iterations",
        "well fulfilled",
        "every line within 10 %",
        judge.case_a,
    )
    yield (
        "Case (b): strong slow modulation leaves a small line at f",
        "finite, but small",
        "0.01 % to 10 % is left",
        judge.case_b,
    )
    yield (
        "Modulation at a harmonic of the carrier stays",
        "cannot be demodulated",
        "at least 10 % of its RMS stays",
        judge.harmonic,
    )
    works = "no breakdown, and ε ≤ 1e-5 within 20 steps"
    yield (
        "The analytic proxi-phase works for R ≤ 1",
        "a very small error",
        works,
        partial(judge.analytic, False, "max_reversal"),
    )
    yield (
        "The same, with small reversals flattened",
        "a very small error",
        works,
        partial(judge.analytic, False, "tolerant_reversal"),
    )
    yield (
        "The analytic proxi-phase fails for R ≥ 2",
        "turns back in the first iterations",
        "all break down",
        partial(judge.analytic, True, "max_reversal"),
    )
    yield (
        "Length beats analytic at R = 0.25",
        "significantly better",
        "final ε 10 times smaller",
        judge.length_wins,
    )
    yield (
        "At R = 8 the error has a bump (simple waveform)",
        "rises from about n = 10",
        "ε rises once for 5 ≤ n ≤ 20",
        partial(judge.bump, "simple", 5, 20),
    )
    yield (
        "At R = 8 the error is not monotone (complex waveform)",
        "not monotonous",
        "ε rises once for n ≤ 50",
        partial(judge.bump, "complex", 2, 50),
    )
    for waveform in ("simple", "complex"):
        yield (
            f"Final errors with the length proxi-phase ({waveform} waveform)",
            "1e-7 to 1e-8",
            "at n = 100, all ≤ 3e-7; exceeded if all < 1e-8",
            partial(judge.final, waveform),
        )
    yield (
        "Arbitrary frequency: the error after 20 iterations",
        "3e-8",
        "within a factor 3; exceeded below that",
        judge.arbitrary,
    )
    yield (
        "The error floor grows with the step",
        "grows significantly",
        "monotone, and at least linearly",
        judge.floor,
    )
    yield (
        "The corrected phase is linear in the true one",
        "nearly linear",
        "RMS deviation ≤ 0.02 rad",
        judge.linear,
    )


def judge_claims(tables: Mapping[str, pd.DataFrame], weak: Mapping[str, float]) -> list[Claim]:
    """Every claim. One whose runs the configuration leaves out is "not run"."""
    claims = []
    for claim, paper, tolerance, test in _statements(_Judge(tables), weak):
        try:
            measured, verdict = test()
        except _NotRunError:
            measured, verdict = "not among the configured runs", NOT_RUN
        claims.append(Claim(claim, paper, measured, verdict, tolerance))
    return claims
