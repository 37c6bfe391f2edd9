wildcard_constraints:
    study=r"[\w-]+",


rule batch:
    """A batch of points of a sweep. Its name covers the points and the code."""
    input:
        points=f"{WORK}/batches/{{batch}}.json",
        compiled=lambda wildcards: kernels_for(SWEEP.points_of(wildcards.batch)),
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
        mem_mb=lambda wildcards: max(map(needs.memory_mb, SWEEP.points_of(wildcards.batch))),
        runtime=lambda wildcards: needs.minutes(SWEEP.points_of(wildcards.batch)),
    params:
        job=fixed(None),
    shell:
        call("batch", forked=False)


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
        job=lambda wildcards: as_text(SWEEP.table_of(wildcards.study)),
        code=code_hashes.of_script("study_table", "workflow/flow/planning/sweeps.py"),
    shell:
        call("study_table", "{input.batches:q}")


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
        **needs.SMALL,
    params:
        job=lambda wildcards: as_text(sweeps.plot_of(SWEEP.studies[wildcards.study])),
        code=code_hashes.of_figure("study_figure"),
    shell:
        call("study_figure")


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
        **needs.SMALL,
    params:
        job=fixed(None),
        code=code_hashes.of_figure("coupling_figure"),
    shell:
        call("coupling_figure")


rule response_figure:
    input:
        curves=table("response"),
    output:
        png=report(
            f"{FIGURES}/response.png",
            caption="../report/response.rst",
            category="Studies",
            labels={"study": "phase response"},
        ),
        pdf=f"{FIGURES}/response.pdf",
    log:
        f"{WORK}/logs/figures/response.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        **needs.SMALL,
    params:
        job=fixed(None),
        code=code_hashes.of_figure("response_figure"),
    shell:
        call("response_figure")


rule real_time_figure:
    input:
        errors=table("real_time"),
        traces=table("real_time_traces"),
    output:
        png=report(
            f"{FIGURES}/real_time.png",
            caption="../report/real_time.rst",
            category="Studies",
            labels={"study": "real time"},
        ),
        pdf=f"{FIGURES}/real_time.pdf",
    log:
        f"{WORK}/logs/figures/real_time.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        **needs.SMALL,
    params:
        job=fixed(None),
        code=code_hashes.of_figure("real_time_figure"),
    shell:
        call("real_time_figure")
