"""An update equals a run from scratch, and redoes only what changed."""

from dataclasses import replace

import pytest

from spindown.errors import SpindownError
from spindown.readers.gdp.writer import write_drifter
from support.fleet import (
    assert_same_estimates,
    drifter,
    log_times,
    rules_run_since,
)
from support.mock_archive import serve
from support.mock_server import MockServer, instead
from support.workflow import run_stages, run_workflow, segments_of, summary_of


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


def test_a_local_folder_is_looked_at_on_every_run(tmp_path):
    old, new = releases()
    source, folder = tmp_path / "source", tmp_path / "run"
    source.mkdir()
    paths = {number: write_drifter(track, source) for number, track in old.items()}
    run_workflow(folder, "segments", source=source)
    before = segments_of(folder)

    paths[3].unlink()
    for number in (1, 2, 6):
        write_drifter(new[number], source)
    run_workflow(folder, "segments", source=source)
    run_stages(tmp_path / "scratch", source=source)
    check_update(folder, before, tmp_path / "scratch")


def test_refresh_fetches_and_fits_only_what_changed(tmp_path):
    old, new = releases()
    source, folder = "hourly", tmp_path / "run"
    with MockServer() as server:
        config = {"source": source, "url": serve(server, source, list(old.values()))}
        run_workflow(folder, "segments", **config)
        before = segments_of(folder)

        serve(server, source, list(new.values()))
        server.log.clear()
        run_workflow(folder, "segments", refresh="true", **config)
        fetched = sorted(path.rpartition("_")[2] for path in server.sent(".nc"))
        assert fetched == ["1.nc", "2.nc", "6.nc"]
        run_stages(tmp_path / "scratch", **config)
        check_update(folder, before, tmp_path / "scratch")

        logs = log_times(folder)
        run_workflow(folder, "segments", refresh="true", **config)
        assert rules_run_since(logs, folder) == {"download", "summary"}
        assert summary_of(folder)["segments"]["fitted"] == 0

        serve(server, source, [])
        with pytest.raises(SpindownError, match=config["url"]):
            run_stages(folder, refresh=True, **config)
        assert_same_estimates(folder, tmp_path / "scratch")

        server.log.clear()
        run_stages(folder, grid={"max_speed": 4}, **config)
        assert server.log == []
    assert summary_of(folder)["segments"]["fitted"] == 0
    assert_same_estimates(folder, tmp_path / "scratch")


def test_a_file_that_could_not_be_fetched_is_named_and_tried_on_the_next_run(tmp_path):
    with MockServer() as server:
        url = serve(server, "hourly", [drifter(1), drifter(2)])
        config = {"source": "hourly", "url": url, "download": {"attempts": 1}}
        server.fail("_2.nc", instead(403))
        closing = run_workflow(tmp_path, "segments", **config).stdout.partition("Median")[2]
        assert f"{url}drifter_hourly_2.nc" in closing
        assert set(segments_of(tmp_path).id.values) == {"1"}

        server.mend()
        server.log.clear()
        run_workflow(tmp_path, "segments", **config)
        assert [path.rpartition("_")[2] for path in server.sent()] == ["2.nc"]
    assert set(segments_of(tmp_path).id.values) == {"1", "2"}
    assert summary_of(tmp_path)["faults"] == []
