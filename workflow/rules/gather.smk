rule gather:
    """Rank the estimates of all shards, and write segments.zarr and segments.csv."""
    input:
        run_if_out_of_date("gather"),
        fitted=each_shard("fit"),
    output:
        store=update(directory(LAYOUT.segments)),
        table=update(LAYOUT.table),
        receipt=LAYOUT.receipt("gather"),
    log:
        LOGS / "gather.log",
    benchmark:
        BENCHMARKS / "gather.tsv"
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        mem_mb=memory(1500),
        runtime=15,
    params:
        call="spindown.stages.gather.gather_estimates",
        shards=shards,
        settings=PLAN.on_record,
        citation=from_catalog(lambda wildcards: PLAN.citation()),
        version=versions.GATHERING,
    script:
        "../scripts/call.py"


rule publish:
    """Stop at segments.zarr and segments.csv."""
    input:
        rules.gather.output,


rule summary:
    """Write summary.json."""
    input:
        run_if_out_of_date("summary"),
        catalog=LAYOUT.catalog,
        gathered=rules.gather.output.receipt,
    output:
        summary=update(LAYOUT.summary),
        receipt=LAYOUT.receipt("summary"),
    log:
        LOGS / "summary.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(300),
        runtime=5,
    params:
        call="spindown.stages.summary.summarise",
        version=versions.GATHERING,
    script:
        "../scripts/call.py"


rule segments:
    """Stop at the estimates, before the atlas and the figures."""
    input:
        rules.compile.output,
        rules.gather.output,
        rules.summary.output,


# Inputs of whatever reads the estimates.
ESTIMATES = {
    "catalog": after_catalog,
    "gathered": rules.gather.output.receipt,
    "segments": rules.gather.output.store,
}
SUMMARY = [rules.summary.output.summary]
