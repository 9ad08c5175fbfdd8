"""Write `format-N.tar.xz`: what a user of a release has on disk, from simulated drifters.

This runs against that release, not against the present code. Release 0.1 is commit 8c8d1f8, and
wrote format 1. Release 0.2 is 59550ab, and wrote format 2.

    git worktree add ../release 59550ab && make -C ../release .venv/has-dev
    PYTHONPATH=../release/tests ../release/.venv/bin/python tests/release/make_fixture.py

The archive holds `results/`, made from the source `hourly`; `cache/`, filled from that source,
`hourly-zarr` and `erddap`; and `addresses.json`, the loopback address of each. From 0.2 on it
also holds `saved/`: a drifter of each kind of source, and what the Python interface made of them.
"""

import json
import os
import shutil
import tarfile
import tempfile
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

import spindown
from support.mock_archive import serve
from support.mock_server import MockServer
from support.workflow import run_workflow

IS_FIRST_RELEASE = spindown.__version__.startswith("0.1.")
if IS_FIRST_RELEASE:
    from spindown.ocean.simulate import simulate_drifter
else:
    from spindown.api.fleet import Fleet
    from spindown.simulation.drifter import Ocean, simulate_drifter
    from spindown.simulation.fixes import argos_fixes, gps_fixes, true_track
    from spindown.simulation.series import TIDAL_SPEEDS
    from spindown.tracks.track import Positioning

POSITIONS = {"101": (52, -35), "102": (54, -33), "103": (-56, 100)}
SERIES = ("time", "lat", "lon", "velocity", "gap", "position_error")


def rounded(track):
    """Keep only the digits that NOAA's files have, so that the archive stays small."""
    single = {name: getattr(track, name).astype("f4").astype(float) for name in ("lat", "lon")}
    velocity = None if track.velocity is None else track.velocity.round(3)
    return replace(track, **single, velocity=velocity)


def fleet():
    """Yield drifters of three segments each, which lose their drogues after 40 days."""
    for id, (lat, lon) in POSITIONS.items():
        track = simulate_drifter(id, np.random.default_rng(int(id)), lat=lat, lon=lon, days=80)
        yield replace(rounded(track), drogue_lost=track.time[0] + 40 * 86400)


def only_rows(track, kept):
    series = {name: getattr(track, name) for name in SERIES}
    return replace(track, **{name: one[kept] for name, one in series.items() if one is not None})


def each_kind_of_source():
    """Yield a drifter for each way in which fixes reach the 2-hour grid."""
    rng, ocean = np.random.default_rng(2), Ocean(tidal_speeds=TIDAL_SPEEDS)

    def drifter(id, lat, days, lon=-30, **more):
        return simulate_drifter(id, rng, lat=lat, lon=lon, days=days, ocean=ocean, **more)

    hourly = drifter("hourly-with-gaps", 56, 62)
    gap = 3600.0 * np.repeat(rng.choice([1, 2, 3, 8], 248, p=[0.5, 0.3, 0.15, 0.05]), 6)
    hourly = replace(hourly, gap=gap, positioning=Positioning.ARGOS)
    yield only_rows(hourly, np.r_[:500, 560:1488])
    for id, lat, days in [("six-hourly", -36, 85), ("six-hourly-far-north", 58, 60)]:
        yield only_rows(replace(drifter(id, lat, days), velocity=None), slice(None, None, 6))
    tropical = drifter("across-the-dateline", 12, 190, lon=175, current=0.1, step_hours=2)
    yield replace(tropical, velocity=None)
    yield replace(argos_fixes(true_track(rng, 63, 55, ocean), rng), id="raw-argos")
    yield replace(gps_fixes(true_track(rng, -60, 40, ocean), rng), id="raw-gps")


def save_from_python(folder):
    folder.mkdir()
    with chdir(folder):
        tracks = [rounded(track) for track in each_kind_of_source()]
        Fleet(tracks, "simulated", {}).to_dataset().to_netcdf("drifters.nc")
        segments = spindown.fit_drifters(xr.load_dataset("drifters.nc"))
        segments.to_netcdf("segments.nc")
        spindown.build_atlas(segments, atlas={"cell_degrees": 90}).to_netcdf("atlas.nc")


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
        parts = ["results", "cache", "addresses.json"]
        if not IS_FIRST_RELEASE:
            save_from_python(folder / "saved")
            parts.append("saved")
        stamp = xr.open_zarr(folder / "results" / "segments.zarr").attrs["format_version"]
        with tarfile.open(Path(__file__).with_name(f"format-{stamp}.tar.xz"), "w:xz") as archive:
            for part in parts:
                archive.add(folder / part, part, filter=without_owner)


if __name__ == "__main__":
    main()
