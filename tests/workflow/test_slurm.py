"""The shipped profile, on a real Slurm. `make test-slurm` starts one around this test."""

import subprocess

import pytest

from support.fleet import assert_same_estimates, journalled_keys, log_times, wait_until, write_fleet
from support.workflow import ROOT, run_stages, started, workflow_command

pytestmark = pytest.mark.slurm


def jobs(states):
    """Return the id, memory and comment of Slurm's jobs. The comment names the rule."""
    command = ["squeue", "--noheader", "--states", states, "--format", "%i %m %k"]
    return [line.split() for line in subprocess.check_output(command, text=True).splitlines()]


def test_a_run_on_slurm_survives_a_cancelled_fit_and_equals_a_local_one(tmp_path):
    config = {"source": write_fleet(tmp_path / "source", range(20), days=400)}
    run_stages(tmp_path / "local", **config)
    folder = tmp_path / "slurm"
    folder.mkdir()
    (folder / "config.yaml").write_text("segments: {periods: 60}")
    command = workflow_command(
        f"--profile={ROOT / 'workflow' / 'profiles' / 'slurm'}",
        "--slurm-status-command=squeue",
        "--slurm-init-seconds-before-status-checks=2",
        "--seconds-between-status-checks=2",
        cores=2,
        **config,
    )
    with started(command, folder) as run:
        assert wait_until(lambda: log_times(folder), run)
        (folder / "config.yaml").write_text("segments: {periods: 30}")  # Too late for this run.
        assert wait_until(lambda: journalled_keys(folder), run, 900), (
            folder / "printed.txt"
        ).read_text()
        cancelled = [job for job in jobs("RUNNING") if "rule_fit" in job[2]]
        subprocess.run(["scancel", *(job[0] for job in cancelled)], check=True)
        done_by_then = len(journalled_keys(folder))
        assert run.wait(timeout=900) == 0, (folder / "printed.txt").read_text()

    assert_same_estimates(folder, tmp_path / "local")
    assert (folder / "results" / "report.html").exists()
    assert done_by_then < len(journalled_keys(folder)) == len(journalled_keys(tmp_path / "local"))
    assert sorted(jobs("CANCELLED")) == sorted(cancelled)
    completed = {comment: memory for _, memory, comment in jobs("COMPLETED")}
    for _, memory, comment in cancelled:
        assert (memory, completed[comment]) == ("1000M", "2000M")
    assert not any("rule_download" in comment for comment in completed)
