"""An update equals a run from scratch, and redoes only what changed."""

import json
import os
from dataclasses import replace
from unittest.mock import Mock

import pytest

from spindown.errors import SpindownError, UnreadableError
from spindown.readers.gdp.writer import write_drifter
from spindown.sources import load
from spindown.stages import segment, versions
from support.fleet import (
    as_table,
    assert_same_estimates,
    drifter,
    log_times,
    rules_run_since,
    write_fleet,
)
from support.mock_archive import serve
from support.mock_server import MockServer, instead
from support.workflow import run_forked, run_stages, segments_of, summary_of


def releases():
    """Return a fleet, and the same with drifter 1 longer, 2 revised, 3 withdrawn and 6 new."""
    old = {number: drifter(number) for number in range(1, 6)}
    revised = old[2].velocity.copy()
    revised[10] += 0.05
    new = old | {1: drifter(1, days=200), 2: replace(old[2], velocity=revised), 6: drifter(6)}
    del new[3]
    return old, new


def check_update(folder, before, scratch):
    assert_same_estimates(folder, scratch)
    after = segments_of(folder)
    count = {id: [int((one.id == id).sum()) for one in (before, after)] for id in "136"}
    assert count["3"][1] == 0 < count["3"][0]
    assert count["1"][1] > count["1"][0]
    # The revised sample lies in the first segment of drifter 2 alone.
    new = (count["1"][1] - count["1"][0]) + 1 + count["6"][1]
    segments = summary_of(folder)["segments"]
    assert (segments["fitted"], segments["reused"]) == (new, after.sizes["segment"] - new)


def test_an_update_grids_and_cuts_only_the_drifters_that_changed(tmp_path, monkeypatch):
    old, new = releases()
    source, folder = tmp_path / "source", tmp_path / "run"
    source.mkdir()
    paths = {number: write_drifter(track, source) for number, track in old.items()}
    run_stages(folder, source=source)
    before = segments_of(folder)
    paths[3].unlink()
    for number in (1, 2, 6):
        write_drifter(new[number], source)
    run_stages(tmp_path / "scratch", source=source)

    spies = {name: Mock(wraps=getattr(segment, name)) for name in ("grid_or_tally", "cut_track")}
    for name, spy in spies.items():
        monkeypatch.setattr(segment, name, spy)
    run_stages(folder, source=source)
    check_update(folder, before, tmp_path / "scratch")
    for spy in spies.values():
        assert [call.args[0].id for call in spy.call_args_list] == ["1", "2", "6"]


def test_another_sources_file_of_the_same_size_and_date_is_not_mistaken(tmp_path):
    for name, speed in (("a", 1), ("b", 2)):
        (tmp_path / name).mkdir()
        track = drifter(1)
        path = write_drifter(replace(track, velocity=track.velocity / speed), tmp_path / name)
        os.truncate(path, 2**20)
        os.utime(path, (1e9, 1e9))
        run_stages(tmp_path, source=name)
        assert summary_of(tmp_path)["segments"]["reused"] == 0


def test_a_raised_version_of_reading_reads_a_table_again(tmp_path, monkeypatch):
    as_table(drifter(1)).to_csv(tmp_path / "buoy.csv", index=False)
    spool = tmp_path / "results" / "work" / "spool"
    run_stages(tmp_path, source="buoy.csv")
    before = set(spool.glob("*.spool"))
    monkeypatch.setattr(versions, "READING", versions.READING + 1)
    run_stages(tmp_path, source="buoy.csv")
    assert set(spool.glob("*.spool")) - before


def test_a_drifter_that_could_not_be_read_is_tried_again(tmp_path, monkeypatch):
    source = write_fleet(tmp_path / "source", [1, 2])
    with monkeypatch.context() as patch:
        patch.setattr(load, "read_drifter", Mock(side_effect=[drifter(1), UnreadableError("I/O")]))
        run_stages(tmp_path, source=source)
    assert summary_of(tmp_path)["incomplete"]["drifters"] == 1
    run_stages(tmp_path, source=source)
    assert summary_of(tmp_path)["incomplete"] is None
    assert set(segments_of(tmp_path).id.values) == {"1", "2"}


def test_a_source_that_has_emptied_leaves_the_last_results(tmp_path):
    with MockServer() as server:
        config = {"source": "hourly", "url": serve(server, "hourly", [drifter(1)])}
        run_stages(tmp_path, **config)
        serve(server, "hourly", [])
        with pytest.raises(SpindownError, match=config["url"].rstrip("/")):
            run_stages(tmp_path, refresh=True, **config)
    assert set(segments_of(tmp_path).id.values) == {"1"}


def test_a_mirror_behind_a_password_is_retried_and_refreshed(tmp_path):
    old, new = releases()
    folder = tmp_path / "run"
    with MockServer() as server:
        url = serve(server, "hourly", list(old.values()))
        mirror = {"hourly_url": url.replace("://", "://me:s3cret@"), "attempts": 1}
        config = {"source": "hourly", "download": mirror}
        server.fail("_4.nc", instead(403))
        printed = run_forked(folder, "segments", **config).stdout
        assert "incomplete" in printed
        assert f"{url}drifter_hourly_4.nc" in printed.partition("Median")[2]
        drifters = summary_of(folder)["drifters"]
        assert (drifters["out"], drifters["in"]) == (4, 5)
        assert json.loads(segments_of(folder).settings)["url"] == url.rstrip("/")

        server.mend()
        server.log.clear()
        printed += run_forked(folder, "segments", **config).stdout
        assert [path.rpartition("_")[2] for path in server.sent()] == ["4.nc"]
        assert summary_of(folder)["incomplete"] is None

        logs = log_times(folder)
        printed += run_forked(folder, "segments", refresh=True, **config).stdout
        assert rules_run_since(logs, folder) == {"download", "summary"}

        before = segments_of(folder)
        serve(server, "hourly", list(new.values()))
        server.log.clear()
        run_stages(folder, refresh=True, **config)
        fetched = sorted(path.rpartition("_")[2] for path in server.sent(".nc"))
        assert fetched == ["1.nc", "2.nc", "6.nc"]
        run_stages(tmp_path / "scratch", **config)
    check_update(folder, before, tmp_path / "scratch")
    assert "s3cret" not in printed
    files = [path for path in folder.rglob("*") if path.is_file()]
    assert not [path for path in files if b"s3cret" in path.read_bytes()]
