"""Write `format-1.tar.xz`: what a user of release 0.1 has on disk, from simulated drifters.

This runs against that release, not against the present code:

    git worktree add ../release 8c8d1f8 && make -C ../release .venv/has-dev
    PYTHONPATH=../release/tests ../release/.venv/bin/python tests/release/make_fixture.py

The archive holds `results/`, made from the source `hourly`; `cache/`, filled from that source,
`hourly-zarr` and `erddap`; and `addresses.json`, the loopback address of each.
"""

import json
import os
import shutil
import tarfile
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from spindown.ocean.simulate import simulate_drifter

from support.mock_archive import serve
from support.mock_server import MockServer
from support.workflow import run_workflow

POSITIONS = {"101": (52, -35), "102": (54, -33), "103": (-56, 100)}


def fleet():
    """Yield drifters of three segments each, which lose their drogues after 40 days."""
    for id, (lat, lon) in POSITIONS.items():
        track = simulate_drifter(id, np.random.default_rng(int(id)), lat=lat, lon=lon, days=80)
        single = {name: getattr(track, name).astype("f4").astype(float) for name in ("lat", "lon")}
        velocity = track.velocity.round(3)
        yield replace(track, **single, velocity=velocity, drogue_lost=track.time[0] + 40 * 86400)


def without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def main():
    os.environ["no_proxy"] = "127.0.0.1"
    with tempfile.TemporaryDirectory() as name, MockServer() as server:
        folder, tracks = Path(name), list(fleet())
        addresses = {one: serve(server, one, tracks) for one in ("hourly", "erddap")}
        addresses["hourly-zarr"] = serve(server, "hourly-zarr", tracks, chunk=2048)
        for source in ("erddap", "hourly-zarr"):
            run_workflow(folder, "download", source=source, url=addresses[source], results="other")
        run_workflow(folder, "atlas", source="hourly", url=addresses["hourly"])
        (folder / "addresses.json").write_text(json.dumps(addresses))
        shutil.rmtree(folder / "results" / "logs")
        for path in (folder / "results" / "work").rglob("*.json"):
            path.write_text(path.read_text().replace(f"{folder}/", ""))
        with tarfile.open(Path(__file__).with_name("format-1.tar.xz"), "w:xz") as archive:
            for part in ("results", "cache", "addresses.json"):
                archive.add(folder / part, part, filter=without_owner)


if __name__ == "__main__":
    main()
