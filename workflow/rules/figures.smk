for name, tables in plan.FIGURES.items():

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
            **costs.SMALL,
        params:
            name=name,
            analytic=SETTINGS["analytic"]["waveforms"],
            code=digests.of_figure(name),
        script:
            "../scripts/{params.name}.py"
