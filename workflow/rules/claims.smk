rule claims:
    input:
        **{name: table(name) for name in paper_runs.CLAIM_TABLES},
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
        job=fixed(SETTINGS["linear_theory"]),
        code=code_hashes.of_script("claims", "workflow/flow/paper/claims.py", "src/ihte/theory.py"),
    shell:
        call("claims")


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
        job=fixed({"settings": SETTINGS, "recordings": [j["files"] for j in RECORDINGS.values()]}),
        code=code_hashes.EVERYTHING,
    shell:
        call("provenance")
