# A checkpoint, so that only the shards whose drifters changed are run again.
checkpoint download:
    """Bring the cache up to date and list the drifters. No other rule uses the network."""
    output:
        receipt=PLAN.layout.catalog,
    log:
        LOGS / "download.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=memory(2000),
        runtime=24 * 60,
    params:
        call="spindown.stages.catalog.catalog_source",
        source=SETTINGS.source,
        url=SETTINGS.url,
        cache=config["cache"],
        select=SETTINGS.select.plain(),
        read=SETTINGS.read.plain(),
        demo=SETTINGS.demo.plain() if SETTINGS.source == "demo" else None,
        shards=SETTINGS.compute.shards,
        files=lambda wildcards: PLAN.source_fingerprint(),
        # Gridding anew reads the cache again, so it must be checked first.
        grid=SETTINGS.grid.plain(),
        version=[versions.READING, versions.GRIDDING],
    script:
        "../scripts/call.py"
