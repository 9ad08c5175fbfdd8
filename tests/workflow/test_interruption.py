"""A run that is killed, or that cannot write, loses nothing and resumes by itself."""

import os
import random
import resource
import shutil
import signal
import time

import pytest

from support.fleet import (
    assert_same_estimates,
    journalled_keys,
    log_times,
    rules_run_since,
    wait_until,
    write_fleet,
)
from support.workflow import (
    run_stages,
    run_workflow,
    segments_of,
    started,
    summary_of,
    workflow_command,
)

pytestmark = pytest.mark.xdist_group("interruption")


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
    command = workflow_command("segments", source=source)

    def kill_when(condition, delay):
        with started(command, folder) as process:
            assert wait_until(condition, process), (folder / "printed.txt").read_text()
            time.sleep(delay)
        assert any(map(segments_of(folder).equals, good))

    def kill_in(rule):
        logs = log_times(folder)
        kill_when(lambda: rule in rules_run_since(logs, folder), chance.uniform(0, 0.5))

    kill_in("segment")
    fits = len(journalled_keys(folder))
    kill_when(lambda: len(journalled_keys(folder)) > fits, 0)
    kill_in("gather")
    run_workflow(folder, "segments", source=source)

    assert_same_estimates(folder, after)
    assert sorted(journalled_keys(folder)) == sorted(journalled_keys(after))
    assert summary_of(folder)["drifters"] == summary_of(after)["drifters"]


def test_a_write_that_fails_leaves_the_last_good_results(runs, tmp_path):
    source, before, after = runs
    folder = shutil.copytree(before, tmp_path / "run")

    def no_room_for_tracks():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    command = workflow_command("segments", source=source)
    with started(command, folder, preexec_fn=no_room_for_tracks) as process:
        assert process.wait() == 1
    closing = (folder / "printed.txt").read_text().rpartition("\nError: ")[2]
    assert "File too large: 'results/tracks/000-of-001.zarr'" in closing
    assert_same_estimates(folder, before)

    run_stages(folder, source=source)
    assert_same_estimates(folder, after)
    assert summary_of(folder)["segments"]["reused"] == summary_of(before)["segments"]["out"]
    assert not list(folder.glob("results/**/*.part"))


def test_a_run_under_way_can_be_looked_at_but_not_joined_and_ctrl_c_ends_it(runs, tmp_path):
    source, *_ = runs
    with started(workflow_command("segments", source=source), tmp_path) as process:
        assert wait_until(lambda: log_times(tmp_path), process)
        os.killpg(process.pid, signal.SIGSTOP)
        assert "download" in run_workflow(tmp_path, "--dry-run", source=source).stdout
        second = run_workflow(tmp_path, "segments", source=source, check=False)
        assert second.returncode == 1
        assert "Another run is using results" in second.stdout

        so_far = (tmp_path / "printed.txt").read_text()
        os.killpg(process.pid, signal.SIGINT)
        os.killpg(process.pid, signal.SIGCONT)
        assert process.wait(timeout=60) != 0
    last = (tmp_path / "printed.txt").read_text().removeprefix(so_far)
    assert last.strip() == "Interrupted. The same command resumes the run."
