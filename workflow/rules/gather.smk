rule gather:
    """Rank the estimates of all shards, and write them as a store and as a table."""
    input:
        run_if_out_of_date("gather"),
        fitted=each_shard("fit"),
    output:
        # One folder: a linked file would share its time with the output that Snakemake touches.
        folder=temp(directory(LAYOUT.unpublished.root)),
        receipt=LAYOUT.receipt("gather"),
    log:
        LOGS / "gather.log",
    benchmark:
        BENCHMARKS / "gather.tsv"
    conda:
        ENVIRONMENT
    threads: 1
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
    """Replace segments.zarr and segments.csv."""
    input:
        run_if_out_of_date("publish"),
        after_catalog,
        rules.gather.output.folder,
        gathered=rules.gather.output.receipt,
    output:
        store=directory(LAYOUT.segments),
        table=LAYOUT.table,
        receipt=LAYOUT.receipt("publish"),
    log:
        LOGS / "publish.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(300),
        runtime=5,
    params:
        call="spindown.stages.publish.publish_estimates",
    script:
        "../scripts/call.py"


rule summary:
    """Write summary.json."""
    input:
        run_if_out_of_date("summary"),
        catalog=LAYOUT.catalog,
        gathered=rules.gather.output.receipt,
    output:
        summary=LAYOUT.summary,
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
        rules.publish.output,
        rules.summary.output,


# Inputs of whatever reads the estimates.
ESTIMATES = {
    "catalog": after_catalog,
    "published": rules.publish.output.receipt,
    "segments": rules.publish.output.store,
}
SUMMARY = [rules.summary.output.summary]
