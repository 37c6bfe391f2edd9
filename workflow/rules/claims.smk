rule claims:
    input:
        **{name: table(name) for name in plan.CLAIM_TABLES},
    output:
        table=report(
            f"{RESULTS}/claims.csv",
            caption="../report/claims.rst",
            category="Claims",
            labels={"claims": "as a table"},
        ),
        page=f"{RESULTS}/claims.md",
        html=report(
            f"{WORK}/claims.html",
            caption="../report/claims.rst",
            category="Claims",
            labels={"claims": "as a page"},
        ),
    log:
        f"{WORK}/logs/claims.log",
    localrule: True
    conda:
        "../../environment.yml"
    params:
        theory=SETTINGS["linear_theory"],
        code=digests.CLAIMS,
    script:
        "../scripts/claims.py"


rule provenance:
    input:
        tables=[*paper_tables(), rules.claims.output.table],
    output:
        report(
            f"{RESULTS}/provenance.json",
            caption="../report/provenance.rst",
            category="Provenance",
            labels={"file": "provenance.json"},
        ),
    log:
        f"{WORK}/logs/provenance.log",
    localrule: True
    conda:
        "../../environment.yml"
    params:
        settings=lambda _: as_text(SETTINGS),
        recordings=lambda _: as_text([job["files"] for job in RECORDINGS.values()]),
        code=digests.EVERYTHING,
    script:
        "../scripts/provenance.py"
