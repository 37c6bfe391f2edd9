rule kernels:
    """Fill numba's cache once, before parallel jobs would each do it. Most need only a part."""
    input:
        lambda wildcards: {"precise": compiled("paper"), "noisy": compiled("precise")}.get(
            wildcards.stage, STARTED
        ),
    output:
        touch(compiled("{stage}")),
    log:
        f"{WORK}/logs/compile/{{stage}}.log",
    priority: 1
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        **needs.SMALL,
    params:
        job=lambda wildcards: as_text(wildcards.stage),
        code=code_hashes.KERNELS,
    shell:
        call("warm_up")


rule compile:
    input:
        compiled("noisy"),


rule measure:
    """Generate one signal, iterate on it, and measure."""
    input:
        started=STARTED,
        compiled=lambda wildcards: kernels_of(PLAN.runs[wildcards.run]),
    output:
        f"{WORK}/runs/{{run}}.json",
    log:
        f"{WORK}/logs/runs/{{run}}.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=lambda wildcards: needs.memory_mb(PLAN.runs[wildcards.run]),
        runtime=lambda wildcards: needs.minutes([PLAN.runs[wildcards.run]]),
    params:
        job=lambda wildcards: as_text(PLAN.runs[wildcards.run]),
        code=lambda wildcards: code_hashes.of_run(PLAN.runs[wildcards.run]),
    shell:
        call("measure")


for name, sources in PLAN.tables.items():

    rule:
        name:
            f"table_{name}"
        input:
            started=STARTED,
            runs=expand(rules.measure.output, run=sorted({source.run for source in sources})),
        output:
            table(name),
        log:
            f"{WORK}/logs/tables/{name}.log",
        localrule: True
        conda:
            "../../environment.yml"
        params:
            job=fixed(sources),
            code=code_hashes.of_script("gather"),
        shell:
            call("gather", "{input.runs:q}")
