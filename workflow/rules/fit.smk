rule compile:
    """Compile the fit once, for all the jobs that use it."""
    input:
        run_if_out_of_date("compile"),
    output:
        receipt=LAYOUT.receipt("compile"),
    log:
        LOGS / "compile.log",
    benchmark:
        BENCHMARKS / "compile.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=10,
    params:
        call="spindown.stages.compile.compile_fit",
        version=versions.FITTING,
    script:
        "../scripts/call.py"


rule fit:
    """Fit every model to one shard's segments, reusing the fits that are on record."""
    input:
        run_if_out_of_date("fit"),
        rules.compile.output.receipt,
        cut=rules.segment.output.receipt,
        ranked=[rules.rank.output.receipt] if SETTINGS.top else [],
    output:
        receipt=LAYOUT.receipt("fit", "{shard}"),
    log:
        LOGS / "fit" / "{shard}.log",
    benchmark:
        BENCHMARKS / "fit" / "{shard}.tsv"
    conda:
        ENVIRONMENT
    threads: spare_cores
    resources:
        mem_mb=memory(1000),
        runtime=60,
    params:
        call="spindown.stages.fit.fit_shard",
        settings=SETTINGS.fit.plain(),
        top=SETTINGS.top,
        version=versions.FITTING,
    script:
        "../scripts/call.py"
