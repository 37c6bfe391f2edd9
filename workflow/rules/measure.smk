rule compile:
    """Fill numba's cache once, before parallel jobs would each do it."""
    input:
        started=STARTED,
    output:
        touch(f"{WORK}/compiled"),
    log:
        f"{WORK}/logs/compile.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        **costs.SMALL,
    params:
        code=digests.KERNELS,
    script:
        "../scripts/warm_up.py"


rule measure:
    """Generate one signal, iterate on it, and measure."""
    input:
        started=STARTED,
        compiled=rules.compile.output,
    output:
        f"{WORK}/runs/{{run}}.json",
    log:
        f"{WORK}/logs/runs/{{run}}.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=lambda wildcards: costs.memory_mb(PLAN.runs[wildcards.run]),
        runtime=lambda wildcards: costs.minutes([PLAN.runs[wildcards.run]]),
    params:
        spec=lambda wildcards: as_text(PLAN.runs[wildcards.run]),
        code=lambda wildcards: digests.of_run(PLAN.runs[wildcards.run]),
    script:
        "../scripts/measure.py"


for name, sources in PLAN.tables.items():

    rule:
        name:
            f"table_{name}"
        input:
            started=STARTED,
            runs=expand(rules.measure.output, run=[source.run for source in sources]),
        output:
            table(name),
        log:
            f"{WORK}/logs/tables/{name}.log",
        localrule: True
        conda:
            "../../environment.yml"
        params:
            parts=[source.part for source in sources],
            labels=[source.labels for source in sources],
            code=digests.TABLES,
        script:
            "../scripts/gather.py"
