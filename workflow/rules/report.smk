from spindown.report.figures import FIGURES


rule netcdf:
    """Write segments.nc."""
    input:
        run_if_out_of_date("netcdf"),
        **ESTIMATES,
    output:
        netcdf=update(RESULTS / "segments.nc"),
        receipt=LAYOUT.receipt("netcdf"),
    log:
        LOGS / "netcdf.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=10,
    params:
        call="spindown.stages.netcdf.export_segments",
        version=versions.GATHERING,
    script:
        "../scripts/call.py"


rule atlas:
    """Gather the estimates by place, season and drogue."""
    input:
        run_if_out_of_date("atlas", after=SUMMARY),
        **ESTIMATES,
    output:
        atlas=update(directory(RESULTS / "atlas.zarr")),
        netcdf=update(RESULTS / "atlas.nc"),
        table=update(RESULTS / "atlas.csv"),
        receipt=LAYOUT.receipt("atlas"),
    log:
        LOGS / "atlas.log",
    benchmark:
        BENCHMARKS / "atlas.tsv"
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=memory(1200),
        runtime=15,
    params:
        call="spindown.stages.atlas.write_atlas",
        settings=SETTINGS.atlas.plain(),
        version=versions.ATLAS,
    script:
        "../scripts/call.py"


rule report:
    """Draw the figures and write report.html."""
    input:
        run_if_out_of_date("report", after=SUMMARY),
        **ESTIMATES,
        atlas=rules.atlas.output.atlas,
        mapped=rules.atlas.output.receipt,
    output:
        pictures=[
            report(
                update(RESULTS / "figures" / f"{name}.png"),
                caption=f"../report/{name}.rst",
                category="Figures",
                labels={"figure": heading},
            )
            for name, heading in FIGURES.items()
        ],
        drawings=[update(RESULTS / "figures" / f"{name}.pdf") for name in FIGURES],
        page=report(
            update(RESULTS / "report.html"),
            caption="../report/report.rst",
            category="Report",
            labels={"page": "The full report"},
        ),
        receipt=LAYOUT.receipt("report"),
    log:
        LOGS / "report.log",
    benchmark:
        BENCHMARKS / "report.tsv"
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=memory(2000),
        runtime=15,
    params:
        call="spindown.stages.report.write_report",
        settings=PLAN.on_record | {"atlas": SETTINGS.atlas.plain(), "plots": SETTINGS.plots.plain()},
        left_out=from_catalog(lambda wildcards: PLAN.left_out()),
        version=versions.REPORT,
    script:
        "../scripts/call.py"
