"""Running the workflow from tests: through Snakemake, or its stages in this process."""

import json
import os
import signal
import subprocess
import sys
from contextlib import chdir, contextmanager, suppress
from pathlib import Path

import xarray as xr

from spindown.files import read_json
from spindown.stages.atlas import write_atlas
from spindown.stages.catalog import catalog_source
from spindown.stages.fit import fit_shard
from spindown.stages.gather import gather_estimates
from spindown.stages.headline import headline
from spindown.stages.planning import Plan
from spindown.stages.rank import rank_segments
from spindown.stages.segment import segment_shard
from spindown.stages.summary import summarise

ROOT = Path(__file__).parents[2]


def workflow_command(*arguments, cores=1, **config):
    pairs = [
        f"{key}={json.dumps(value) if isinstance(value, dict | list) else value}"
        for key, value in config.items()
    ]
    snakemake = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
    return [*snakemake, "--cores", str(cores), *arguments, *(["--config", *pairs] if pairs else [])]


def run_workflow(folder, *targets, cores=1, check=True, **config):
    """Run Snakemake in `folder`. Everything it printed is in the result's `stdout`."""
    folder.mkdir(parents=True, exist_ok=True)
    done = subprocess.run(
        workflow_command(*targets, cores=cores, **config),
        cwd=folder,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=900,
    )
    if check:
        assert done.returncode == 0, done.stdout
    return done


def run_stages(folder, target="segments", **config):
    """Do what `run_workflow` does, up to `segments`, `atlas` or `report`, without Snakemake.

    Returns the lines that close a run. A stage's SpindownError is raised.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with chdir(folder):
        plan = Plan(ROOT, [], json.loads(json.dumps(config, default=str)))
        run, layout = plan.settings, plan.layout
        demo = run.demo if run.source == "demo" else None
        source = run.source, run.url, run.cache, run.select, run.read, demo
        catalog_source(layout.catalog, *source, run.compute.shards, run)
        shards = list(plan.shards(layout.catalog))
        tables, cut, estimates, fitted = (
            [layout.receipts / shard / name for shard in shards]
            for name in ("segments.npz", "segment.json", "estimates.npz", "fit.json")
        )
        ranking, gathered = layout.receipts / "ranking.npz", layout.receipts / "gather.json"
        for job in zip(shards, tables, cut, strict=True):
            segment_shard(*job, run.grid, run.segments, run.select, run)
        rank_segments(tables, cut, ranking, run.top, run)
        for shard, table, *outputs in zip(shards, tables, estimates, fitted, strict=True):
            fit_shard(shard, table, [ranking], *outputs, run.fit, 1, run)
        gather_estimates(ranking, estimates, gathered, plan.settings_on_record(), run)
        summarise(layout.catalog, cut, fitted, gathered, layout.receipts / "summary.json", run)
        if target != "segments":
            write_atlas(layout.root / "atlas.zarr", run.atlas)
        if target == "report":
            from spindown.stages.report import write_report

            shown = plan.settings_on_record() | run.model_dump(include={"atlas", "plots"})
            write_report(layout.root / "atlas.zarr", layout.root / "report.html", shown)
        return headline(read_json(layout.summary), layout.root)


def summary_of(folder):
    return json.loads((folder / "results" / "summary.json").read_text(encoding="utf-8"))


def segments_of(folder):
    return xr.open_zarr(folder / "results" / "segments.zarr").load()


@contextmanager
def started(command, folder, **options):
    """Run a command in the background, and kill it with all its children on leaving."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "printed.txt").open("a") as printed:
        process = subprocess.Popen(
            command, cwd=folder, stdout=printed, stderr=printed, start_new_session=True, **options
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
