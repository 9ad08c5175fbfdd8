# A checkpoint, so that only the shards whose drifters changed are run again.
checkpoint download:
    """Bring the cache up to date and list the drifters. No other rule uses the network."""
    input:
        run_if_out_of_date("download"),
    output:
        receipt=LAYOUT.receipt("download"),
    log:
        LOGS / "download.log",
    benchmark:
        BENCHMARKS / "download.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1 if SETTINGS.source == "demo" else 2
    resources:
        mem_mb=memory(2000),
        runtime=24 * 60,
    params:
        call="spindown.stages.catalog.catalog_source",
        source=lambda wildcards: PLAN.source,
        select=SETTINGS.select.plain(),
        read=SETTINGS.read.plain(),
        shards=SETTINGS.compute.shards,
        # Gridding anew reads the cache again, so it must be checked first.
        grid=SETTINGS.grid.plain(),
        version=[versions.READING, versions.GRIDDING],
    script:
        "../scripts/call.py"
