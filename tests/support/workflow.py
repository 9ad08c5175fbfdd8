"""Running the workflow from tests: through Snakemake, or its stages in this process."""

import json
import os
import signal
import subprocess
import sys
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from tempfile import NamedTemporaryFile
from unittest import mock

import xarray as xr
from threadpoolctl import threadpool_limits

from spindown.files import read_json
from spindown.stages.atlas import write_atlas
from spindown.stages.headline import headline
from spindown.stages.planning import Plan
from spindown.stages.runner import run_stage
from support.forked import start_snakemake

ROOT = Path(__file__).parents[2]


def workflow_command(*arguments, cores=1, **config):
    return [sys.executable, "-m", "snakemake", *_arguments(arguments, cores, config)]


def _arguments(arguments, cores, config):
    pairs = [
        f"{key}={json.dumps(value) if isinstance(value, dict | list) else value}"
        for key, value in config.items()
    ]
    options = ["--snakefile", str(ROOT / "Snakefile"), "--cores", str(cores)]
    return [*options, *arguments, *(["--config", *pairs] if pairs else [])]


def run_workflow(folder, *targets, cores=1, check=True, env=None, **config):
    """Run Snakemake in `folder`, as a user does. What it printed is in the result's `stdout`."""
    folder.mkdir(parents=True, exist_ok=True)
    done = subprocess.run(
        workflow_command(*targets, cores=cores, **config),
        cwd=folder,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=900,
        env=env,
    )
    if check:
        assert done.returncode == 0, done.stdout
    return done


def run_forked(folder, *targets, cores=1, check=True, **config):
    """Like `run_workflow`, but several times cheaper: see `support.forked`."""
    return run_snakemake(folder, _arguments(targets, cores, config), check)


def run_snakemake(folder, arguments, check=True):
    """Run any Snakefile in a fork."""
    folder.mkdir(parents=True, exist_ok=True)
    with NamedTemporaryFile("r", encoding="utf-8") as printed:
        with _killed_on_leaving(start_snakemake(arguments, folder, printed.name)) as process:
            process.wait()
        done = subprocess.CompletedProcess(arguments, process.returncode, printed.read())
    if check:
        assert done.returncode == 0, done.stdout
    return done


def started_forked(folder, *targets, **config):
    """Like `started`, for the workflow in a fork."""
    folder.mkdir(parents=True, exist_ok=True)
    arguments = _arguments(targets, 1, config)
    return _killed_on_leaving(start_snakemake(arguments, folder, folder / "printed.txt"))


def run_stages(folder, target="segments", **config):
    """Do what `run_workflow` does, up to `segments`, `atlas` or `report`, without Snakemake.

    Returns the lines that close a run. A stage's SpindownError is raised.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with chdir(folder), mock.patch.dict(os.environ):
        plan = Plan([], json.loads(json.dumps(config, default=str)), "", is_main=True)
        run, layout = plan.settings, plan.layout

        def job(name, call, **arguments):
            params = {"call": f"spindown.stages.{call}", **arguments}
            run_stage(run.plain(), {}, {"receipt": layout.receipt(name)}, params, threads=1)

        job("download", "catalog.catalog_source")
        shards = list(plan.shards())
        for shard, drifters in plan.shards().items():
            rules = {name: run.plain()[name] for name in ("grid", "segments", "select")}
            rules["drifters"] = drifters
            job(f"segment/{shard}", "segment.segment_shard", shard=shard, **rules)
        job("rank", "rank.rank_segments", shards=shards, top=run.top)
        for shard in shards:
            job(f"fit/{shard}", "fit.fit_shard", shard=shard, settings=run.fit.plain(), top=run.top)
        job("gather", "gather.gather_estimates", shards=shards)
        job("summary", "summary.summarise")
        atlas = layout.root / "atlas.zarr"
        if target != "segments":
            with threadpool_limits(1):  # As in a job: more threads would round differently.
                write_atlas(atlas, run.atlas)
        if target == "report":
            from spindown.stages.report import write_report

            shown = plan.on_record | {"atlas": run.atlas.plain(), "plots": run.plots.plain()}
            write_report(atlas, layout.root / "report.html", shown)
        return headline(read_json(layout.summary), layout.root)


def summary_of(folder):
    return json.loads((folder / "results" / "summary.json").read_text(encoding="utf-8"))


def segments_of(folder):
    return xr.open_zarr(folder / "results" / "segments.zarr", chunks=None).load()


def started(command, folder, **options):
    """Run a command in the background, and kill it with all its children on leaving."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "printed.txt").open("a") as printed:
        process = subprocess.Popen(
            command, cwd=folder, stdout=printed, stderr=printed, start_new_session=True, **options
        )
    return _killed_on_leaving(process)


@contextmanager
def _killed_on_leaving(process):
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
