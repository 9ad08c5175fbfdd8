rule segment:
    """Put one shard's drifters on the 2-hour grid in tracks/, and cut them into segments."""
    input:
        run_if_out_of_date("segment"),
        lambda wildcards: ancient(catalog()),
    output:
        receipt=LAYOUT.receipt("segment", "{shard}"),
    log:
        LOGS / "segment" / "{shard}.log",
    benchmark:
        BENCHMARKS / "segment" / "{shard}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=30,
    params:
        call="spindown.stages.segment.segment_shard",
        drifters=from_catalog(lambda wildcards: PLAN.shards().get(wildcards.shard)),
        grid=SETTINGS.grid.plain(),
        segments=SETTINGS.segments.plain(),
        select=SETTINGS.select.plain() | {"ids": None, "sample": None, "seed": 0},
        version=[versions.READING, versions.GRIDDING],
    script:
        "../scripts/call.py"


rule rank:
    """Find the most variable segments. The fits wait for it only if `top` is set."""
    input:
        run_if_out_of_date("rank"),
        cut=each_shard("segment"),
    output:
        receipt=LAYOUT.receipt("rank"),
    log:
        LOGS / "rank.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(800),
        runtime=10,
    params:
        call="spindown.stages.rank.rank_segments",
        shards=shards,
        top=SETTINGS.top,
        version=versions.GATHERING,
    script:
        "../scripts/call.py"
