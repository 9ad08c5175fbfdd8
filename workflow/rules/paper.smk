# The simulations of Guillaumin et al. (2017). They need no drifters.

from spindown.studies import paper as paper_study

PAPER = RESULTS / "paper"


rule paper_table:
    """Run the Monte Carlo experiment of one table."""
    input:
        run_if_out_of_date("paper_table"),
    output:
        store=update(directory(PAPER / "table{table}.zarr")),
        receipt=LAYOUT.receipt("paper", "table{table}"),
    log:
        LOGS / "paper_table{table}.log",
    benchmark:
        BENCHMARKS / "paper_table{table}.tsv"
    wildcard_constraints:
        table="[123]",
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
    input:
        run_if_out_of_date("paper_slab"),
    output:
        store=update(directory(PAPER / "slab.zarr")),
        receipt=LAYOUT.receipt("paper", "slab"),
    log:
        LOGS / "paper_slab.log",
    benchmark:
        BENCHMARKS / "paper_slab.tsv"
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
        run_if_out_of_date("paper_comparison"),
        tabulated=expand(rules.paper_table.output.receipt, table=[1, 2, 3]),
        integrated=rules.paper_slab.output.receipt,
        table_stores=expand(rules.paper_table.output.store, table=[1, 2, 3]),
        slab_store=rules.paper_slab.output.store,
    output:
        figures=[
            update(PAPER / f"{figure}.{suffix}")
            for figure in ("tables", "slab_tracks", "slab_estimates")
            for suffix in ("png", "pdf")
        ],
        tables=[update(PAPER / "paper_tables.csv"), update(PAPER / "slab_model.csv")],
        page=update(PAPER / "comparison.md"),
        receipt=LAYOUT.receipt("paper", "comparison"),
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
        version=[paper_study.VERSION, versions.REPORT],
    script:
        "../scripts/call.py"


rule paper:
    """Repeat the paper's Tables 1 to 3 and its slab model, and compare the results."""
    input:
        rules.paper_comparison.output,
