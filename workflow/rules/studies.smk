wildcard_constraints:
    study=r"[\w-]+",


rule batch:
    """A batch of points of a sweep. Its name covers the points and the code."""
    input:
        points=f"{WORK}/batches/{{batch}}.json",
        compiled=rules.compile.output,
    output:
        f"{WORK}/batches/{{batch}}.done.json",
    log:
        f"{WORK}/logs/batches/{{batch}}.log",
    benchmark:
        f"{WORK}/timings/{{batch}}.tsv"
    wildcard_constraints:
        batch=r"[\w-]+",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=lambda wildcards: max(map(costs.memory_mb, SWEEP.points_of(wildcards.batch))),
        runtime=lambda wildcards: costs.minutes(SWEEP.points_of(wildcards.batch)),
    script:
        "../scripts/batch.py"


rule study_table:
    input:
        started=STARTED,
        batches=lambda wildcards: expand(
            rules.batch.output, batch=SWEEP.batches_of(wildcards.study)
        ),
    output:
        report(
            f"{RESULTS}/studies/{{study}}.csv",
            caption="../report/study_table.rst",
            category="Study tables",
            labels={"study": "{study}"},
        ),
    log:
        f"{WORK}/logs/studies/{{study}}.table.log",
    localrule: True
    conda:
        "../../environment.yml"
    params:
        lists=lambda wildcards: as_text(sweep.lists_of(SWEEP.studies[wildcards.study])),
        waveforms=lambda _: as_text(SETTINGS["waveforms"]),
        code=digests.TABLES,
    script:
        "../scripts/study_table.py"


rule study_figure:
    input:
        table=rules.study_table.output[0],
    output:
        png=report(
            f"{FIGURES}/studies/{{study}}.png",
            caption="../report/study.rst",
            category="Studies",
            labels={"study": "{study}"},
        ),
        pdf=f"{FIGURES}/studies/{{study}}.pdf",
    log:
        f"{WORK}/logs/studies/{{study}}.figure.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        **costs.SMALL,
    params:
        plot=lambda wildcards: sweep.plot_of(SWEEP.studies[wildcards.study]),
        caption=lambda wildcards: SWEEP.studies[wildcards.study].get("caption", wildcards.study),
        code=digests.of_figure("study_figure"),
    script:
        "../scripts/study_figure.py"


rule coupling_figure:
    input:
        maps=table("coupling_maps"),
        errors=table("coupling"),
    output:
        png=report(
            f"{FIGURES}/coupling.png",
            caption="../report/coupling.rst",
            category="Studies",
            labels={"study": "coupling function"},
        ),
        pdf=f"{FIGURES}/coupling.pdf",
    log:
        f"{WORK}/logs/figures/coupling.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        **costs.SMALL,
    params:
        code=digests.of_figure("coupling_figure"),
    script:
        "../scripts/coupling_figure.py"
