# How far this run's pooled timescale moves with the band, the segments' length and the noise.

from spindown.studies import robustness as robustness_study


rule robustness:
    """Make the mirror test, and pool again with other bands and lengths."""
    input:
        run_if_out_of_date("robustness", after=SUMMARY),
        **ESTIMATES,
    output:
        table=update(RESULTS / "robustness.csv"),
        figure=update(RESULTS / "robustness.png"),
        receipt=LAYOUT.receipt("robustness"),
    log:
        LOGS / "robustness.log",
    benchmark:
        BENCHMARKS / "robustness.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=20,
    params:
        call="spindown.studies.robustness.study.run_robustness",
        dpi=SETTINGS.plots.dpi,
        version=[versions.FITTING, versions.ATLAS, robustness_study.VERSION],
    script:
        "../scripts/call.py"
