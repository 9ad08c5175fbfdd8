"""A download that is killed, or runs out of room, resumes without fetching anything twice."""

import errno
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from spindown.errors import SpindownError
from spindown.readers.gdp.netcdf import read_drifter
from support.mock_archive import User, assert_holds, serve
from support.mock_formats import wanderer

# Forks a survey for each line of input, so that the imports are paid for once.
SURVEYOR = """
import os, pathlib, resource, sys
import spindown.archive.ragged
from support.mock_archive import User

user = User(pathlib.Path(sys.argv[1]), *sys.argv[2:], connections=2)
for largest_file in map(int, sys.stdin):
    if os.fork() == 0:
        print(os.getpid(), flush=True)
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
        try:
            user.survey()
        except Exception as error:
            print(error, file=sys.stderr, flush=True)
        os._exit(0)
    print(os.wait()[1], flush=True)
"""


def surveyor(folder, source, url):
    return subprocess.Popen(
        [sys.executable, "-B", "-c", SURVEYOR, folder, source, url],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        bufsize=1,
        cwd=Path(__file__).parents[1],
    )


@pytest.mark.parametrize(("source", "data"), [("hourly", ".nc"), ("hourly-zarr", "/ve/")])
def test_killed_again_and_again_it_resumes(server, tmp_path, source, data):
    tracks = [wanderer(id, rows=256) for id in range(1, 41)]
    url = serve(server, source, tracks)
    user = User(tmp_path, source, url)
    rng = np.random.default_rng(0)
    reached = threading.Event()

    def hang_halfway(handler, body):
        handler.reply(200, body[: len(body) // 2], {"Content-Length": len(body)})
        reached.set()
        server.closing.wait(60)

    with surveyor(tmp_path, source, url) as process:
        for _ in range(4):
            finished = {
                path.name for path in user.cache.rglob("ve/[0-9]*" if "/" in data else "*.nc")
            }
            server.log.clear()
            server.mend()
            reached.clear()
            server.fail_after(int(rng.integers(3, 9)) + 20 * ("/" in data), hang_halfway)
            print(2**40, file=process.stdin)
            child = int(process.stdout.readline())
            assert reached.wait(60)
            os.kill(child, 9)
            assert int(process.stdout.readline()) == 9
            assert not finished & {Path(path).name for path in server.sent(data)}
            assert all(read_drifter(path).time.size == 256 for path in user.cache.rglob("*.nc"))
    assert finished
    assert_holds(user.survey(), tracks)
    assert not list(user.cache.rglob("*.part"))


def test_out_of_room_it_says_so_and_resumes(server, tmp_path):
    """A limit on the size of files makes the system refuse writes midway, as a full disk does."""
    tracks = [*(wanderer(id) for id in range(1, 8)), wanderer(8, rows=5000)]
    url = serve(server, "hourly", tracks)
    user = User(tmp_path, "hourly", url)
    user.survey(ids=["1", "2"])
    with surveyor(tmp_path, "hourly", url) as process:
        _, errors = process.communicate("100000\n")
    assert "no room left" in errors
    finished = {path.name for path in user.cache.rglob("*.nc")}
    assert "drifter_hourly_8.nc" not in finished
    assert len(server.asked("_8.nc")) == 1
    server.log.clear()
    assert_holds(user.survey(), tracks)
    assert len(server.sent(".nc")) == len(tracks) - len(finished)


@pytest.mark.parametrize("full", ["ledger.jsonl", ".spool"])
def test_a_full_disk_under_our_own_records(server, fleet, tmp_path, monkeypatch, full):
    def open_on_a_full_disk(path, mode="r", *args, **options):
        if full in path.name and mode in ("ab", "wb"):
            with real_open(path, mode) as file:
                file.write(b'\n{"name": "sto')
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real_open(path, mode, *args, **options)

    user = User(tmp_path, "hourly-zarr", serve(server, "hourly-zarr", fleet))
    before = user.survey(ids=["2578"])
    real_open = Path.open
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", open_on_a_full_disk)
        with pytest.raises(SpindownError, match="no room left"):
            user.survey()
    assert_holds(before, fleet[:1])
    server.log.clear()
    assert_holds(user.survey(), fleet)
    assert not server.sent("/ve/0")
