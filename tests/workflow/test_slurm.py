"""The shipped profile, on a real Slurm. `make test-slurm` starts one around this test."""

import subprocess

import pytest

from support.fleet import assert_same_estimates, journalled_keys, wait_until, write_fleet
from support.workflow import ROOT, run_workflow, started, workflow_command

pytestmark = pytest.mark.slurm


def jobs(states):
    """Return the id, memory and comment of Slurm's jobs. The comment names the rule."""
    command = ["squeue", "--noheader", "--states", states, "--format", "%i %m %k"]
    return [line.split() for line in subprocess.check_output(command, text=True).splitlines()]


def test_a_run_on_slurm_survives_a_cancelled_fit_and_equals_a_local_one(tmp_path):
    config = {"source": write_fleet(tmp_path / "source", range(60), days=400)}
    run_workflow(tmp_path / "local", "segments", cores=2, **config)
    folder = tmp_path / "slurm"
    command = workflow_command(
        f"--profile={ROOT / 'workflow' / 'profiles' / 'slurm'}",
        "--slurm-status-command=squeue",
        "--slurm-no-account",
        "--slurm-init-seconds-before-status-checks=2",
        "--seconds-between-status-checks=2",
        cores=2,
        **config,
    )
    with started(command, folder) as run:
        assert wait_until(lambda: journalled_keys(folder), run), (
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
