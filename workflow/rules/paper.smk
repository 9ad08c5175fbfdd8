# The simulations of Guillaumin et al. (2017). They need no drifters.

from spindown.studies import paper as paper_study

PAPER = RESULTS / "paper"


rule paper_table:
    """Run the Monte Carlo experiment of one table."""
    output:
        store=directory(PAPER / "table{table,[123]}.zarr"),
    log:
        LOGS / "paper_table{table}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(500),
        runtime=30,
    params:
        call="spindown.studies.paper.tables.run_table",
        settings=SETTINGS.paper.plain(),
        version=paper_study.VERSION,
    script:
        "../scripts/call.py"


rule paper_slab:
    """Integrate the slab model, and fit its tracks."""
    output:
        store=directory(PAPER / "slab.zarr"),
    log:
        LOGS / "paper_slab.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(800),
        runtime=30,
    params:
        call="spindown.studies.paper.slab.run_slab",
        settings=SETTINGS.paper.plain(),
        version=paper_study.VERSION,
    script:
        "../scripts/call.py"


rule paper_comparison:
    """Tabulate and draw our results beside the published ones."""
    input:
        table_stores=expand(rules.paper_table.output.store, table=[1, 2, 3]),
        slab_store=rules.paper_slab.output.store,
    output:
        expand(
            PAPER / "{figure}.{suffix}",
            figure=["tables", "slab_tracks", "slab_estimates"],
            suffix=["png", "pdf"],
        ),
        PAPER / "paper_tables.csv",
        PAPER / "slab_model.csv",
        page=PAPER / "comparison.md",
    log:
        LOGS / "paper_comparison.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(500),
        runtime=5,
    params:
        call="spindown.studies.paper.comparison.compare",
        dpi=SETTINGS.plots.dpi,
    script:
        "../scripts/call.py"


rule paper:
    """Repeat the paper's Tables 1 to 3 and its slab model, and compare the results."""
    input:
        rules.paper_comparison.output,
