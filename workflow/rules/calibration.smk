# Intervals and flags, tested on series simulated along the tracks of this run.

from spindown.studies import calibration as calibration_study


rule calibration_experiment:
    """Run one experiment of the calibration study."""
    input:
        run_if_out_of_date("calibration_experiment", after=SUMMARY),
        **ESTIMATES,
    output:
        table=update(RESULTS / "calibration" / "{experiment}.csv"),
        receipt=LAYOUT.receipt("calibration", "{experiment}"),
    log:
        LOGS / "calibration_{experiment}.log",
    benchmark:
        BENCHMARKS / "calibration_{experiment}.tsv"
    wildcard_constraints:
        experiment="|".join(calibration_study.EXPERIMENTS),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=60,
    params:
        call="spindown.studies.calibration.study.run_experiment",
        settings=SETTINGS.calibration.plain(),
        version=[versions.FITTING, versions.ATLAS, calibration_study.VERSION],
    script:
        "../scripts/call.py"


rule calibration:
    """Measure how often the intervals cover the truth, and how often the flags are right."""
    input:
        expand(rules.calibration_experiment.output.table, experiment=calibration_study.EXPERIMENTS),
