"""Fits on a real `dask.distributed` scheduler, with worker processes on loopback."""

import sys
from contextlib import ExitStack

from distributed import Client

from support.fleet import assert_same_estimates, journalled_keys, wait_until, write_fleet
from support.workflow import run_stages, started, summary_of, workflow_command


def test_losing_a_worker_midway_loses_nothing(tmp_path):
    source = write_fleet(tmp_path / "source", range(30), days=400)
    run_stages(tmp_path / "local", source=source)
    folder, contact = tmp_path / "cluster", tmp_path / "scheduler.json"

    def dask(role, *options):
        on_loopback = [
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        command = [sys.executable, "-m", "dask", role, "--scheduler-file", contact]
        return started([*command, *on_loopback, *options], tmp_path / role)

    with ExitStack() as stack:
        stack.enter_context(dask("scheduler", "--port", "0"))
        workers = {
            name: stack.enter_context(dask("worker", "--no-nanny", "--nthreads=1", "--name", name))
            for name in ("victim", "survivor")
        }
        client = stack.enter_context(Client(scheduler_file=str(contact), timeout=120))
        client.wait_for_workers(2, timeout=120)
        known = client.scheduler_info()["workers"]
        (victim,) = (address for address, one in known.items() if one["name"] == "victim")
        compute = {"scheduler": client.scheduler.address, "shards": 1}
        run = stack.enter_context(
            started(workflow_command("segments", source=source, compute=compute), folder)
        )
        assert wait_until(lambda: journalled_keys(folder) and client.processing()[victim], run)
        workers["victim"].kill()
        done_by_then = len(journalled_keys(folder))
        assert run.wait(timeout=300) == 0, (folder / "printed.txt").read_text()

    assert done_by_then < summary_of(folder)["segments"]["fitted"]
    assert_same_estimates(folder, tmp_path / "local")
    assert summary_of(folder) == summary_of(tmp_path / "local")
