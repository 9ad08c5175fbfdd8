from spindown.report.figures import FIGURES


rule atlas:
    """Gather the estimates by place, season and drogue."""
    input:
        SEGMENTS,
    output:
        atlas=directory(RESULTS / "atlas.zarr"),
    log:
        LOGS / "atlas.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1200),
        runtime=15,
    params:
        call="spindown.stages.atlas.write_atlas",
        settings=SETTINGS.atlas.plain(),
    script:
        "../scripts/call.py"


rule report:
    """Draw the figures and write report.html."""
    input:
        SEGMENTS,
        atlas=rules.atlas.output.atlas,
    output:
        [
            report(
                RESULTS / "figures" / f"{name}.png",
                caption=f"../report/{name}.rst",
                category="Figures",
                labels={"figure": heading},
            )
            for name, heading in FIGURES.items()
        ],
        [RESULTS / "figures" / f"{name}.pdf" for name in FIGURES],
        page=report(
            RESULTS / "report.html",
            caption="../report/report.rst",
            category="Report",
            labels={"page": "The full report"},
        ),
    log:
        LOGS / "report.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1200),
        runtime=15,
    params:
        call="spindown.stages.report.write_report",
        settings=PLAN.settings_on_record()
        | {"atlas": SETTINGS.atlas.plain(), "plots": SETTINGS.plots.plain()},
    script:
        "../scripts/call.py"
