"""Fits on a real `dask.distributed` scheduler, with worker processes on loopback."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

from spindown.errors import SpindownError
from spindown.stages import versions
from spindown.stages.core import fitting
from support.fleet import assert_same_estimates, journalled_keys, wait_until, write_fleet
from support.workflow import run_stages, started, summary_of

pytestmark = pytest.mark.xdist_group("dask")


@pytest.fixture(scope="module")
def client():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, **loopback) as cluster,
        Client(cluster, set_as_default=False) as one,
    ):
        yield one


def worker(client, folder):
    options = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    command = [sys.executable, "-m", "dask", "worker", client.scheduler.address, *options]
    return started([*command, "--no-nanny", "--nthreads=1"], folder)


def test_a_run_says_that_it_waits_for_a_worker_and_survives_losing_one(
    client, tmp_path, caplog, monkeypatch
):
    monkeypatch.setattr(fitting, "SEGMENTS_PER_BATCH", 1)
    source, folder = write_fleet(tmp_path / "source", range(6), days=400), tmp_path / "cluster"
    run_stages(tmp_path / "local", source=source)
    compute = {"scheduler": client.scheduler.address}
    with ThreadPoolExecutor() as pool:
        run = pool.submit(run_stages, folder, source=source, compute=compute)
        deadline = time.monotonic() + 60
        while "Waiting for a worker" not in caplog.text and time.monotonic() < deadline:
            time.sleep(0.05)
        with worker(client, tmp_path) as victim:
            assert wait_until(lambda: journalled_keys(folder), victim)
        done_by_then = len(journalled_keys(folder))
        with worker(client, tmp_path):
            run.result(timeout=300)

            monkeypatch.setattr(versions, "FITTING", versions.FITTING + 1)
            with pytest.raises(SpindownError, match="Install the same release on every worker"):
                run_stages(tmp_path / "newer", source=source, compute=compute)

    assert f"`dask worker {client.scheduler.address}`" in caplog.text
    assert done_by_then < summary_of(folder)["segments"]["fitted"]
    assert_same_estimates(folder, tmp_path / "local")
    assert not journalled_keys(tmp_path / "newer")
