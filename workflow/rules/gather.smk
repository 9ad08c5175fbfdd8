rule gather:
    """Write segments.zarr and segments.csv."""
    input:
        ranking=rules.rank.output.ranking,
        estimates=each_shard("estimates.npz"),
    output:
        receipt=RECEIPTS / "gather.json",
    log:
        LOGS / "gather.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=15,
    params:
        call="spindown.stages.gather.gather_estimates",
        settings=PLAN.settings_on_record(),
        catalog=lambda wildcards: PLAN.catalog_digest(catalog()),
    script:
        "../scripts/call.py"


rule summary:
    """Write summary.json."""
    input:
        catalog=PLAN.layout.catalog,
        cut=each_shard("segment.json"),
        fitted=each_shard("fit.json"),
        gathered=rules.gather.output.receipt,
    output:
        receipt=RECEIPTS / "summary.json",
    log:
        LOGS / "summary.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(300),
        runtime=5,
    params:
        call="spindown.stages.summary.summarise",
    script:
        "../scripts/call.py"


rule segments:
    """Stop at the estimates, before the atlas and the figures."""
    input:
        rules.compile.output,
        rules.summary.input,
        rules.summary.output,
