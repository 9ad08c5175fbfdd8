"""A run that is killed, or that cannot write, loses nothing and resumes by itself."""

import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import time

import pytest

from spindown.settings.reporting import AtlasSettings
from spindown.stages import segment
from spindown.stages.atlas import write_atlas
from spindown.stores import zarr_store
from spindown.stores.tracks import write_tracks
from support.damage import files_under
from support.fleet import (
    assert_same_estimates,
    journalled_keys,
    log_times,
    rules_run_since,
    wait_until,
    write_fleet,
)
from support.workflow import (
    ROOT,
    run_forked,
    run_snakemake,
    run_stages,
    segments_of,
    started,
    started_forked,
    summary_of,
    workflow_command,
)

pytestmark = pytest.mark.xdist_group("interruption")

COARSE = {"cell_degrees": 90}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """A finished run on two drifters, and one from scratch after their source grew to eight."""
    home = tmp_path_factory.mktemp("interruption")
    source = write_fleet(home / "source", range(2), days=400)
    run_stages(home / "before", source=source)
    write_fleet(source, range(2, 8), days=400)
    run_stages(home / "after", source=source)
    return source, home / "before", home / "after"


def test_killed_while_cutting_fitting_and_gathering(runs, tmp_path):
    source, before, after = runs
    folder = shutil.copytree(before, tmp_path / "run")
    good = [segments_of(before), segments_of(after)]
    chance = random.Random(3)

    def kill_when(condition, delay):
        with started_forked(folder, "segments", source=source) as process:
            assert wait_until(condition, process), (folder / "printed.txt").read_text()
            time.sleep(delay)
        assert any(map(segments_of(folder).equals, good))

    def kill_in(rule):
        logs = log_times(folder)
        kill_when(lambda: rule in rules_run_since(logs, folder), chance.uniform(0, 0.1))

    kill_in("segment")
    fits = len(journalled_keys(folder))
    kill_when(lambda: len(journalled_keys(folder)) > fits, 0)
    kill_in("gather")
    run_forked(folder, "segments", source=source)

    assert_same_estimates(folder, after)
    assert sorted(journalled_keys(folder)) == sorted(journalled_keys(after))
    assert summary_of(folder)["drifters"] == summary_of(after)["drifters"]


def test_a_write_that_fails_leaves_the_last_good_results(runs, tmp_path, monkeypatch):
    source, before, after = runs
    folder = shutil.copytree(before, tmp_path / "run")

    def with_no_room(*arguments):
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
        write_tracks(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(segment, "write_tracks", with_no_room)
        done = run_forked(folder, "segments", source=source, check=False)
    assert done.returncode == 1
    closing = done.stdout.rpartition("\nError: ")[2]
    assert "File too large: 'results/tracks/000-of-001.zarr'" in closing
    assert_same_estimates(folder, before)

    run_stages(folder, source=source)
    assert_same_estimates(folder, after)
    assert summary_of(folder)["segments"]["reused"] == summary_of(before)["segments"]["out"]
    assert not list(folder.glob("results/**/*.part"))


@pytest.fixture(scope="module")
def mapped(runs, tmp_path_factory):
    """The run on two drifters, with an atlas."""
    folder = shutil.copytree(runs[1], tmp_path_factory.mktemp("mapped") / "run")
    write_atlas(folder / "results" / "atlas.zarr", AtlasSettings(**COARSE))
    return folder


def fail():
    raise OSError("No space left on device")


def kill_the_run():
    os.killpg(0, signal.SIGKILL)


@pytest.mark.parametrize(
    ("store", "mishap"), [("segments.zarr", kill_the_run), ("atlas.zarr", fail)]
)
def test_a_job_that_stops_at_its_last_step_leaves_its_last_outputs(
    runs, mapped, tmp_path, monkeypatch, store, mishap
):
    folder = shutil.copytree(mapped, tmp_path / "run")
    outputs = [store, "segments.csv" if store == "segments.zarr" else "atlas.nc"]
    paths = [folder / "results" / name for name in outputs]
    contents = {path: path.read_bytes() for path in [*files_under(paths[0]), paths[1]]}
    add_checksums = zarr_store.add_checksums

    def last_step(path):
        if store in path.name:
            (tmp_path / "reached").touch()
            mishap()
        add_checksums(path)

    monkeypatch.setattr(zarr_store, "add_checksums", last_step)
    done = run_forked(folder, "atlas", source=runs[0], atlas=COARSE, top=3, check=False)
    assert done.returncode == (1 if mishap is fail else -signal.SIGKILL), done.stdout
    assert (tmp_path / "reached").exists()
    assert {path: path.read_bytes() for path in contents} == contents


def test_no_rule_lets_snakemake_delete_a_lasting_output(tmp_path):
    (tmp_path / "Snakefile").write_text(
        f"include: {str(ROOT / 'workflow' / 'Snakefile')!r}\n"
        "for file in (file for one in workflow.rules for file in one.output):\n"
        "    print('kept' if file.flags.get('update') else 'deleted', file)\n"
    )
    lines = run_snakemake(tmp_path, ["--list-rules"]).stdout.splitlines()
    assert "kept results/report.html" in lines
    assert all("results/work/receipts/" in line for line in lines if line.startswith("deleted "))


def test_a_run_under_way_can_be_looked_at_but_not_joined_and_ctrl_c_ends_it(runs, tmp_path):
    source, *_ = runs
    with started(workflow_command("segments", source=source), tmp_path) as process:
        assert wait_until(lambda: log_times(tmp_path), process)
        os.killpg(process.pid, signal.SIGSTOP)
        assert "download" in run_forked(tmp_path, "--dry-run", source=source).stdout
        second = run_forked(tmp_path, "segments", source=source, check=False)
        assert second.returncode == 1
        assert "Another run is using results" in second.stdout

        so_far = (tmp_path / "printed.txt").read_text()
        os.killpg(process.pid, signal.SIGINT)
        os.killpg(process.pid, signal.SIGCONT)
        assert process.wait(timeout=60) != 0
    last = (tmp_path / "printed.txt").read_text().removeprefix(so_far)
    assert last.strip() == "Interrupted. The same command resumes the run."


@pytest.mark.parametrize(("ending", "is_reported"), [("SIGINT", False), ("SIGKILL", True)])
def test_a_job_may_die_of_ctrl_c_before_the_run_hears_of_it(tmp_path, ending, is_reported):
    program = f"""
import signal, subprocess
from snakemake.logging import logger
from spindown.stages.handlers import Handlers
from spindown.stages.planning import Plan

Handlers(Plan([], dict(), "", is_main=True)).start(refit=False)
logger.error(str(subprocess.CalledProcessError(-signal.{ending}, "job")))
logger.error("Error in rule")
"""
    command = [sys.executable, "-c", program]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert ("died with" in printed.stderr) == ("Error in rule" in printed.stderr) == is_reported
    assert ("Interrupted." in printed.stderr) != is_reported
