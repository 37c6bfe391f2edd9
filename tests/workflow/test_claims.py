"""The verdicts, from the committed tables: no configuration may change one."""

import pandas as pd
import pytest

from flow.planning import published
from flow.planning.other_runs import whole_plan
from flow.planning.paper_runs import CLAIM_TABLES
from flow.tables import read_table
from flow.verdicts import judge_claims
from flow.verdicts.evidence import Evidence
from reference import ROOT

COMMITTED = pd.read_csv(ROOT / "results/claims.csv")


@pytest.fixture
def judge(load):
    def verdicts(overlay="scheme: paper", **changes):
        tables = {name: read_table(ROOT / f"results/{name}.csv") for name in CLAIM_TABLES}
        tables |= {name: change(tables[name]) for name, change in changes.items()}
        claims = judge_claims(Evidence(tables, published.runs_in(whole_plan(load(overlay)))))
        return {key: claim.verdict for key, claim in claims.items()}

    return verdicts


def test_the_default_configuration_is_the_papers(judge):
    assert list(judge().values()) == COMMITTED.verdict.tolist()
    assert "not run" not in judge().values() and len(COMMITTED) >= 25


@pytest.mark.parametrize("release", ["fe1eedf", "e982bf8", "a39d253"])
def test_so_is_that_of_each_release(judge, release):
    assert judge((ROOT / f"tests/data/config-{release}.yaml").read_text("utf-8")) == judge()


@pytest.mark.parametrize(
    ("overlay", "lost", "kept"),
    [
        ("convergence: {step: 0.02}", "final_simple", "arbitrary"),
        ("convergence: {R: [0.25, 8]}", "analytic_slow", "bump_simple"),
        ("convergence: {modulation: {a: 0.2}}", "analytic_fast", "d_cascade"),
        ("waveforms: {complex: {cos: [1, 0, 0.5]}}", "band_complex", "band_simple"),
        ("error_spectra: {cases: {a: {b: 0.02}}}", "a_recursion", "b_left"),
        ("analytic: {max_reversal: 1}", "analytic_slow", "length_slow"),
        ("linear_theory: {alpha: 1}", "length_rate", "a_equal"),
        ("scheme: precise", "final_complex", "floor"),
    ],
)
def test_off_the_papers_settings_a_claim_is_not_run(judge, overlay, lost, kept):
    usual, found = judge(), judge(overlay)
    assert (found[lost], found[kept]) == ("not run", usual[kept])
    assert all(found[key] in (usual[key], "not run") for key in usual)


def test_further_runs_change_no_verdict(judge):
    def with_a_failure(rows):
        added = rows[rows.R == 0.5].assign(R=0.7, error=1.0, outcome="breakdown")
        return pd.concat([rows, added], ignore_index=True)

    overlay = "convergence: {R: [0.25, 0.5, 0.7, 1, 2, 4, 8]}"
    assert judge(overlay, convergence=with_a_failure, outcomes=with_a_failure) == judge()


def test_every_claim_can_come_out_the_other_way(judge):
    """Tables of numbers that no iteration would give: errors that grow, or that are all tiny."""
    usual, turned = judge(), set()
    for power in (-1, 1):

        def spoil(*columns, power=power):
            def spoilt(rows):
                ladder = (1.5 + rows.index) ** (8.0 * power)
                return rows.assign(**dict.fromkeys(columns, ladder))

            return spoilt

        found = judge(
            embeddings=spoil("error", "band_width"),
            error_spectra=spoil("amplitude"),
            linear_theory=spoil("value"),
            convergence=spoil("error"),
            outcomes=lambda rows: spoil("least_error_by_20")(rows).assign(outcome="completed"),
            modulation_range=spoil("slowest"),
            arbitrary_error=spoil("error"),
            protophase=spoil("rms_deviation", "error", "phase_error"),
            precision_by_step=spoil("error"),
        )
        turned |= {key for key in usual if found[key] != usual[key]}
    assert {key for key in usual if usual[key] != "differs"} <= turned


def test_a_fault_in_a_claim_is_not_taken_for_a_missing_run(judge):
    with pytest.raises(KeyError):
        judge(embeddings=lambda rows: rows.drop(columns="band_width"))


def test_the_readme_and_the_article_give_these_verdicts():
    readme, article = (
        (ROOT / name).read_text("utf-8") for name in ("README.md", "results/replication.md")
    )
    counts = COMMITTED.verdict.value_counts()
    assert f"{len(COMMITTED)} claims" in readme
    assert (
        "{reproduced} are reproduced, {exceeded} are exceeded and {differs} differ".format(**counts)
        in readme
    )
    assert all(f"| {' | '.join(row)} |" in article for row in COMMITTED.to_numpy())
