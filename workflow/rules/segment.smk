rule segment:
    """Put one shard's drifters on the 2-hour grid in tracks/, and cut them into segments."""
    input:
        lambda wildcards: ancient(catalog()),
    output:
        table=RECEIPTS / "{shard}" / "segments.npz",
        receipt=RECEIPTS / "{shard}" / "segment.json",
    log:
        LOGS / "segment" / "{shard}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=30,
    params:
        call="spindown.stages.segment.segment_shard",
        drifters=lambda wildcards: PLAN.shards(catalog()).get(wildcards.shard),
        grid=SETTINGS.grid.plain(),
        segments=SETTINGS.segments.plain(),
        select=SETTINGS.select.plain() | {"ids": None, "sample": None, "seed": 0},
        version=[versions.READING, versions.GRIDDING],
    script:
        "../scripts/call.py"


rule rank:
    """Order all segments by the variability of their inertial frequency."""
    input:
        tables=each_shard("segments.npz"),
        receipts=each_shard("segment.json"),
    output:
        ranking=RECEIPTS / "ranking.npz",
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
        top=SETTINGS.top,
    script:
        "../scripts/call.py"
