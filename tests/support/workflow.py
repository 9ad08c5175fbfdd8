"""Running the real workflow from tests."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import xarray as xr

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
