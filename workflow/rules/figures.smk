for name, tables in paper_runs.FIGURES.items():

    rule:
        name:
            name
        input:
            **{source: table(source) for source in tables},
        output:
            png=report(
                f"{FIGURES}/{name}.png",
                caption=f"../report/{name}.rst",
                category="Figures",
                labels={"figure": name},
            ),
            pdf=f"{FIGURES}/{name}.pdf",
        log:
            f"{WORK}/logs/figures/{name}.log",
        conda:
            "../../environment.yml"
        threads: 1
        resources:
            **needs.SMALL,
        params:
            name=name,
            job=fixed({"analytic": SETTINGS["analytic"]["waveforms"]}),
            code=code_hashes.of_figure(name),
        shell:
            call("{params.name}")
