rule compile:
    """Compile the fit once, for all the jobs that use it."""
    output:
        done=touch(RECEIPTS / "compiled"),
    log:
        LOGS / "compile.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=10,
    params:
        call="spindown.stages.scheduling.compile_fit",
        version=[__version__, versions.FITTING],
    script:
        "../scripts/call.py"


rule fit:
    """Fit every model to one shard's segments, reusing the fits that are on record."""
    input:
        ancient(rules.compile.output.done),
        table=rules.segment.output.table,
        ranking=[rules.rank.output.ranking] if SETTINGS.top else [],
    output:
        estimates=RECEIPTS / "{shard}" / "estimates.npz",
        receipt=RECEIPTS / "{shard}" / "fit.json",
    log:
        LOGS / "fit" / "{shard}.log",
    conda:
        ENVIRONMENT
    threads: spare_cores
    resources:
        mem_mb=memory(1000),
        runtime=60,
    params:
        call="spindown.stages.fit.fit_shard",
        settings=SETTINGS.fit.plain(),
        version=versions.FITTING,
    script:
        "../scripts/call.py"
